package main

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"btxminer/cmd/btxminer/internal/devnet"
	"btxminer/internal/stats"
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

// TestSoak mines BTX at n = 512 with one rig at a pool, which restarts nine
// times, and one at the node that is the first rig's backup and restarts once.
func TestSoak(t *testing.T) {
	length, err := time.ParseDuration(os.Getenv("TEST_SOAK"))
	if err != nil {
		t.Skip("set TEST_SOAK to a time, such as 20m, with -timeout 0")
	}
	pool, node := newRestartable(t, "--block-time", "40s", "--share-interval", "5s"), newRestartable(t, "--block-time", "15s")
	type rig struct {
		urls  []string
		api   string
		first footprint
		*process
	}
	rigs := []*rig{{urls: []string{pool.Pool, node.Node}}, {urls: []string{node.Node}}}
	for _, r := range rigs {
		r.api = testenv.FreeAddress(t)
		r.process = command(t, "-o", strings.Join(r.urls, ","), "-u", pool.Address, "-t", "1", "--api-listen", r.api, "--json").start()
	}
	for round := range 10 {
		began := time.Now()
		if round > 0 {
			pool.restart(t, length/100)
		}
		if round == 5 {
			node.restart(t, length/100)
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
		t.Logf("%s: %d jobs, %d failed connections, %+v, first %+v, last %+v", r.urls[0], state.Source.Jobs, state.Source.Failures, s, r.first, last)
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
