package main

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"btxminer/bench"
	"btxminer/cmd/btxminer/internal/sweep"
	"btxminer/internal/stats"
	"btxminer/internal/testrig/cudatest"
	"btxminer/internal/testrig/nvmltest"
	"btxminer/internal/testrig/testenv"
)

// A tunable is a machine with two emulated cards that the fake NVML knows.
type tunable struct {
	*nvmltest.Fake
	t   *testing.T
	env []string
	api string
}

// newTunable takes faults that may name the fake's files JOURNAL and UNSTABLE.
func newTunable(t *testing.T, faults ...string) tunable {
	t.Parallel()
	fake := nvmltest.Build(t)
	cards := cudatest.New(t, "8.6,7.5", strings.NewReplacer("JOURNAL", fake.Journal(), "UNSTABLE", fake.Unstable).Replace(strings.Join(faults, ";")))
	return tunable{fake, t, append(cards.Env, "LD_LIBRARY_PATH="+filepath.Dir(cards.Library)+":"+filepath.Dir(fake.Path), "BTXMINER_BACKEND=cuda"), testenv.FreeAddress(t)}
}

// command gets an empty /sys, where a real card may have the same PCI id.
func (m tunable) command(args ...string) *process {
	m.t.Helper()
	hide := []string{"unshare", "--map-root-user", "--mount", "sh", "-c", `mount -t tmpfs none /sys && exec "$@"`, "sh"}
	if said, err := exec.CommandContext(m.t.Context(), hide[0], append(hide[1:], "true")...).CombinedOutput(); err != nil {
		testenv.Missing(m.t, "unshare cannot hide /sys: "+string(said))
	}
	p := command(m.t, args...)
	p.Path, p.Args, p.Env = testenv.Tool(m.t, hide[0]), slices.Concat(hide, p.Args), append(p.Env, m.env...)
	return p
}

func (m tunable) demo(args ...string) *process {
	return m.command(append([]string{"demo", "-a", "kheavyhash", "--duration", "5m", "--api-listen", m.api, "--api-token", testToken}, args...)...)
}

func (m tunable) await(card int32, part string) {
	m.t.Helper()
	testenv.Await(m.t, part, func() bool { return strings.Contains(m.State(card), part) })
}

func (m tunable) wantUntouched() {
	m.t.Helper()
	if m.State(0) != nvmltest.FirstFound || m.State(1) != nvmltest.SecondFound {
		m.t.Errorf("the cards are left with %s and %s", m.State(0), m.State(1))
	}
}

func bothMine(s stats.Snapshot) bool {
	return len(s.Devices) == 2 && s.Devices[0].State == stats.Mining && s.Devices[1].State == stats.Mining
}

func TestSettingsLastAsLongAsACardsWorker(t *testing.T) {
	crash := filepath.Join(t.TempDir(), "crash")
	m := newTunable(t, "open,until=JOURNAL", "crash,card=0,while="+crash+",once="+crash+"ed") // opening an unset card fails
	p := m.demo("--power-limit", "200,180").start()
	awaitState(t, m.api, "both cards", bothMine)
	if err := os.WriteFile(crash, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	awaitState(t, m.api, "the crashed card's return", func(s stats.Snapshot) bool { return bothMine(s) && s.Devices[0].Restarts > 0 })
	p.interrupt(syscall.SIGTERM)

	first, second := strings.Replace(nvmltest.FirstFound, "350250", "200000", 1), strings.Replace(nvmltest.SecondFound, "250000", "180000", 1)
	for pci, want := range map[string][]string{
		nvmltest.First:  {first, nvmltest.FirstFound, first, nvmltest.FirstFound},
		nvmltest.Second: {second, nvmltest.SecondFound},
	} {
		if got := m.History(pci); !slices.Equal(got, want) {
			t.Errorf("%s went through %q, want %q\n%s", pci, got, want, &p.stderr)
		}
	}
}

func TestWhatWasThereComesBackAfterAKillOrACrash(t *testing.T) {
	for signal, mend := range map[syscall.Signal][]string{
		syscall.SIGKILL: {"devices", "--reset"},
		syscall.SIGSEGV: {"demo", "-a", "kheavyhash", "--duration", "10ms"},
	} {
		t.Run(signal.String(), func(t *testing.T) {
			m := newTunable(t)
			p := m.demo("--power-limit", "200", "--memory-offset", "-300", "--fan", "70").start()
			awaitState(t, m.api, "both cards", bothMine)
			second := m.command("demo", "-a", "kheavyhash", "--power-limit", "300").finish(exitFailure)
			m.command("devices", "--reset").finish(exitFailure)
			if !strings.Contains(second.stderr.String(), fmt.Sprint("process ", p.Process.Pid)) {
				t.Errorf("a second miner is told:\n%s", &second.stderr)
			}
			if err := p.Process.Signal(signal); err != nil {
				t.Fatal(err)
			}
			p.finish(-1) // by a signal, and so not with the status of wrong usage
			m.await(0, "mW=200000 core=0 memory=0 offset=15,-300 fans=70,70")
			m.command(mend...).finish(exitSuccess)
			m.wantUntouched()
		})
	}
}

func TestARefusedStartTouchesNoCard(t *testing.T) {
	m := newTunable(t)
	if p := m.demo("--pl", "200,999").finish(exitUsage); !strings.Contains(p.stderr.String(), "the card takes 101 to 450 W") {
		t.Error(&p.stderr)
	}
	m.demo("--pl", "200", "--pl", "220").finish(exitUsage)
	taken, err := net.Listen("tcp", m.api)
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	if m.demo("--pl", "200").finish(exitFailure); m.Changes() > 0 {
		t.Errorf("the first card went through %q", m.History(nvmltest.First))
	}
}

func TestTroubleInNVMLCostsOnlyItsCard(t *testing.T) {
	for name, c := range map[string]struct {
		calls  string
		result int32
		first  func(stats.Device) bool
	}{
		"a reading crashes": {"nvmlDeviceGetPowerUsage", nvmltest.Crash, func(d stats.Device) bool { return d.State == stats.Mining && d.Watts == nil }},
		"a setter crashes":  {"nvmlDeviceSetPower", nvmltest.Crash, func(d stats.Device) bool { return d.State == stats.LeftOut && strings.Contains(d.Reason, "SIGABRT") }},
		"a setter hangs":    {"nvmlDeviceSetPower", nvmltest.Hang, func(d stats.Device) bool { return d.State != stats.Mining }},
	} {
		t.Run(name, func(t *testing.T) {
			m := newTunable(t)
			m.Confine(0)
			m.Fail(c.calls, 0, c.result)
			p := m.demo("--power-limit", "200").start()
			awaitState(t, m.api, "the other card", func(s stats.Snapshot) bool {
				return len(s.Devices) == 2 && c.first(s.Devices[0]) && s.Devices[1].State == stats.Mining && s.Devices[1].Watts != nil
			})
			m.Fail("", 0, 0)
			awaitState(t, m.api, "the card's return", func(s stats.Snapshot) bool { return bothMine(s) && s.Devices[0].Watts != nil })
			p.interrupt(syscall.SIGTERM)
			m.wantUntouched()
		})
	}
}

func TestAFixedFanNeverCooksACard(t *testing.T) {
	m := newTunable(t)
	p := m.demo("--fan", "40", "--temp-limit", "85", "--memory-temp-limit", "104").start() // the second card has no fan
	awaitState(t, m.api, "both cards", bothMine)
	for _, danger := range []struct{ begin, end func() }{
		{func() { m.Heat(0, 85, 84) }, func() { m.Heat(0, 67, 84) }},
		{func() { m.Heat(0, 67, 104) }, func() { m.Heat(0, 67, 84) }},
		{func() { m.Fail("nvmlDeviceGetTemperature", 0, 999) }, func() { m.Fail("", 0, 0) }},
		{func() { order(t, m.api, "/pause?device=cuda:0") }, func() { order(t, m.api, "/resume") }},
	} {
		danger.begin()
		m.await(0, "fans=-1,-1")
		danger.end()
		m.await(0, "fans=40,40")
	}
	p.interrupt(syscall.SIGTERM)
	m.wantUntouched()
}

func TestBenchShowsWattsAndTriesPerJoule(t *testing.T) {
	m := newTunable(t)
	got := results[bench.Result](m.command("bench", "-a", "kheavyhash", "--duration", "1s", "--power-limit", "200,150", "--json").finish(exitSuccess))[0]
	for i, watts := range []float64{200, 150} {
		if d := got.Devices[i]; max(d.Watts-watts, watts-d.Watts) > 0.01 || d.TriesPerJoule != d.Rate/d.Watts {
			t.Errorf("got %+v", d)
		}
	}
}

func TestASweepStopsACardAtItsFirstWrongAnswer(t *testing.T) {
	m := newTunable(t, "flip,card=0,while=UNSTABLE")
	p := m.command("bench", "-a", "kheavyhash", "--sweep", "memory-offset=1000:3000:1000", "--duration", "300ms", "--power-limit", "200", "--json").finish(exitSuccess)
	report := results[sweep.Report](p)[0]
	first, second := report.Cards[0], report.Cards[1]
	if len(first.Steps) != 2 || first.Steps[1].WrongAnswers != 1 || *first.Fastest != 1000 || len(second.Steps) != 3 || second.Steps[2].TriesPerJoule == 0 {
		t.Errorf("got %s", &p.stdout)
	}
	m.wantUntouched()
	pasted := command(t, "demo", "--dry-run", "-c", save(t, filepath.Join(t.TempDir(), "rig.yaml"), report.Thriftiest)).finish(exitSuccess)
	if !strings.Contains(pasted.stdout.String(), "memory-offset") || !strings.Contains(report.Fastest, `{pci: "0000:01:00.0", power-limit: 200, memory-offset: 1000}`) {
		t.Errorf("%s reads as %s", report.Fastest, &pasted.stdout)
	}
}

func TestASweepThatIsStoppedReportsAndRestores(t *testing.T) {
	m := newTunable(t)
	p := m.command("bench", "-a", "kheavyhash", "--sweep", "power-limit=100:400:50", "--duration", "300ms").start()
	m.await(0, "mW=250000")
	p.interrupt(os.Interrupt)
	m.wantUntouched()
	for _, want := range []string{"the card takes 101 to 450 W", "150 W", "#", "fastest", "thriftiest", "cards:"} {
		if !strings.Contains(p.stdout.String(), want) {
			t.Errorf("no %q in\n%s", want, &p.stdout)
		}
	}
}
