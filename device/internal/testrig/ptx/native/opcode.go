package native

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// ErrUnknown marks an instruction that has no function in the runtime.
var ErrUnknown = errors.New("the fast mode does not have this instruction")

var (
	typeWord = regexp.MustCompile(`^([bus](8|16|32|64)|pred)$`)
	spaces   = []string{"global", "const", "param", "shared"}
	// silentWords are hints to a card's caches, and what the operands tell anyway.
	silentWords = strings.Fields("nc ca cg cs lu cv wb wt L2::64B L2::128B L2::256B sync aligned m8n8 v2 v4 x1 x2 x4")
	// warpWide are the instructions that reach beyond a lane's own registers.
	warpWide = strings.Fields("ld st atom cp ldmatrix lay_out mma vote shfl bar")
)

// provided holds the names of the runtime's instructions and special registers.
var provided = sync.OnceValue(func() map[string]bool {
	names := map[string]bool{}
	for _, name := range regexp.MustCompile(`\bptx_\w+`).FindAllString(prologue(), -1) {
		names[name] = true
	}
	return names
})

func (in *Instruction) name() string {
	name, _, _ := strings.Cut(in.Opcode, ".")
	return name
}

// lanewise reports whether an instruction computes from a lane's own registers.
func (in *Instruction) lanewise() bool { return in.Flow == On && !slices.Contains(warpWide, in.name()) }

// function returns what the runtime calls an opcode: mul.wide.u32 is ptx_mul_wide<u32>.
func (in *Instruction) function() (string, error) {
	words := strings.Split(in.Opcode, ".")
	switch {
	case words[0] == "mov" && len(in.Dst) > 1:
		words[0] = "unpack"
	case words[0] == "mov" && len(in.Src) > 1:
		words[0] = "pack"
	case len(in.Dst) > 1 && words[0] == "setp":
		return "", ErrUnknown
	}
	name, arguments := "ptx", []string(nil)
	generic := slices.Contains([]string{"ld", "st", "atom", "ldmatrix"}, words[0])
	for _, word := range words {
		switch {
		case slices.Contains(spaces, word):
			arguments, generic = slices.Insert(arguments, 0, strings.ToUpper(word)), false
		case typeWord.MatchString(word):
			arguments = append(arguments, word)
		case !slices.Contains(silentWords, word):
			name += "_" + word
		}
	}
	if generic || !provided()[name] {
		return "", ErrUnknown
	}
	if arguments != nil {
		name += "<" + strings.Join(arguments, ",") + ">"
	}
	return name, nil
}
