package gputest

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"math/bits"
	"runtime"
	"testing"

	"btxminer/device/internal/driver"
)

// Open returns a context on the test's own locked thread, closed when it ends.
func Open(t testing.TB, hardware driver.Device) driver.Context {
	t.Helper()
	runtime.LockOSThread()
	t.Cleanup(runtime.UnlockOSThread)
	context, err := hardware.Open()
	check(t, err)
	t.Cleanup(func() { check(t, context.Close()) })
	return context
}

// Alloc returns a buffer that is freed when the test ends.
func Alloc(t testing.TB, context driver.Context, size int) driver.Buffer {
	t.Helper()
	buffer, err := context.Alloc(size)
	check(t, err)
	t.Cleanup(buffer.Free)
	return buffer
}

// Driver checks a driver against the contract of its interface, and its
// language's prelude against Go, with the probe program.
func Driver(t *testing.T, hardware driver.Device) {
	t.Helper()
	const groupsX, groupsY, words, factor = 3, 2, 3 * 2 * 64, 0x9e3779b9
	context := Open(t, hardware)
	mirror := probe(t, context, hardware.Facts())
	in, out := Alloc(t, context, 4*words), Alloc(t, context, 16*words)
	if free, err := context.Available(); err != nil || free == 0 || free >= hardware.Facts().Memory {
		t.Errorf("%d of %d bytes are available, error %v", free, hardware.Facts().Memory, err)
	}

	input := make([]byte, 0, 4*words)
	for i := range uint32(words) {
		input = binary.LittleEndian.AppendUint32(input, i*i*0x01000193+0xfffffff0)
	}
	check(t, context.Write(in, 0, input[:100]))
	check(t, context.Write(in, 100, input[100:]))
	check(t, context.Launch(mirror, driver.Grid{X: groupsX, Y: groupsY, Threads: 64}, []uint32{groupsX, factor}, out, in))
	mirrored := start(t, context, out, 0, out.Size())
	check(t, context.Zero(in, 12))
	cleared := start(t, context, in, 8, 8)

	expect(t, "a partly cleared buffer", cleared, append(make([]byte, 4), input[12:16]...))
	expect(t, "the probe's output", mirrored, mirrorInGo(input, factor))
	check(t, context.Finish())
}

func probe(t *testing.T, context driver.Context, facts driver.Facts) driver.Kernel {
	t.Helper()
	code, err := facts.Code("probe")
	check(t, err)
	program, err := context.Compile("probe", code)
	check(t, err)
	if _, err := program.Kernel("absent"); err == nil {
		t.Error("found a kernel that the program lacks")
	}
	kernel, err := program.Kernel("probe_mirror")
	check(t, err)
	return kernel
}

func mirrorInGo(input []byte, factor uint32) (output []byte) {
	high := func(a, b uint32) uint32 { return uint32(uint64(a) * uint64(b) >> 32) }
	for i := range len(input) / 4 {
		x := binary.LittleEndian.Uint32(input[4*(i^63):])
		hash := sha256.Sum256(binary.BigEndian.AppendUint32(nil, x))
		for _, word := range []uint32{bits.ReverseBytes32(x), min(x, factor), high(x, x) + high(x, factor), binary.BigEndian.Uint32(hash[:])} {
			output = binary.LittleEndian.AppendUint32(output, word)
		}
	}
	return output
}

func start(t *testing.T, context driver.Context, src driver.Buffer, offset, size int) driver.Readback {
	t.Helper()
	readback, err := context.NewReadback(size + 64)
	check(t, err)
	t.Cleanup(readback.Free)
	check(t, readback.Start(src, offset, size))
	return readback
}

func expect(t *testing.T, what string, readback driver.Readback, want []byte) {
	t.Helper()
	got, err := readback.Wait()
	check(t, err)
	if !bytes.Equal(got, want) {
		t.Errorf("%s is %d bytes from %.32x, want %d from %.32x", what, len(got), got, len(want), want)
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
