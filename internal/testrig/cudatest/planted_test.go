package cudatest

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// wrongAnswer stands for a fault that breaks no rule, and shows only in a result.
const wrongAnswer = ""

// A plant is a mistake in the miner's source, and how the emulated card shows it.
type plant struct {
	name, file, sound, faulty string
	digest                    string // that meets it, or none for the mining loop
	breach                    string
}

var plants = []plant{{
	"swapped grid sizes", "device/cuda/context.go",
	"uint32(grid.X), uint32(grid.Y)", "uint32(grid.Y), uint32(grid.X)", "btx-rc", wrongAnswer,
}, {
	"swapped handles", "device/cuda/memory.go",
	"eventRecord(t.event, c.work)", "eventRecord(c.work, t.event)", "kheavyhash", "no event of this context",
}, {
	"a copy does not wait for the kernel", "device/cuda/memory.go",
	"c.cu.streamWaitEvent(c.copies, t.event, 0)", "success", "kheavyhash", wrongAnswer,
}, {
	"the host does not wait for a copy", "device/cuda/memory.go",
	"cu.eventSynchronize(t.event)", "success", "kheavyhash", wrongAnswer,
}, {
	"no opt-in to shared memory", "device/cuda/context.go",
	"grid.DynamicShared > k.dynamicShared", "false", "btx-rc", "has opted in to",
}, {
	"the context is not made current", "device/cuda/context.go",
	"c.cu.ctxSetCurrent(primary)", "success", "kheavyhash", "no current context",
}, {
	"swapped buffers", "device/internal/gpu/session.go",
	"memory[i] = ", "memory[len(buffers)-1-i] = ", "btx-product", "out of bounds",
}, {
	"an output is not cleared", "device/internal/gpu/sweep.go",
	"Zero(slot.out.Buffer, sweepHeader)", "Finish()", "kheavyhash", wrongAnswer,
}, {
	"a launch reuses an output without waiting", "device/internal/gpu/pipeline.go",
	"slot ^= 1", "slot = 0", "", "another stream is copying",
}}

// build returns the miner with the plant in it, and leaves the source as it is.
func (p plant) build(t *testing.T) string {
	t.Helper()
	path := filepath.Join(root, p.file)
	source, err := os.ReadFile(path)
	must(t, err)
	if n := strings.Count(string(source), p.sound); n != 1 {
		t.Fatalf("%s has %q %d times; move the plant with the code", p.file, p.sound, n)
	}
	planted, overlay := filepath.Join(t.TempDir(), "planted.go"), filepath.Join(t.TempDir(), "overlay.json")
	must(t, os.WriteFile(planted, []byte(strings.Replace(string(source), p.sound, p.faulty, 1)), 0o600))
	replace, err := json.Marshal(struct{ Replace map[string]string }{map[string]string{path: planted}})
	must(t, err)
	must(t, os.WriteFile(overlay, replace, 0o600))
	return Miner(t, "-overlay="+overlay)
}

// The other tests make the same runs without the plants, and allow no breach.
func TestPlantedFaultsAreCaught(t *testing.T) {
	known := knownAnswers(t)
	for _, p := range plants {
		t.Run(p.name, func(t *testing.T) {
			t.Parallel()
			cards := ampere.card(t)
			miner := p.build(t)
			var r *run
			if p.digest == "" {
				r = start(t, miner, cards, "", "demo", "--duration=0", "--matrix-size=64")
				r.await(func(line logLine) bool { return line.Level == "ERROR" || line.Msg == "share accepted" })
				_ = r.Process.Signal(os.Interrupt) // it may have given up already
			} else {
				r = start(t, miner, cards, known[p.digest].inputs, "hash", "-a", p.digest)
			}
			err, breaches := r.finish(), cards.Breaches()
			t.Logf("%v\n%.400s\n%.400s", err, &r.said, breaches)
			if !strings.Contains(breaches, p.breach) {
				t.Errorf("the driver did not log %q", p.breach)
			}
			if p.breach == wrongAnswer && !slices.ContainsFunc(known[p.digest].digests, r.missed) {
				t.Error("every digest came out right")
			}
		})
	}
}
