package ptx

import (
	"encoding/binary"
	"strings"
	"testing"

	"btxminer/device/internal/driver"
)

const (
	header     = ".version 7.0\n.target sm_80\n.address_size 64\n"
	outBytes   = 1024
	dynamicLen = 64
)

// kernelAround wraps a body in a kernel k(out, in, scalars). The body finds
// the buffers in %out and %in, its thread in %t, its own 8 bytes of output at
// %mine and its own word of the shared array tile at %cell.
func kernelAround(body string) string {
	return header + `
.const .align 4 .b8 table[8] = {1, 2, 3, 4, 5, 6, 7};
.global .align 4 .u32 counter = 41;
.extern .shared .align 16 .b8 dynamic[];
.visible .entry k(.param .u64 k_out, .param .u64 k_in, .param .align 4 .b8 k_scalars[4]) {
.reg .pred %p<4>; .reg .b16 %h<4>; .reg .b32 %r<16>, %t, %cell; .reg .b64 %d<4>, %out, %in, %mine;
.shared .align 16 .b8 tile[4096];
ld.param.u64 %out, [k_out]; ld.param.u64 %in, [k_in];
mov.u32 %t, %tid.x; mad.wide.u32 %mine, %t, 8, %out;
mov.u32 %cell, tile; mad.lo.u32 %cell, %t, 4, %cell;
` + body + "\n}"
}

// execute runs kernel k of a module and returns what it left in its first buffer.
func execute(card *Card, code string, grid driver.Grid, input []byte, outSize int) ([]byte, error) {
	q := &queue{card: card}
	program, err := q.Compile("test", code)
	if err != nil {
		return nil, err
	}
	k, err := program.Kernel("k")
	if err != nil {
		return nil, err
	}
	q.buffers = []*region{{data: make([]byte, outSize)}, {data: input}}
	return q.buffers[0].data, q.Launch(k, grid, []uint32{7}, buffer{q, 0, outSize}, buffer{q, 1, len(input)})
}

// runBlock runs a module on one block, with an input of the bytes 0 to 255 and
// then the same again.
func runBlock(card *Card, code string, threads int) ([]byte, error) {
	input := make([]byte, 512)
	for i := range input {
		input[i] = byte(i)
	}
	return execute(card, code, driver.Grid{X: 1, Y: 1, Threads: threads, DynamicShared: dynamicLen}, input, outBytes)
}

// results runs a body and returns what each thread stored at %mine.
func results(t *testing.T, body string, threads int) []uint64 {
	t.Helper()
	out, err := runBlock(NewCard(80), kernelAround(body), threads)
	if err != nil {
		t.Fatalf("%s: %v", body, err)
	}
	values := make([]uint64, threads)
	for i := range values {
		values[i] = binary.LittleEndian.Uint64(out[8*i:])
	}
	return values
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("error %v, want one with %q", err, want)
	}
}
