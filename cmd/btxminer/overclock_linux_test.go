package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"btxminer/internal/stats"
	"btxminer/internal/testrig/cudatest"
	"btxminer/internal/testrig/nvmltest"
	"btxminer/internal/testrig/testenv"
)

// tunable prepares a run on two emulated cards that the fake NVML knows. It gets an
// empty /sys, where a real card may have the same PCI id.
func tunable(t *testing.T, journal string, faults []string, args ...string) *process {
	t.Helper()
	cards := cudatest.New(t, "8.6,7.5", faults...)
	hide := []string{"unshare", "--map-root-user", "--mount", "sh", "-c", `mount -t tmpfs none /sys && exec "$@"`, "sh"}
	if said, err := exec.CommandContext(t.Context(), hide[0], append(hide[1:], "true")...).CombinedOutput(); err != nil {
		testenv.Missing(t, "unshare cannot hide /sys: "+string(said))
	}
	p := command(t, append(args, "-a", "kheavyhash", "--backend", "cuda")...)
	p.Path, p.Args = testenv.Tool(t, hide[0]), slices.Concat(hide, p.Args)
	libraries := filepath.Dir(cards.Library) + ":" + filepath.Dir(nvmltest.Build(t).Path)
	p.Env = slices.Concat(p.Env, cards.Env, []string{"LD_LIBRARY_PATH=" + libraries, "FAKE_NVML_JOURNAL=" + journal})
	return p
}

// history returns the states through which a card has gone.
func history(journal, pci string) (states []string) {
	content, _ := os.ReadFile(journal) // absent until the first change
	for line := range strings.Lines(string(content)) {
		if state, ours := strings.CutPrefix(strings.TrimSpace(line), pci+" "); ours {
			states = append(states, state)
		}
	}
	return slices.Compact(states)
}

func TestTuningLastsAsLongAsACardsWorker(t *testing.T) {
	t.Parallel()
	dir, api := t.TempDir(), testenv.FreeAddress(t)
	journal, crash := filepath.Join(dir, "journal"), filepath.Join(dir, "crash")
	faults := []string{"open,until=" + journal, "crash,card=0,while=" + crash + ",once=" + crash + "ed"} // opening an untuned card fails
	p := tunable(t, journal, faults, "demo", "--duration", "5m", "--api-listen", api, "--power-limit", "200,180").start()
	bothMine := func(restarts uint64) func(stats.Snapshot) bool {
		return func(s stats.Snapshot) bool {
			return len(s.Devices) == 2 && s.Devices[0].Restarts >= restarts &&
				!slices.ContainsFunc(s.Devices, func(d stats.Device) bool { return d.State != stats.Mining || d.TriesPerJoule == nil })
		}
	}
	awaitState(t, api, "both cards", bothMine(0))
	if err := os.WriteFile(crash, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	awaitState(t, api, "the crashed card's return", bothMine(1))
	p.interrupt(syscall.SIGTERM)

	first, second := strings.Replace(nvmltest.FirstFound, "350250", "200000", 1), strings.Replace(nvmltest.SecondFound, "250000", "180000", 1)
	for pci, want := range map[string][]string{
		nvmltest.First:  {first, nvmltest.FirstFound, first, nvmltest.FirstFound},
		nvmltest.Second: {second, nvmltest.SecondFound},
	} {
		if got := history(journal, pci); !slices.Equal(got, want) {
			t.Errorf("%s went through %q, want %q\n%s", pci, got, want, &p.stderr)
		}
	}
}

func TestACrashInNVMLCostsOnlyOneCardsFigures(t *testing.T) {
	t.Parallel()
	dir, api := t.TempDir(), testenv.FreeAddress(t)
	crash := filepath.Join(dir, "crash")
	p := tunable(t, filepath.Join(dir, "journal"), nil, "demo", "--duration", "5m", "--api-listen", api)
	p.Env = append(p.Env, "FAKE_NVML_CRASH="+crash)
	p.start()
	bothMine := func(firstIsRead bool) func(stats.Snapshot) bool {
		return func(s stats.Snapshot) bool {
			return len(s.Devices) == 2 && (s.Devices[0].Watts != nil) == firstIsRead && s.Devices[1].Watts != nil &&
				!slices.ContainsFunc(s.Devices, func(d stats.Device) bool { return d.State != stats.Mining || d.Restarts > 0 })
		}
	}
	awaitState(t, api, "both cards' figures", bothMine(true))
	if err := os.WriteFile(crash, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	awaitState(t, api, "the crash", bothMine(false))
	if err := os.Remove(crash); err != nil {
		t.Fatal(err)
	}
	awaitState(t, api, "the figures' return", bothMine(true))
	if p.interrupt(syscall.SIGTERM); !strings.Contains(p.stderr.String(), "SIGABRT") {
		t.Errorf("the log does not name the crash:\n%s", &p.stderr)
	}
}

func TestAValueOutOfRangeIsAUsageError(t *testing.T) {
	t.Parallel()
	journal := filepath.Join(t.TempDir(), "journal")
	p := tunable(t, journal, nil, "demo", "--pl", "200,999").finish(exitUsage)
	if _, err := os.Stat(journal); err == nil || !strings.Contains(p.stderr.String(), "the card takes 101 to 450 W") {
		t.Errorf("the first card went through %q\n%s", history(journal, nvmltest.First), &p.stderr)
	}
}
