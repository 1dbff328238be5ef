package miner

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spf13/pflag"

	"btxminer/cmd/btxminer/internal/backends"
	"btxminer/config"
	"btxminer/device"
	"btxminer/device/overclock"
	"btxminer/device/sensors"
	"btxminer/internal/hardware"
	"btxminer/internal/testrig/testenv"
)

// A fakeCard never gets a job.
type fakeCard struct {
	device.Engine
	index int
}

func (c fakeCard) Info() device.Info {
	return device.Info{Backend: "cuda", Index: c.index, PCI: fmt.Sprintf("0000:0%d:00.0", c.index+1), GPU: true}
}
func (c fakeCard) Open() (device.Engine, error) { return c, nil }
func (fakeCard) Close() error                   { return nil }

// A rig is a running miner, and its sensors, overclocker and log.
type rig struct {
	*Miner
	t *testing.T

	mu        sync.Mutex
	reading   *sensors.Reading // nil hangs the driver
	fanToCard bool
	calls     []string
	log       testenv.Output
}

func (r *rig) with(do func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	do()
}

func (r *rig) note(call string) { r.with(func() { r.calls = append(r.calls, call) }) }

func (r *rig) Read(ctx context.Context, _ string) (sensors.Reading, error) {
	var reading *sensors.Reading
	if r.with(func() { reading = r.reading }); reading == nil {
		<-ctx.Done()
		return sensors.Reading{}, ctx.Err()
	}
	return *reading, nil
}

func (*rig) Close() error        { return nil }
func (r *rig) Forget(pci string) { r.note("forget " + pci) }

type overclocker struct{ *rig }

func (overclocker) Set(overclock.Wanted)       {}
func (o overclocker) Restore(info device.Info) { o.note("restore " + info.ID()) }
func (o overclocker) Apply(_ context.Context, info device.Info) error {
	o.note("apply " + info.ID())
	return nil
}

func (o overclocker) Observe(_ device.Info, _ hardware.Reading, held bool) {
	o.with(func() { o.fanToCard = held })
}

func start(t *testing.T, plan Plan) *rig {
	r := &rig{t: t, reading: &sensors.Reading{}}
	r.Miner = New(Options{Log: slog.New(slog.NewTextHandler(&r.log, nil)), Sensors: r, Overclock: overclocker{r}})
	r.Apply(plan)
	ended := make(chan error)
	go func() { ended <- r.Run(t.Context()) }()
	t.Cleanup(func() {
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	return r
}

func planOf(t *testing.T, settings config.Card, cards []int, steering ...string) (plan Plan) {
	for _, index := range cards {
		plan.Cards = append(plan.Cards, Card{backends.Found{Device: fakeCard{index: index}}, settings})
	}
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	plan.Steering.Declare(flags)
	if err := flags.Parse(steering); err != nil {
		t.Fatal(err)
	}
	return plan
}

func (r *rig) holds() string {
	var all [][]hardware.Hold
	for _, d := range r.Snapshot().Devices {
		all = append(all, d.Holds)
	}
	return fmt.Sprint(all)
}

func (r *rig) wantHolds(after time.Duration, want string) {
	r.t.Helper()
	time.Sleep(after)
	if synctest.Wait(); r.holds() != want {
		r.t.Errorf("at %s the holds are %s, want %s", time.Now().Format(time.TimeOnly), r.holds(), want)
	}
}

func TestAHotCardPausesAndHasItsFanUntilItHasCooled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		settings := config.Card{TempLimit: 80}
		settings.Overclock[overclock.MemoryTempLimit] = overclock.Number(100)
		r := start(t, planOf(t, settings, []int{0}))
		for _, step := range []struct {
			core, memory float64 // a core of zero hangs the driver
			hot          bool
		}{{79, 99, false}, {80, 80, true}, {71, 80, true}, {0, 0, true}, {70, 80, false}, {0, 0, false}, {60, 100, true}, {60, 91, true}, {60, 90, false}} {
			r.with(func() {
				if r.reading = nil; step.core > 0 {
					r.reading = &sensors.Reading{Temperature: sensors.Known(step.core), MemoryTemperature: sensors.Known(step.memory)}
				}
			})
			r.wantHolds(2*sensorDeadline, map[bool]string{true: "[[heat]]", false: "[[]]"}[step.hot])
			if d := r.Snapshot().Devices[0]; (d.Celsius == nil) != (step.core == 0) || r.fanToCard != step.hot {
				t.Errorf("%+v: got %+v, and the card has its fan: %v", step, d, r.fanToCard)
			}
		}
	})
}

func TestACardWithoutSensorsDrawsOneWarning(t *testing.T) {
	for limit, want := range map[int]int{90: 1, 0: 0} {
		synctest.Test(t, func(t *testing.T) {
			r := start(t, planOf(t, config.Card{TempLimit: limit}, []int{0}))
			if r.wantHolds(time.Minute, "[[]]"); strings.Count(r.log.String(), "--temp-limit cannot act") != want {
				t.Errorf("with a limit of %d:\n%s", limit, &r.log)
			}
		})
	}
}

func TestEachHoldLastsByItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		soon := time.Now().Add(time.Hour)
		times := "--pause-during=" + soon.Format("15:04-") + soon.Add(time.Hour).Format("15:04")
		r := start(t, planOf(t, config.Card{}, []int{0, 1}, times))
		if r.SetPaused("02:00.0", true) != nil || !strings.Contains(fmt.Sprint(r.SetPaused("cuda:7", true)), "this rig has cuda:0, cuda:1") {
			t.Error("cards are not found by name")
		}
		r.wantHolds(time.Hour-time.Second, "[[] [user]]")
		r.wantHolds(2*time.Second, "[[clock] [user clock]]")
		_ = r.SetPaused("", false)
		r.Apply(planOf(t, config.Card{}, []int{0, 1, 2}, times))
		r.wantHolds(0, "[[clock] [clock] [clock]]")
		r.wantHolds(time.Hour, "[[] [] []]")
	})
}

func TestAPlanDisturbsOnlyTheCardsThatItChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := start(t, planOf(t, config.Card{}, []int{0, 1}))
		synctest.Wait()
		r.calls = nil
		r.Apply(planOf(t, config.Card{TempLimit: 70}, []int{0, 2}))
		r.wantHolds(time.Second, "[[] []]")
		if slices.Sort(r.calls); !slices.Equal(r.calls, []string{"apply cuda:2", "forget 0000:02:00.0", "restore cuda:1"}) {
			t.Errorf("got %q", r.calls)
		}
	})
}

func needShell(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the commands are for sh")
	}
}

func TestARigMinesOnlyWhileItsCommandSaysYes(t *testing.T) {
	needShell(t)
	r := start(t, planOf(t, config.Card{}, []int{0}, "--mine-if=exit 1"))
	if r.holds() != "[[command]]" {
		t.Errorf("before the first answer the holds are %s", r.holds())
	}
	for _, step := range [][2]string{{"true", "[[]]"}, {"false", "[[command]]"}, {"", "[[]]"}} {
		r.Apply(planOf(t, config.Card{}, []int{0}, "--mine-if="+step[0]))
		testenv.Await(t, "the holds "+step[1], func() bool { return r.holds() == step[1] })
	}
}

func TestACommandThatHangsIsEndedWithItsChildren(t *testing.T) {
	needShell(t)
	late := filepath.Join(t.TempDir(), "late")
	if yes, err := ask(t.Context(), "(sleep 0.4; touch "+late+") & wait", 50*time.Millisecond); yes || !strings.Contains(fmt.Sprint(err), "ended after") {
		t.Errorf("got %v, %v", yes, err)
	}
	if yes, err := ask(t.Context(), "no-such-program-here", time.Minute); yes || !strings.Contains(fmt.Sprint(err), "cannot find") {
		t.Errorf("got %v, %v", yes, err)
	}
	time.Sleep(600 * time.Millisecond)
	if _, err := os.Stat(late); err == nil {
		t.Error("the command's child lived on")
	}
}
