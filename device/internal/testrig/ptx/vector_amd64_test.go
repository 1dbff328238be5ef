package ptx

import (
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/sys/cpu"
)

func TestVectorisedInstructionsMatchThePlainOnes(t *testing.T) {
	if !cpu.X86.HasAVX2 {
		t.Skip("the processor lacks AVX2")
	}
	const mma = "mma.sync.aligned.SHAPE.row.col.s32.s8.s8.s32 "
	statements := []string{
		strings.Replace(mma, "SHAPE", "m8n8k16", 1) + "{%r0, %r1}, {%r4}, {%r8}, {%r0, %r1}",
		strings.Replace(mma, "SHAPE", "m16n8k16", 1) + "{%r0, %r1, %r2, %r3}, {%r4, %r5}, {%r8}, {%r10, %r11, %r12, %r13}",
		strings.Replace(mma, "SHAPE", "m16n8k32", 1) + "{%r0, %r1, %r2, %r3}, {%r4, %r5, %r6, %r7}, {%r8, %r9}, {%r3, %r2, %r1, %r0}",
	}
	for opcode := range vectorised {
		operands := " %r0, %r0, %r1"
		switch {
		case opcode == "shr.u64":
			operands = " %d0, %d0, %r1"
		case strings.HasSuffix(opcode, "64"):
			operands = " %d0, %d0, %d1"
		case strings.HasPrefix(opcode, "shf"), strings.HasPrefix(opcode, "dp4a"):
			operands += ", %r2"
		}
		statements = append(statements, opcode+operands)
	}
	for _, statement := range statements {
		m, err := decodeModule(header + ".entry k() { .reg .b32 %r<16>; .reg .b64 %d<2>; " + statement + "; }")
		if err != nil {
			t.Fatal(err)
		}
		k := m.kernels["k"]
		plain := k.code[0]
		k.vectorise()
		if fast := k.code[0]; reflect.ValueOf(fast.compute).Pointer() == reflect.ValueOf(plain.compute).Pointer() &&
			reflect.ValueOf(fast.run).Pointer() == reflect.ValueOf(plain.run).Pointer() {
			t.Errorf("%s is not vectorised", statement)
		}
		for seed := range uint64(200) {
			if !reflect.DeepEqual(executeOnRandomValues(k, &k.code[0], seed), executeOnRandomValues(k, &plain, seed)) {
				t.Fatalf("%s differs with seed %d", statement, seed)
			}
		}
	}
}

// executeOnRandomValues returns the registers after one instruction. Half of
// the values that it meets are edges.
func executeOnRandomValues(k *kernel, in *instruction, seed uint64) []*register {
	edges := []uint64{0, 1, 31, 32, 33, 63, 64, 0x7f7f7f7f, 0x80808080, 1<<31 - 1, 1 << 31, 1<<64 - 1}
	random, w := rand.New(rand.NewPCG(seed, 0)), &warp{alive: allLanes}
	for range k.slots {
		w.registers = append(w.registers, constantRegister(0))
	}
	for i, s := range in.src {
		if s == noSlot {
			continue
		}
		for lane := range warpSize {
			value := random.Uint64()
			if random.IntN(2) == 0 {
				value = edges[random.IntN(len(edges))]
			}
			if !strings.HasSuffix(in.opcode, "64") || in.opcode == "shr.u64" && i == 1 {
				value = uint64(uint32(value))
			}
			w.registers[s].values[lane] = value
		}
	}
	if in.compute != nil {
		w.compute(in, allLanes)
	} else {
		in.run(w, in, allLanes)
	}
	return w.registers
}
