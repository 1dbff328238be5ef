package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"btxminer/internal/stats"
	"btxminer/internal/testrig/cudatest"
	"btxminer/internal/testrig/testenv"
)

// An emulatedRig is the released program, mining Kaspa's demo on emulated cards.
type emulatedRig struct {
	*process
	api string
}

// startRig starts one whose faults may name the file SWITCH, which flip creates or removes.
func startRig(t *testing.T, cards, fault string, env ...string) emulatedRig {
	t.Parallel()
	api := testenv.FreeAddress(t)
	p := command(t, "demo", "-a", "kheavyhash", "--backend", "auto", "-t", "1", "--duration", "0", "--json", "--api-listen", api)
	p.Env = append(p.Env, cudatest.Env(t, cards, strings.ReplaceAll(fault, "SWITCH", filepath.Join(p.Dir, "switch")))...)
	p.Env = append(append(p.Env, env...), "OCL_ICD_VENDORS="+p.Dir) // hides the machine's own cards
	p.Path, p.SysProcAttr = cudatest.Miner(t), &syscall.SysProcAttr{Setpgid: true}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(p.stderr.String())
		}
	})
	return emulatedRig{p.start(), api}
}

func (r emulatedRig) flip() {
	path := filepath.Join(r.Dir, "switch")
	if os.Remove(path) != nil {
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			r.t.Fatal(err)
		}
	}
}

// await waits until a card is in a state, and returns it.
func (r emulatedRig) await(card int, what string, holds func(stats.Device) bool) stats.Device {
	r.t.Helper()
	return awaitState(r.t, r.api, what, func(s stats.Snapshot) bool { return card < len(s.Devices) && holds(s.Devices[card]) }).Devices[card]
}

// mines waits until a card has searched more nonces than it had.
func (r emulatedRig) mines(card int) stats.Device {
	r.t.Helper()
	before := r.await(card, "a card to mine", func(d stats.Device) bool { return d.State == stats.Mining })
	return r.await(card, "a card to go on", func(d stats.Device) bool { return d.Work > before.Work })
}

// stop is Ctrl-C, which reaches the workers too.
func (r emulatedRig) stop() summary {
	r.t.Helper()
	if err := syscall.Kill(-r.Process.Pid, syscall.SIGINT); err != nil {
		r.t.Fatal(err)
	}
	final := results[summary](r.finish(exitSuccess))[0]
	if s := final.Shares; final.Rejected > 0 || s.Found != s.Accepted+s.Late()+s.Unanswered {
		r.t.Errorf("got %+v", final)
	}
	r.leavesNoChild()
	return final
}

func (r emulatedRig) leavesNoChild() {
	r.t.Helper()
	testenv.Await(r.t, "the workers to end", func() bool { return len(r.group()) == 0 })
}

// group returns the names of the living processes that the rig has started.
func (r emulatedRig) group() (names []string) {
	paths, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range paths {
		line, _ := os.ReadFile(path) // it may have ended
		name, rest, _ := strings.Cut(string(line), ") ")
		if facts := strings.Fields(rest); len(facts) > 2 && facts[0] != "Z" && facts[2] == fmt.Sprint(r.Process.Pid) {
			names = append(names, name[strings.Index(name, "(")+1:])
		}
	}
	return names
}

func TestAFaultWhileMiningCostsOneCardAFreshProcess(t *testing.T) {
	for fault, reason := range map[string]string{
		"sticky": "CUDA_ERROR_ILLEGAL_ADDRESS",
		"crash":  "SIGSEGV",
		"hang":   "the driver hangs: no answer for 10 s",
	} {
		t.Run(fault, func(t *testing.T) {
			r := startRig(t, "8.6,6.1", fault+",card=1,while=SWITCH,once=SWITCH.struck")
			before := r.mines(1)
			r.flip()
			r.await(1, "the fault", func(d stats.Device) bool { return d.Restarts > 0 })
			after := r.mines(1)
			if sound := r.mines(0); sound.Restarts > 0 || after.Restarts != 1 || after.Work <= before.Work || after.Reason != "" {
				t.Errorf("got %+v\nand %+v", sound, after)
			}
			if r.stop(); !strings.Contains(r.stderr.String(), reason) {
				t.Errorf("the log lacks %q", reason)
			}
		})
	}
}

func TestACardThatCannotStartIsLeftOutUntilItCan(t *testing.T) {
	for fault, want := range map[string]struct {
		state  stats.State
		reason string
	}{
		"open":       {stats.LeftOut, "another program has the card to itself"},
		"prohibited": {stats.LeftOut, "compute mode is Prohibited"},
		"flip":       {stats.LeftOut, "wrong result in the self-test"},
		"memory":     {stats.Unfit, "out of device memory"},
	} {
		t.Run(fault, func(t *testing.T) {
			r := startRig(t, "8.6,6.1", fault+",card=0,until=SWITCH")
			faulty := r.await(0, "the fault", func(d stats.Device) bool { return d.State == want.state })
			r.mines(1)
			metric := fmt.Sprintf(`btxminer_device_state{device="cuda:0",state=%q} 1`, want.state)
			if !strings.Contains(faulty.Reason, want.reason) || faulty.Work > 0 || !strings.Contains(get(r.api, "/metrics"), metric) {
				t.Errorf("got %+v", faulty)
			}
			r.flip()
			if r.mines(0); r.mines(1).Restarts > 0 {
				t.Error("the sound card was restarted")
			}
			r.stop()
		})
	}
}

func TestFlippedBitsAreCaughtBeforeAShareLeaves(t *testing.T) {
	testenv.Tool(t, "clang-19")
	r := startRig(t, "8.6", "flip,while=SWITCH", "EMULATED_CUDA_FAST=1") // the interpreter seldom has a hit to spoil
	r.mines(0)
	r.flip()
	r.await(0, "a hardware error", func(d stats.Device) bool { return d.HardwareErrors > 0 })
	r.flip()
	r.mines(0)
	r.stop()
}

func TestTheMinerFailsOnlyWhenNoCardIsLeft(t *testing.T) {
	r := startRig(t, "8.6,6.1", "open,card=0;crash,card=1")
	if r.finish(exitFailure); !strings.Contains(r.stderr.String(), "btxminer: no device is left: cuda:") {
		t.Error("it did not say why")
	}
	r.leavesNoChild()
}

func TestAHungDriverOutlivesNeitherAStopNorAKill(t *testing.T) {
	for _, way := range []string{"stop", "kill"} {
		t.Run(way, func(t *testing.T) {
			r := startRig(t, "8.6", "hang,after=8,once=SWITCH")
			testenv.Await(t, "the hang", func() bool { _, err := os.Stat(filepath.Join(r.Dir, "switch")); return err == nil })
			if !slices.Contains(r.group(), "btxminer-gpu") {
				t.Fatalf("there is no worker among %q", r.group())
			}
			if way == "stop" {
				if r.stop(); strings.Contains(r.stderr.String(), "hangs") {
					t.Error("the stop waited for the driver")
				}
				return
			}
			if err := r.Process.Kill(); err != nil {
				t.Fatal(err)
			}
			r.leavesNoChild()
		})
	}
}

func TestARigThatStartsBeforeItsDriverEndsUpOnItsCards(t *testing.T) {
	for code, cause := range map[string]string{"999": "nvidia-uvm", "34": "stub"} {
		t.Run(code, func(t *testing.T) {
			r := startRig(t, "8.6", "init,until=SWITCH,code="+code)
			processor := r.await(0, "a share from the CPU", func(d stats.Device) bool { return d.ID == "cpu:0" && d.Shares.Accepted > 0 })
			r.await(1, "the cards to show as left out", func(d stats.Device) bool { return d.State == stats.LeftOut && d.Backend == "cuda" })
			if health := get(r.api, "/healthz"); !strings.Contains(health, "no card is mining") {
				t.Errorf("/healthz says %s", health)
			}
			if log := r.stderr.String(); !strings.Contains(log, cause) || strings.Contains(log, "no driver is installed") || strings.Contains(log, "overclock") {
				t.Errorf("the log does not blame %q", cause)
			}
			r.flip()
			r.await(0, "the card to replace the CPU", func(d stats.Device) bool { return d.ID == "cuda:0" })
			r.mines(0)
			if final := r.stop(); final.Accepted < processor.Shares.Accepted {
				t.Errorf("the counts began again: %+v", final)
			}
		})
	}
}
