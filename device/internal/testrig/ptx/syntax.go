package ptx

// A source is a parsed module.
type source struct {
	version   int // ten times the ISA version
	target    int // 80 for sm_80
	variables []*variable
	functions []*function
}

// A variable is a declaration of registers or of memory.
type variable struct {
	name    string
	space   space
	element scalar
	align   uint64
	size    uint64 // bytes
	family  uint64 // n for the registers name<n>
	extern  bool
	initial []byte
}

// A function is a kernel or something that kernels call.
type function struct {
	name            string
	line            int
	entry           bool
	params, results []*variable
	maxThreads      uint64    // zero if not stated
	exactThreads    [3]uint64 // likewise
	body            []statement
}

// A statement is a label, a declaration, an instruction or else a nested block.
type statement struct {
	line     int
	label    string
	declared []*variable
	opcode   string // with its modifiers
	guard    *operand
	operands []operand
	block    []statement
}

type operandForm int

const (
	nameForm    operandForm = iota // name, !name, name+value or name|second
	numberForm                     // value
	addressForm                    // [name+value]
	vectorForm                     // {parts}
	listForm                       // (parts)
)

type operand struct {
	form    operandForm
	name    string
	second  string
	value   uint64
	negated bool
	parts   []operand
}
