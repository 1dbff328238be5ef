package overclock

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device"
	"btxminer/device/internal/nvml"
	"btxminer/internal/hardware"
	"btxminer/internal/testrig/nvmltest"
)

func firstWith(from, to string) string { return strings.Replace(nvmltest.FirstFound, from, to, 1) }

func TestCardsAreSetAndRestored(t *testing.T) {
	const setFirst, setSecond = "mW=200000 core=1500 memory=810 offset=-50,1200 fans=70,70", "mW=200000 core=1400 memory=0 offset=0,0 fans=-1,-1"
	for name, without := range nvmltest.Drivers() {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, nvmltest.Build(t, without...), nil)
			m, err := r.start("power-limit=200 core-clock=1400,_,1500 memory-clock=_,_,810 core-offset=_,_,-50 memory-offset=_,_,1200 fan=_,60,70", second, radeon, first)
			must(t, err)
			r.wantNVIDIA(setFirst, setSecond)
			r.wantRadeon(map[string]string{powerCap: "200000000", fanMode: "1", fanDuty: "153"})

			must(t, m.Apply(t.Context(), first))
			m.Restore(first) // as after a crash
			r.wantNVIDIA(nvmltest.FirstFound, setSecond)
			must(t, m.Apply(t.Context(), first))
			r.wantNVIDIA(setFirst, setSecond)

			m.Close()
			if err := m.Apply(t.Context(), first); !errors.Is(err, os.ErrClosed) {
				t.Errorf("Apply after Close gives %v", err)
			}
			r.wantNVIDIA(nvmltest.FirstFound, nvmltest.SecondFound)
			r.wantRadeon(map[string]string{fanDuty: "153"}) // which the driver overrides
			left, _ := recorded(r.records)
			if log := r.log.String(); !strings.Contains(log, "msg=tuned device=opencl:2 fan=60 power-limit=200\n") || strings.Contains(log, "WARN") || len(left) > 0 {
				t.Errorf("there are records of %v, and the log has %s", left, log)
			}
		})
	}
}

func TestNothingIsTouchedUnlessAsked(t *testing.T) {
	for _, lists := range []string{"", "fan=0 power-limit=_ memory-temp-limit=100"} {
		dir := t.TempDir()
		m := New(nil, dir, slog.Default()) // to use the driver would panic
		must(t, errors.Join(m.Start(t.Context(), want(t, lists, first)), m.Apply(t.Context(), first)))
		m.Observe(first, hardware.Reading{}, true)
		m.Close()
		if files, _ := os.ReadDir(dir); len(files) > 0 {
			t.Errorf("%q left %v", lists, files)
		}
	}
}

func TestAValueThatNoCardTakesChangesNothing(t *testing.T) {
	r := newRig(t, nvmltest.Build(t), nil)
	for lists, reason := range map[string]string{
		"power-limit=200,200,451": "cuda:1 (old): cannot set --power-limit 451: the card takes 101 to 450 W",
		"power-limit=90,200,200":  "opencl:2 (Radeon): cannot set --power-limit 90: the card takes 91 to 250 W",
		"core-clock=_,1500,3106":  "takes 210 to 3105 MHz",
		"core-offset=_,100,-501":  "takes -500 to 1000 MHz",
		"memory-offset=7000,_,_":  "only --power-limit and --fan",
		"memory-clock=_,_,30000":  "begins with GeForce 30",
	} {
		if _, err := r.start(lists, radeon, first, second); !errors.Is(err, ErrRefused) || !strings.Contains(err.Error(), reason) || r.Changes() != 0 {
			t.Errorf("%s: %d changes and error %v, want %q", lists, r.Changes(), err, reason)
		}
		r.wantRadeon(nil)
	}
}

func TestACardThatCannotTakeAValueCostsOnlyItself(t *testing.T) {
	r := newRig(t, nvmltest.Build(t), nil)
	m, err := r.start("fan=70 memory-clock=810 memory-offset=500 power-limit=300", first, second, radeon)
	must(t, err)
	r.wantNVIDIA("mW=300000 core=0 memory=810 offset=15,500 fans=70,70", "mW=300000 core=0 memory=0 offset=0,0 fans=-1,-1")
	if err := m.Apply(t.Context(), radeon); !strings.Contains(fmt.Sprint(err), "takes 91 to 250 W") || !strings.Contains(r.log.String(), "it has no fan") {
		t.Errorf("the Radeon gives %v, and the log has %s", err, &r.log)
	}
	r.wantRadeon(map[string]string{fanDuty: "179"})
}

func TestMissingRightsAreRefused(t *testing.T) {
	r := newRig(t, nvmltest.Build(t), nil)
	r.Fail("nvmlDeviceSet", 0, int32(nvml.ErrNoPermission))
	if _, err := r.start("power-limit=200", radeon, first); !errors.Is(err, ErrRefused) || !strings.Contains(err.Error(), "it takes root") || r.Changes() != 0 {
		t.Errorf("%d changes and error %v", r.Changes(), err)
	}
	r.wantRadeon(nil)
	if left, _ := recorded(r.records); len(left) > 0 || strings.Contains(r.log.String(), "WARN") {
		t.Errorf("there are records of %v, and the log has %s", left, &r.log)
	}
}

func TestALostCardIsItsOwnLoss(t *testing.T) {
	r := newRig(t, nvmltest.Build(t), nil)
	r.Fail("nvmlDevice", 0, int32(nvml.ErrLost))
	m, err := r.start("power-limit=200", first, radeon)
	must(t, err)
	r.wantRadeon(map[string]string{powerCap: "200000000"})
	if err := m.Apply(t.Context(), first); !strings.Contains(fmt.Sprint(err), "fallen off the bus") {
		t.Errorf("Apply gives %v", err)
	}
	r.Fail("", 0, 0)
	must(t, m.Apply(t.Context(), first))

	r.Fail("nvmlDevice", 0, int32(nvml.ErrLost))
	if m.Restore(first); !strings.Contains(r.log.String(), "--power-limit stays as the miner set it: the card has fallen off the bus") {
		t.Errorf("the log has %s", &r.log)
	}
	r.Fail("", 0, 0)
	must(t, m.Apply(t.Context(), first))
	m.Close()
	r.wantNVIDIA(nvmltest.FirstFound, nvmltest.SecondFound)
}

func TestNewSettingsChangeOnlyWhatDiffers(t *testing.T) {
	r := newRig(t, nvmltest.Build(t), nil)
	m, err := r.start("power-limit=200 core-offset=100 core-clock=1500", first)
	must(t, err)
	before := r.Changes()
	m.Set(want(t, "power-limit=220 core-clock=1500", first))
	m.following.Wait()
	if r.wantNVIDIA(firstWith("350250 core=0", "220000 core=1500"), nvmltest.SecondFound); r.Changes() != before+2 {
		t.Errorf("it made %d changes", r.Changes()-before)
	}
	m.Set(nil)
	m.following.Wait()
	r.wantNVIDIA(nvmltest.FirstFound, nvmltest.SecondFound)
	_, err = r.start("fan=auto", first) // the card is free for another
	must(t, err)
	r.wantNVIDIA(firstWith("-1,45", "-1,-1"), nvmltest.SecondFound)
}

func TestWhatAKilledRunLeftIsRestored(t *testing.T) {
	for name, c := range map[string]struct {
		edit   func(record string) string
		wanted string
	}{
		"at the next start":       {func(s string) string { return s }, nvmltest.FirstFound},
		"not after a reboot":      {func(s string) string { return strings.Replace(s, `"boot": "`, `"boot": "earlier`, 1) }, firstWith("350250", "200000")},
		"not from a later format": {func(s string) string { return strings.Replace(s, `"version": 1`, `"version": 2`, 1) }, firstWith("350250", "200000")},
		"from version 1": {func(string) string {
			return `{"version": 1, "boot": "` + bootID() + `", "process": 1, "backend": "cuda", "pci": "0000:01:00.0", "name": "x", "originals": {"power-limit": [333000]}}`
		}, firstWith("350250", "333000")},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, nvmltest.Build(t), nil)
			killed, err := r.start("power-limit=200", first)
			must(t, err)
			killed.kill()
			path := recordPath(r.records, first.PCI)
			content, err := os.ReadFile(path)
			must(t, errors.Join(err, os.WriteFile(path, []byte(c.edit(string(content))), 0o600)))
			_, err = r.start("")
			must(t, err)
			r.wantNVIDIA(c.wanted, nvmltest.SecondFound)
		})
	}
}

func FuzzRecord(f *testing.F) {
	f.Add(`{"version": 1, "pci": "0000:01:00.0", "originals": {"fan": [-1, 45], "power-limit": [1]}}`)
	f.Fuzz(func(t *testing.T, content string) {
		path := recordPath(t.TempDir(), first.PCI)
		must(t, os.WriteFile(path, []byte(content), 0o600))
		r, err := readRecord(path)
		for name, state := range r.Originals {
			if s, _ := Named(name); err == nil && (s < 0 || s >= controlCount || len(state) == 0) {
				t.Errorf("%q is taken with %v", name, state)
			}
		}
	})
}

func TestOneProcessAtATimeSetsACard(t *testing.T) {
	r := newRig(t, nvmltest.Build(t), nil)
	_, err := r.start("power-limit=200", second)
	must(t, err)
	if _, err := r.start("power-limit=300", first, second); !errors.Is(err, ErrTaken) || !strings.Contains(err.Error(), fmt.Sprint("process ", os.Getpid())) {
		t.Errorf("got %v", err)
	}
	bystander, err := r.start("", second)
	must(t, err)
	if bystander.Close(); r.Changes() != 1 {
		t.Errorf("there were %d changes", r.Changes())
	}
}

func TestAFixedFanIsHandedBackWhileItCouldCookTheCard(t *testing.T) {
	r := newRig(t, nvmltest.Build(t), nil)
	m, err := r.start("fan=40", first)
	must(t, err)
	cool := hardware.Reading{Temperature: hardware.Known(60)}
	for _, step := range []struct {
		reading hardware.Reading
		held    bool
		fans    string
	}{{cool, false, "40,40"}, {hardware.Reading{}, false, "-1,-1"}, {cool, false, "40,40"}, {cool, true, "-1,-1"}, {cool, false, "40,40"}} {
		m.Observe(first, step.reading, step.held)
		m.following.Wait()
		r.wantNVIDIA(firstWith("-1,45", step.fans), nvmltest.SecondFound)
	}
	m.Close()
	r.wantNVIDIA(nvmltest.FirstFound, nvmltest.SecondFound)
}

// The card is a model: 300 W into 600 J/K, and a cooler that takes more the faster it turns.
func TestAFanTargetIsHeld(t *testing.T) {
	for _, c := range []struct {
		lists            string
		celsius, slowest float64
	}{{"fan-target=65", 65, 30}, {"fan-target=75", 75, 30}, {"fan-target=75 fan=80", 58.3, 80}, {"fan-target=40", 53.6, 30}} {
		var fan fanControl
		wanted, celsius := want(t, c.lists, first)[first], 35.0
		for reading := range 600 {
			fan.observe(wanted, hardware.Known(float64(int(celsius+0.5))), false)
			percent := float64(fan.value(wanted).N)
			celsius += 2 * (300 - (celsius-25)*(3+0.075*percent)) / 600
			if percent < c.slowest || percent > 100 || celsius > c.celsius+6 || reading > 400 && max(celsius-c.celsius, c.celsius-celsius) > 1 {
				t.Fatalf("%s: %.1f °C at %v%% after %d readings", c.lists, celsius, percent, reading)
			}
		}
	}
}

func TestCardsThatCannotBeSet(t *testing.T) {
	for reason, info := range map[string]device.Info{"no PCI id": {GPU: true}, "only NVIDIA's cards": radeon} {
		if _, err := newRig(t, nil, map[string]string{"vendor": "0x8086"}).start("fan=70", info); !strings.Contains(fmt.Sprint(err), reason) {
			t.Errorf("error %v, want %q", err, reason)
		}
	}
}

func TestRadeonFans(t *testing.T) {
	floor := func(found string) string { return "FAN_MINIMUM_PWM:\n" + found + "\nOD_RANGE:\nMINIMUM_PWM: 23 100" }
	for name, c := range map[string]struct{ found, set, restored map[string]string }{
		"fixed by its owner":      {map[string]string{fanMode: "1"}, map[string]string{fanDuty: "255"}, nil},
		"with a floor":            {map[string]string{fanFloor: floor("35")}, map[string]string{fanFloor: "100\nc"}, map[string]string{fanFloor: "35\nc"}},
		"with the firmware's own": {map[string]string{fanFloor: floor("0")}, map[string]string{fanFloor: "100\nc"}, map[string]string{fanFloor: "r\nc"}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, nil, c.found)
			m, err := r.start("fan=100", radeon)
			must(t, err)
			r.wantRadeon(c.set)
			m.Close()
			r.wantRadeon(c.restored)
		})
	}
}

// A hangingDriver answers for every card but the first.
type hangingDriver struct{ changes atomic.Int32 }

func (d *hangingDriver) Do(ctx context.Context, q Request) (Reply, error) {
	if q.Card == first {
		<-ctx.Done()
		return Reply{}, ctx.Err()
	} else if q.Value.asked() || q.State != nil {
		d.changes.Add(1)
	}
	return Reply{Range: Range{1, 300, State{300}}}, nil
}

func TestAHungDriverHoldsUpNoOtherCard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		driver, began := new(hangingDriver), time.Now()
		m := New(driver, t.TempDir(), slog.New(slog.DiscardHandler))
		must(t, m.Start(t.Context(), want(t, "power-limit=200", first, second, radeon)))
		if time.Since(began) > grace || driver.changes.Load() != 2 {
			t.Errorf("%d cards were set in %v", driver.changes.Load(), time.Since(began))
		}
		if err := m.Apply(t.Context(), first); !errors.Is(err, errNoAnswer) {
			t.Errorf("got %v", err)
		}
		began = time.Now()
		if m.Close(); time.Since(began) > restoreTime || driver.changes.Load() != 4 {
			t.Errorf("%d changes, and closed in %v", driver.changes.Load(), time.Since(began))
		}
	})
}
