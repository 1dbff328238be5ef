package ptx

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/internal/testrig/testenv"
)

func output(t *testing.T, input []byte, program string, args ...string) []byte {
	t.Helper()
	var complaints bytes.Buffer
	command := exec.CommandContext(t.Context(), program, args...)
	command.Stdin, command.Stderr = bytes.NewReader(input), &complaints
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, &complaints)
	}
	return out
}

// operands returns 64-bit values, half of them at the edge of some width.
func operands(n int) (input []byte) {
	random := rand.New(rand.NewPCG(1, 2))
	for range n {
		v := random.Uint64()
		if random.IntN(2) == 0 {
			v = uint64(1)<<[]int{0, 7, 8, 15, 16, 31, 32, 63, 64}[random.IntN(9)] + v%3 - 1
		}
		input = binary.LittleEndian.AppendUint64(input, v)
	}
	return input
}

func TestCompiledCodeAgreesWithTheHost(t *testing.T) {
	if testing.Short() {
		t.Skip("running the compiler is too slow for -short")
	}
	const source, blocks, threads, results = "testdata/medley.cu", 40, 50, 12
	clang, native, input := testenv.Tool(t, "clang-19"), filepath.Join(t.TempDir(), "medley"), operands(2*blocks*threads)
	output(t, nil, clang, "-x", "c++", "-fwrapv", source, "-o", native)
	want := output(t, input, native)
	for _, level := range []string{"-O0", "-O1", "-O3"} {
		code := output(t, nil, clang, "-x", "cuda", "--cuda-device-only", "-nocudainc", "-nocudalib", "-fwrapv", level, "-S",
			"--cuda-gpu-arch=sm_61", "--cuda-feature=+ptx60", source, "-o", "-")
		got, err := execute(NewCard(61), string(code), driver.Cover(blocks*threads, threads), input, 8*results*blocks*threads)
		if err != nil {
			t.Fatalf("%s: %v", level, err)
		}
		for i := 0; i < len(got); i += 8 {
			if !bytes.Equal(got[i:i+8], want[i:i+8]) {
				t.Fatalf("%s: result %d of operands %x is %x, want %x", level, i/8%results, input[i/8/results*16:][:16], got[i:i+8], want[i:i+8])
			}
		}
	}
}
