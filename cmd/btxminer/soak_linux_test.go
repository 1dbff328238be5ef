package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"btxminer/cmd/btxminer/internal/devnet"
	"btxminer/internal/stats"
	"btxminer/internal/testrig/cudatest"
	"btxminer/internal/testrig/testenv"
)

// A restartable is a devnet that comes back on the same ports.
type restartable struct {
	served
	args   []string
	judged devnet.Counts
	peak   float64 // MB
}

func newRestartable(t *testing.T, args ...string) *restartable {
	r := &restartable{args: append(args, "--pool-listen", testenv.FreeAddress(t), "--node-listen", testenv.FreeAddress(t))}
	r.served = serve(t, r.args...)
	return r
}

func (r *restartable) stop() {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", r.process.Process.Pid))
	r.peak = max(r.peak, figure(string(status), "VmHWM:")/1000)
	c := results[devnet.Counts](r.process.interrupt(os.Interrupt))[1]
	r.judged.Shares.Accepted += c.Shares.Accepted
	r.judged.Blocks.Accepted += c.Blocks.Accepted
	if c.Shares.Invalid+c.Shares.Duplicate+c.Blocks.Invalid > 0 {
		r.process.t.Errorf("the devnet judged %+v", c)
	}
}

func (r *restartable) restart(t *testing.T, outage time.Duration) {
	r.stop()
	time.Sleep(outage)
	r.served = serve(t, r.args...)
}

func figure(text, name string) float64 {
	match := regexp.MustCompile(`(?m)^` + name + `\s+(\S+)`).FindStringSubmatch(text)
	if match == nil {
		return 0
	}
	value, _ := strconv.ParseFloat(match[1], 64)
	return value
}

type footprint struct{ MB, Goroutines float64 }

func measure(t *testing.T, api, source string) footprint {
	awaitState(t, api, "work from "+source, func(s stats.Snapshot) bool { return s.Source.Working && s.Source.Name == source })
	time.Sleep(10 * time.Second) // for the backup to be let go
	metrics := get(api, "/metrics")
	return footprint{figure(metrics, "process_resident_memory_bytes") / 1e6, figure(metrics, "go_goroutines")}
}

// TestSoak mines small episodes with two rigs of two emulated cards: one at a pool, which restarts
// nine times, and one at the node that is the first rig's backup and restarts once. In each of ten
// rounds a card of each rig fails, and the rigs' files are changed, spoilt and mended.
func TestSoak(t *testing.T) {
	length, err := time.ParseDuration(os.Getenv("TEST_SOAK"))
	if err != nil {
		t.Skip("set TEST_SOAK to a time, such as 1h, with -timeout 0")
	}
	pool := newRestartable(t, "-a", "btx-rc", "--block-time", "40s", "--share-interval", "5s")
	node := newRestartable(t, "-a", "btx-rc", "--block-time", "15s")
	type rig struct {
		urls     []string
		api, dir string
		first    footprint
		*process
	}
	faults := []string{"sticky", "crash", "hang"}
	configure := func(r *rig, more string) string {
		return save(t, filepath.Join(r.dir, "rig.yaml"), fmt.Sprintf("url: [%s]\nuser: %s\nintensity: 2\n%s\n", strings.Join(r.urls, ", "), pool.Address, more))
	}
	rigs := []*rig{{urls: []string{pool.Pool, node.Node}}, {urls: []string{node.Node}}}
	for _, r := range rigs {
		r.api, r.dir = testenv.FreeAddress(t), t.TempDir()
		r.process = command(t, "-c", configure(r, ""), "--watch", "--backend=cuda", "--api-listen", r.api, "--json")
		var switched []string
		for _, fault := range faults {
			switched = append(switched, fmt.Sprintf("%s,card=1,while=%s,once=%[2]s.struck", fault, filepath.Join(r.dir, fault)))
		}
		cache, _ := os.UserCacheDir() // which has the fast cards' compiled code
		r.Path, r.Env = cudatest.Miner(t), slices.Concat(r.Env, cudatest.Env(t, "8.6,6.1", switched...), []string{"EMULATED_CUDA_FAST=1", "XDG_CACHE_HOME=" + cache})
		r.start()
	}
	for round := range 10 {
		began := time.Now()
		if round > 0 {
			pool.restart(t, length/100)
		}
		if round == 5 {
			node.restart(t, length/100)
		}
		for _, r := range rigs {
			if fault := filepath.Join(r.dir, faults[round%len(faults)]); round > 0 {
				_ = os.Remove(fault + ".struck")
				save(t, fault, "")
			}
		}
		for _, more := range []string{`cards: [{pci: "01:00.0", intensity: 3}]`, "cards: [", `cards: [{pci: "01:00.0", enabled: false}]`, ""} {
			time.Sleep(length / 100)
			for _, r := range rigs {
				configure(r, more)
			}
		}
		time.Sleep(length/10 - time.Since(began))
		for _, r := range rigs {
			if round == 0 {
				r.first = measure(t, r.api, r.urls[0])
			}
		}
	}

	var accepted, unanswered uint64
	for _, r := range rigs {
		last := measure(t, r.api, r.urls[0])
		state := awaitState(t, r.api, "the summary", func(stats.Snapshot) bool { return true })
		final := results[summary](r.interrupt(os.Interrupt))[0]
		s := final.Shares
		t.Logf("%s: %d jobs, %d failed connections, %d restarts of a card, %d reloads, %+v, first %+v, last %+v", r.urls[0], state.Source.Jobs, state.Source.Failures,
			state.Devices[len(state.Devices)-1].Restarts+state.Devices[0].Restarts, strings.Count(r.stderr.String(), "new settings are in force"), s, r.first, last)
		if final.Rejected+final.HardwareErrors > 0 || s.Found != s.Accepted+s.Late()+s.Unanswered || last.Goroutines > r.first.Goroutines+10 || last.MB > r.first.MB+20 {
			t.Errorf("the rig's log:\n%s", &r.stderr)
		}
		accepted, unanswered = accepted+s.Accepted, unanswered+s.Unanswered
	}
	pool.stop()
	node.stop()
	t.Logf("the pool accepted %d in at most %.0f MB, and the node %d in at most %.0f MB",
		pool.judged.Shares.Accepted, pool.peak, node.judged.Blocks.Accepted, node.peak)
	if credited := pool.judged.Shares.Accepted + node.judged.Blocks.Accepted; accepted == 0 || credited < accepted || credited > accepted+unanswered {
		t.Errorf("the rigs count %d accepted and %d unanswered, and the servers %d accepted", accepted, unanswered, credited)
	}
}
