package simt

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/testrig/gputest"
)

func TestDriver(t *testing.T) {
	for _, model := range []Model{Metal, RDNA3} {
		t.Run(model.Name, func(t *testing.T) { gputest.Driver(t, New(t, model)) })
	}
}

// reverse is a sound kernel in which to plant faults.
const reverse = `
typedef struct { u32 add; } Args;
FUNC void fill(PRIVATE u32 *pair, u32 x) { pair[0] = pair[1] = x; }
KERNEL(64) reverse_words(BUFFER(u32, out, 0), BUFFER(const u32, in, 1), SCALARS(Args, args)) {
	SHARED u32 words[64];
	u32 index = GROUP_X * 64 + THREAD_ID, pair[2];
	fill(pair, in[index]);
	words[THREAD_ID] = pair[0] + args.add;
	BARRIER();
	out[index] = words[63 - THREAD_ID];
}
`

var errWrong = errors.New("the answer is wrong")

func runReverse(t *testing.T, model Model, source string) error {
	hardware := New(t, model)
	context := gputest.Open(t, hardware)
	code, err := hardware.Facts().Code("probe") // for its prelude
	if err != nil {
		t.Fatal(err)
	}
	prelude, _, _ := strings.Cut(code, `#line 1 "common/probe.c"`)
	program, err := context.Compile("planted", prelude+source)
	if err != nil {
		return err
	}
	kernel, err := program.Kernel("reverse_words")
	if err != nil {
		t.Fatal(err)
	}
	input, want := make([]byte, 512), make([]byte, 512)
	for i := range 128 {
		input[4*i], want[4*(i^63)] = byte(i), byte(i+1)
	}
	out, in := gputest.Alloc(t, context, 512), gputest.Alloc(t, context, 512)
	readback, err := context.NewReadback(512)
	if err == nil {
		err = errors.Join(context.Write(in, 0, input),
			context.Launch(kernel, driver.Cover(128, 64), []uint32{1}, out, in), readback.Start(out, 0, 512))
	}
	if err != nil {
		return err
	}
	got, err := readback.Wait()
	if err == nil && !bytes.Equal(got, want) {
		return errWrong
	}
	return err
}

func TestPlantedFaults(t *testing.T) {
	for _, model := range []Model{Metal, RDNA3} {
		if err := runReverse(t, model, reverse); err != nil {
			t.Fatalf("%s, with no fault: %v", model.Name, err)
		}
	}
	for _, fault := range []struct {
		name                 string
		model                Model
		sound, planted, want string
	}{
		{"a write past a buffer", Metal, "out[index]", "out[index + 1]", "heap-buffer-overflow"},
		{"a read before a buffer", RDNA3, "in[index]", "in[(int)index - 1]", "heap-buffer-overflow"},
		{"past a shared array", Metal, "words[63 - THREAD_ID]", "(&words[0])[64 - THREAD_ID]", "global-buffer-overflow"},
		{"past a private array", Metal, "= pair[0] +", "= (&pair[0])[index % 3] +", "stack-buffer-overflow"},
		{"a misaligned quad", Metal, "out[index] =", "*(GLOBAL u32x4 *)(out + index / 2) =", "misaligned"},
		{"signed overflow", Metal, "+ args.add", "+ ((s32)args.add + 0x7fffffff)", "signed integer overflow"},
		{"no barrier", Metal, "BARRIER();", "", errWrong.Error()},
		{"no barrier", RDNA3, "BARRIER();", "", errWrong.Error()},
		{"shared memory never cleared", Metal, "words[THREAD_ID] =", "if (GROUP_X) words[THREAD_ID] = 0;\nwords[THREAD_ID] +=", errWrong.Error()},
		{"a barrier that some miss", Metal, "BARRIER();", "if (THREAD_ID < 40) BARRIER();", "thread 40 of group (0, 0): it misses the barrier"},
		{"two barriers", RDNA3, "BARRIER();", "if (THREAD_ID < 32) BARRIER();\nelse BARRIER();", "misses the barrier"},
		{"a wave that parts", Metal, "BARRIER();", "if (THREAD_ID != 5) metal::simdgroup_barrier({});", "thread 5 of group (0, 0): it misses the wave's"},
		{"indices traded", Metal, "out, 0), BUFFER(const u32, in, 1)", "out, 1), BUFFER(const u32, in, 0)", errWrong.Error()},
		{"an index that the host skips", Metal, "in, 1)", "in, 2)", "nothing is bound at index 2"},
		{"an index twice", Metal, "in, 1)", "in, 0)", "two buffers at index 0"},
		{"too few scalars", Metal, "u32 add;", "u32 add, more;", "index 30 has 4 bytes, not 8"},
		{"another size of group", Metal, "KERNEL(64)", "KERNEL(32)", "groups of 32 threads, not 64"},
		{"the wrong address space", Metal, "PRIVATE u32", "LOCAL u32", "no known conversion"},
		{"no address space", Metal, "PRIVATE u32", "u32", "no address space"},
		{"a double", Metal, "u32 x)", "double x)", "poisoned"},
		{"an id outside the kernel", Metal, "= x;", "= THREAD_ID;", "thread_position"},
	} {
		t.Run(fault.name, func(t *testing.T) {
			err := runReverse(t, fault.model, strings.Replace(reverse, fault.sound, fault.planted, 1))
			if err == nil || !strings.Contains(err.Error(), fault.want) {
				t.Errorf("got %v, want %q", err, fault.want)
			}
		})
	}
}
