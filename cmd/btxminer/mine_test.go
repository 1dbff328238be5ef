package main

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/stats"
	"btxminer/internal/testrig/testenv"
)

func TestDemoGetsSharesAccepted(t *testing.T) {
	for _, args := range []string{"-a kheavyhash", "-a btx", "-a btx --solo", "-a btx-rc", "-a autolykos2"} {
		t.Run(args, func(t *testing.T) {
			if testing.Short() && args != "-a kheavyhash" {
				t.Skip("one algorithm is enough for a short run")
			}
			t.Parallel()
			p := command(t, append([]string{"demo", "--json", "--duration", "0", "-t", "1"}, strings.Fields(args)...)...).start()
			testenv.Await(t, "a share", func() bool { return strings.Contains(p.stderr.String(), " accepted  job=") })
			got := results[summary](p.interrupt(os.Interrupt))
			if len(got) != 1 || got[0].Accepted == 0 || got[0].Rejected+got[0].HardwareErrors > 0 || got[0].Rate <= 0 {
				t.Errorf("got %+v\n%s", got, &p.stderr)
			}
		})
	}
}

func TestARigFailsOverFromAPoolToANodeAndReturns(t *testing.T) {
	t.Parallel()
	poolAddress, api := testenv.FreeAddress(t), testenv.FreeAddress(t)
	poolArgs := []string{"-a", "kheavyhash", "--pool-listen", poolAddress, "--share-interval", "200ms"}
	pool, node := serve(t, poolArgs...), serve(t, "-a", "kheavyhash", "--block-time", "200ms")
	rig := command(t, "-a", "kheavyhash", "-o", pool.Pool, "-o", node.Node, "-u", pool.Address+".rig", "-p", "hunter2",
		"-t", "1", "--api-listen", api, "--json", "--log-level", "debug", "--log-file", "log").start()
	earnsAt := func(url string) {
		t.Helper()
		before := awaitState(t, api, "work from "+url, func(s stats.Snapshot) bool { return s.Source.Working && s.Source.Name == url })
		awaitState(t, api, "a share at "+url, func(s stats.Snapshot) bool { return s.Shares.Accepted > before.Shares.Accepted+1 })
	}
	earnsAt(pool.Pool)
	pool.process.interrupt(os.Interrupt)
	earnsAt(node.Node)
	serve(t, poolArgs...)
	earnsAt(pool.Pool)

	public := get(api, "/summary") + get(api, "/metrics")
	final := results[summary](rig.interrupt(syscall.SIGTERM))[0]
	if s := final.Shares; final.Rejected > 0 || s.Found != s.Accepted+s.Late()+s.Unanswered {
		t.Errorf("got %+v", final)
	}
	file, err := os.ReadFile(rig.Dir + "/log")
	if err != nil || !strings.Contains(string(file), "block accepted") || strings.Contains(public+rig.stderr.String()+string(file), "hunter2") || strings.Contains(public, pool.Address) {
		t.Errorf("%v\n%s\n%s", err, file, public)
	}
}

func TestTheForkIsCrossedWithoutARestart(t *testing.T) {
	if testing.Short() {
		t.Skip("the devnet checks a block at n = 512")
	}
	t.Parallel()
	net, api := serve(t, "--episode-height", "2"), testenv.FreeAddress(t)
	rig := command(t, "-o", net.Pool, "-u", net.Address, "-t", "1", "--api-listen", api).start()
	s := awaitState(t, api, "an accepted episode", func(s stats.Snapshot) bool { return s.Algorithm == pow.Episode && s.Source.Height > 2 })
	if rig.interrupt(os.Interrupt); s.Shares.Rejected() > 0 || !strings.Contains(rig.stderr.String(), `rule="product v3 n=512"`) {
		t.Errorf("%+v\n%s", s.Shares, &rig.stderr)
	}
}

func TestAnUnreachableNodeIsReportedOnceAndAwaited(t *testing.T) {
	t.Parallel()
	api := testenv.FreeAddress(t)
	rig := command(t, "-o", "http://u:hunter2@"+testenv.FreeAddress(t), "-u", wallet.Devnet(wallet.BTX), "--api-listen", api).start()
	s := awaitState(t, api, "a retry", func(s stats.Snapshot) bool { return s.Source.Failures > 1 })
	health := get(api, "/healthz")
	log := rig.interrupt(os.Interrupt).stderr.String()
	if s.Devices[0].State != stats.Idle || !strings.HasPrefix(health, "no work") || strings.Count(log, "refused") != 1 || strings.Contains(log+health, "hunter2") {
		t.Errorf("%s, %s\n%s", s.Devices[0].State, health, log)
	}
}
