package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"btxminer/internal/stats"
	"btxminer/internal/testrig/cudatest"
	"btxminer/internal/testrig/testenv"
)

// A watchedRig mines by a file that the test rewrites.
type watchedRig struct {
	*process
	api, file string
}

func startWatched(t *testing.T, env []string, settings string) watchedRig {
	r := watchedRig{api: testenv.FreeAddress(t), file: filepath.Join(t.TempDir(), "rig.yaml")}
	r.process = command(t, "-c", save(t, r.file, settings), "--watch", "-a", "kheavyhash", "--api-listen", r.api, "--api-token", testToken, "--json")
	r.Env = append(r.Env, env...)
	t.Cleanup(func() {
		if t.Failed() || strings.Contains(r.stderr.String()+r.stdout.String(), testToken) {
			t.Errorf("the log:\n%s", &r.stderr)
		}
	})
	r.start()
	return r
}

// states waits for the devices to be as in "cuda:0 mining, cuda:1 paused".
func (r watchedRig) states(want string) stats.Snapshot {
	r.t.Helper()
	return awaitState(r.t, r.api, want, func(s stats.Snapshot) bool {
		var got []string
		for _, d := range s.Devices {
			got = append(got, d.ID+" "+string(d.State))
		}
		return strings.Join(got, ", ") == want
	})
}

func TestAReloadChangesWhatHasChangedAndNothingElse(t *testing.T) {
	t.Parallel()
	first, second := serve(t, "-a", "kheavyhash", "--block-time", "1m", "--share-interval", "200ms"), serve(t, "-a", "kheavyhash", "--block-time", "1m", "--share-interval", "200ms")
	settings := func(worker, more string, pools ...served) (text string) {
		for _, p := range pools {
			text += p.Pool + ", "
		}
		return fmt.Sprintf("url: [%s]\nuser: %s.%s\nthreads: 1\n%s\n", text, first.Address, worker, more)
	}
	r := startWatched(t, nil, settings("one", "", first))
	before := awaitState(t, r.api, "a share", func(s stats.Snapshot) bool { return s.Shares.Accepted > 0 })

	save(t, r.file, settings("one", "log-level: debug\nno-color: true", first, second))
	r.awaitLog("new settings are in force", 1)
	r.awaitLog(`only after a restart`, 1)
	for i, bad := range []string{"", "url: [", settings("one", "intensity: 900", first), settings("one", "", served{Pool: "stratum+tcp//x:1"})} {
		save(t, r.file, bad)
		r.awaitLog("the settings stay as they were", i+1)
	}
	if got := order(t, r.api, "/reload"); !strings.HasPrefix(got, "422 ") || strings.Count(r.stderr.String(), "INFO  mining") != 1 {
		t.Errorf("POST /reload gives %s, or it has reconnected", got)
	}

	save(t, r.file, settings("two", "log-level: debug", second))
	moved := awaitState(t, r.api, "the second pool", func(s stats.Snapshot) bool { return s.Source.Name == second.Pool && s.Worker == "two" })
	awaitState(t, r.api, "a share there", func(s stats.Snapshot) bool { return s.Shares.Accepted > moved.Shares.Accepted+1 })
	final := results[summary](r.interrupt(syscall.SIGHUP))[0]
	log := r.stderr.String()
	if moved.Shares.Accepted < before.Shares.Accepted || moved.Source.Failures > 0 || final.Shares.Unanswered+final.Rejected > 0 ||
		strings.Contains(log, "self-test passed") || !strings.Contains(log, "DEBUG") {
		t.Errorf("from %+v to %+v", before.Shares, final)
	}
}

func onCards(net served, more string) string {
	return fmt.Sprintf("url: %s\nuser: %s\nlog-level: debug\n%s\n", net.Pool, net.Address, more)
}

func TestCardsArePausedAndDisabledOneByOne(t *testing.T) {
	t.Parallel()
	env, net := append(cudatest.Env(t, "8.6,6.1"), "BTXMINER_BACKEND=cuda"), serve(t, "-a", "kheavyhash", "--block-time", "1m")
	r := startWatched(t, env, onCards(net, `cards: [{pci: "09:00.0", enabled: false}]`))
	r.states("cuda:0 mining, cuda:1 mining")
	if got := order(t, r.api, "/pause?device=cuda:1") + order(t, r.api, "/pause?device=cuda:9"); !strings.HasPrefix(got, "200 ok404 ") {
		t.Error(got)
	}
	if s := r.states("cuda:0 mining, cuda:1 paused"); fmt.Sprint(s.Devices[1].Holds) != "[user]" || get(r.api, "/healthz") != "ok\n" {
		t.Errorf("got %+v", s.Devices[1])
	}
	order(t, r.api, "/resume")
	save(t, r.file, onCards(net, `cards: [{pci: "01:00.0", intensity: 30}]`))
	r.awaitLog("new settings are in force", 1)
	r.states("cuda:0 mining, cuda:1 mining")
	if tests := strings.Count(r.stderr.String(), "self-test passed"); tests != 2 {
		t.Errorf("there were %d self-tests", tests)
	}
	save(t, r.file, onCards(net, `cards: [{pci: "01:00.0", enabled: false}]`))
	r.states("cuda:1 mining")
	save(t, r.file, onCards(net, `pause-during: ["00:00-12:00", "12:00-00:00"]`))
	if s := r.states("cuda:0 paused, cuda:1 paused"); !s.Paused || get(r.api, "/healthz") != "ok\n" {
		t.Errorf("a planned pause shows as %+v", s)
	}
	r.interrupt(os.Interrupt)
}

func TestAMissingCardCostsOnlyItself(t *testing.T) {
	for name, c := range map[string]struct{ settings, says string }{
		"named":     {`devices: ["01:00.0", "07:00.0"]`, "there is no device 07:00.0"},
		"in a list": {"memory-temp-limit: [100, 101]", "under cards: in a config file"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			env, net := append(cudatest.Env(t, "8.6"), "BTXMINER_BACKEND=cuda"), serve(t, "-a", "kheavyhash", "--block-time", "1m")
			r := startWatched(t, env, onCards(net, c.settings))
			r.states("cuda:0 mining, cuda:1 left_out")
			r.awaitLog(c.says, 1)
			r.interrupt(os.Interrupt)
		})
	}
	p := command(t, "demo", "--backend", "cuda", "-d", "07:00.0")
	p.Env = append(p.Env, cudatest.Env(t, "8.6")...)
	p.finish(exitFailure)
}
