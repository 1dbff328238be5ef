package simd

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Argument loads a 64-bit argument into a fresh register.
func Argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// Repeat emits a loop that runs as often as the named argument says: once or more.
func Repeat(name string, body func()) { RepeatAt(name, name, body) }

// RepeatAt is Repeat for a function that has several loops of one count.
func RepeatAt(label, name string, body func()) {
	count := Argument(name)
	build.Label(label)
	body()
	build.DECQ(count)
	build.JNZ(operand.LabelRef(label))
}
