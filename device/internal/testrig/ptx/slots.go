package ptx

// A slot is an index into a warp's registers.
type slot int32

// noSlot stands for an absent guard or operand, and reads as zero.
const noSlot slot = 0

type slotClass uint8

const (
	variableSlot slotClass = iota
	constantSlot
	specialSlot
)

type slotInfo struct {
	class   slotClass
	bits    uint // of a variable
	value   uint64
	name    string // of a special register
	special func(w *warp, lane int) uint64
}

func (c *compiler) newSlot(info slotInfo) slot {
	c.slots = append(c.slots, info)
	return slot(len(c.slots) - 1)
}

func (c *compiler) constant(value uint64) slot {
	if c.constants[value] == noSlot {
		c.constants[value] = c.newSlot(slotInfo{class: constantSlot, value: value})
	}
	return c.constants[value]
}

// A lifetime spans the instructions that mention a slot.
type lifetime struct {
	seen      bool
	temporary bool // set before it is read, and confined to one basic block
	block     int
	last      int
}

func (k *kernel) lifetimes() []lifetime {
	lives := make([]lifetime, len(k.slots))
	for b, block := range basicBlocks(k.code) {
		for pc := block.start; pc < block.end; pc++ {
			in := &k.code[pc]
			mention := func(s slot, sets bool) {
				life := &lives[s]
				if !life.seen {
					*life = lifetime{seen: true, temporary: sets, block: b}
				}
				life.temporary = life.temporary && life.block == b
				life.last = pc
			}
			mention(in.guard, false)
			for _, s := range in.src {
				mention(s, false)
			}
			for _, s := range in.dst {
				mention(s, in.guard == noSlot)
			}
		}
	}
	return lives
}

// shareSlots lets temporaries take turns in a few slots. Compilers never reuse
// a register, so an unrolled hash would otherwise not fit the host's cache.
func (k *kernel) shareSlots() {
	lives, old := k.lifetimes(), k.slots
	k.slots = []slotInfo{old[noSlot]}
	renamed := make([]slot, len(old))
	var free, dying []slot
	for pc := range k.code {
		rename := func(s slot) slot {
			life := &lives[s]
			switch {
			case s == noSlot || renamed[s] != noSlot:
			case life.temporary && len(free) > 0:
				renamed[s], free = free[len(free)-1], free[:len(free)-1]
			default:
				renamed[s] = slot(len(k.slots))
				k.slots = append(k.slots, old[s])
			}
			if life.temporary && life.last == pc {
				life.temporary = false
				dying = append(dying, renamed[s])
			}
			return renamed[s]
		}
		in := &k.code[pc]
		in.guard = rename(in.guard)
		for _, operands := range [][]slot{in.src, in.dst} {
			for i, s := range operands {
				operands[i] = rename(s)
			}
		}
		free, dying = append(free, dying...), dying[:0]
	}
}
