package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"btxminer/kernels/_asm/sha"
	"btxminer/kernels/_asm/simd"
)

// The gate under v3 seeds works on a table with a column for each nonce and a
// row for each word. Every compression is a kernel of its own, which runs over
// the whole table: together they would not fit the processor's micro-op cache.
const (
	rowBytes = 4 * (2048 + 16)
	nonceRow = 0 // the nonce's low half, and in the end sigma's top word
	seedRow  = 1 // seed A, then seed B
	stateRow = 1 // the header's hash takes the place of seed A
)

// A column is one stream's part of the table.
type column struct {
	simd.Target
	*sha.Stream
	top, plan Mem
}

func (c column) row(i int) Mem { return c.top.Offset(i * rowBytes) }

func gate(t simd.Target) {
	// The nonce starts in the last byte of word 10.
	stage(t, "seed", sha.Shape{Varying: 0x0c00, Rounds: 64}, func(c column) {
		nonce := c.swapped(c.row(nonceRow))
		c.setWord(10, t.Op(VPSRLD, U8(24), nonce))
		c.setWord(11, t.Op(VPSLLD, U8(8), nonce))
	})
	// The header's second block has the nonce, then two bytes and the seeds.
	stage(t, "middle", sha.Shape{Varying: 0xffe8, Rounds: 64}, func(c column) {
		t.Move(c.swapped(c.row(nonceRow)), c.Word(3))
		c.setWord(5, c.firstHalf(0))
		for i := 1; i <= 10; i++ {
			t.Move(t.Or(c.secondHalf(i-1), c.firstHalf(i)), c.Word(5+i))
		}
	})
	// Its third block has the rest of seed B.
	stage(t, "tail", sha.Shape{Varying: 0x003f, OwnState: true, Rounds: 64}, func(c column) {
		for i := 11; i < 16; i++ {
			t.Move(t.Or(c.secondHalf(i-1), c.firstHalf(i)), c.Word(i-11))
		}
		c.setWord(5, c.secondHalf(15))
		for i, v := range c.State {
			t.Move(c.row(stateRow+i), v)
		}
	})
	// Sigma reads as a number from its last word, which 61 rounds settle.
	stage(t, "sigma", sha.Shape{Varying: 0x00ff, Rounds: 61}, func(c column) {
		for i := range 8 {
			t.Move(t.Load(c.row(stateRow+i)), c.Word(i))
		}
	})
}

// stage emits one compression. It writes eight rows from out on or, for a shape
// with fewer rounds, one row with the last word read as a little-endian number.
func stage(t simd.Target, name string, shape sha.Shape, load func(column)) {
	TEXT(name+t.String(), 0, "func(out, table, plan *uint32, groups int)")
	Pragma("noescape")
	out, table, plan := Mem{Base: simd.Argument("out")}, Mem{Base: simd.Argument("table")}, Mem{Base: simd.Argument("plan")}
	l, wanted := sha.NewLanes(t), sha.AllWords()
	if shape.Rounds < 64 {
		wanted = wanted[7:]
	}
	simd.Repeat("groups", func() {
		for i, s := range l.Streams {
			load(column{t, s, table.Offset(i * t.Bytes()), plan})
		}
		l.Compress(shape, plan, wanted...)
		for i, s := range l.Streams {
			if shape.Rounds < 64 {
				VPSHUFB(sha.ByteSwap(), s.State[7], s.State[7])
			}
			for row, word := range wanted {
				t.Move(s.State[word], out.Offset(row*rowBytes+i*t.Bytes()))
			}
		}
		ADDQ(U32(4*l.Width()), table.Base)
		ADDQ(U32(4*l.Width()), out.Base)
	})
	VZEROUPPER()
	RET()
}

func (c column) swapped(words Mem) simd.Vec { return c.Op(VPSHUFB, sha.ByteSwap(), c.Load(words)) }

// setWord joins the varying part of a message word to the part that the plan has.
func (c column) setWord(i int, part simd.Vec) {
	c.Move(c.Or(c.Op(VPBROADCASTD, c.plan.Offset(sha.PlanWords+4*i)), part), c.Word(i))
}

// The seeds lie two bytes off the message's words, so each of their words ends
// one message word with its first half and starts the next with its second.
func (c column) firstHalf(i int) simd.Vec { return c.Op(VPSRLD, U8(16), c.Load(c.row(seedRow+i))) }

func (c column) secondHalf(i int) simd.Vec { return c.Op(VPSLLD, U8(16), c.Load(c.row(seedRow+i))) }
