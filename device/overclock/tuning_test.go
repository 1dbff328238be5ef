package overclock

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device"
	"btxminer/device/internal/nvml"
	"btxminer/internal/testrig/nvmltest"
)

var (
	first  = device.Info{Backend: "cuda", Index: 0, Name: "new", PCI: nvmltest.First, GPU: true}
	second = device.Info{Backend: "cuda", Index: 1, Name: "old", PCI: nvmltest.Second, GPU: true}
	radeon = device.Info{Backend: "opencl", Index: 2, Name: "Radeon", PCI: "0000:0a:00.0", GPU: true}
	cpu    = device.Info{Backend: "cpu"}
)

// wish reads settings such as "fan=70 power-limit=200,_".
func wish(t *testing.T, text string) (wishes Wishes) {
	t.Helper()
	for field := range strings.FieldsSeq(text) {
		name, list, _ := strings.Cut(field, "=")
		setting := Setting(slices.IndexFunc(settings[:], func(s struct{ flag, unit string }) bool { return s.flag == name }))
		values, err := setting.Parse(list)
		must(t, err)
		wishes[setting] = values
	}
	return wishes
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

const (
	powerCap = "hwmon/hwmon4/power1_cap"
	fanMode  = "hwmon/hwmon4/pwm1_enable"
	fanDuty  = "hwmon/hwmon4/pwm1"
	fanFloor = "gpu_od/fan_ctrl/fan_minimum_pwm"
)

// A rig has a Radeon in a directory of its own, and may have the fake NVML's two cards.
type rig struct {
	*nvmltest.Fake
	t     *testing.T
	sysfs string
	files map[string]string
	log   strings.Builder
}

func newRig(t *testing.T, fake *nvmltest.Fake, files map[string]string) *rig {
	r := &rig{Fake: fake, t: t, sysfs: t.TempDir(), files: map[string]string{
		"vendor": "0x1002", powerCap: "203500000", powerCap + "_min": "90500000", powerCap + "_max": "250000000", fanMode: "2", fanDuty: "80",
	}}
	maps.Copy(r.files, files)
	for name, content := range r.files {
		must(t, os.MkdirAll(filepath.Dir(r.path(name)), 0o700))
		must(t, os.WriteFile(r.path(name), []byte(content+"\n"), 0o600))
	}
	return r
}

func (r *rig) path(name string) string { return filepath.Join(r.sysfs, radeon.PCI, name) }

func (r *rig) start(wishes string, chosen ...device.Info) (*Tuner, error) {
	library := nvml.At("libabsent.so.1")
	if r.Fake != nil {
		library = nvml.At(r.Path)
	}
	tuner := newTuner(wish(r.t, wishes), slog.New(slog.NewTextHandler(&r.log, nil)), machine{library, r.sysfs}.find)
	return tuner, tuner.Start(r.t.Context(), chosen)
}

// wantRadeon checks that the Radeon's files differ from the start in just these.
func (r *rig) wantRadeon(changed map[string]string) {
	r.t.Helper()
	want := maps.Clone(r.files)
	maps.Copy(want, changed)
	for name, content := range want {
		if got, _ := attribute(r.path(name)).read(); got != content {
			r.t.Errorf("%s holds %q, want %q", name, got, content)
		}
	}
}

func (r *rig) wantNVIDIA(states ...string) {
	r.t.Helper()
	if got := []string{r.State(0), r.State(1)}; !slices.Equal(got, states) {
		r.t.Errorf("the cards have %q, want %q", got, states)
	}
}

func TestCardsAreTunedAndRestored(t *testing.T) {
	const tunedFirst, tunedSecond = "mW=200000 core=1500 memory=810 offset=-50 fans=70,70", "mW=200000 core=1400 memory=0 offset=0 fans=-1,-1"
	r := newRig(t, nvmltest.Build(t), nil)
	tuner, err := r.start("power-limit=200 core-clock=1400,_,1500 memory-clock=_,_,810 core-offset=_,_,-50 fan=_,60,70", second, radeon, first)
	must(t, err)
	r.wantNVIDIA(tunedFirst, tunedSecond)
	r.wantRadeon(map[string]string{powerCap: "200000000", fanMode: "1", fanDuty: "153"})

	must(t, tuner.Apply(t.Context(), first))
	tuner.Restore(first) // as after a crash
	r.wantNVIDIA(nvmltest.FirstFound, tunedSecond)
	must(t, tuner.Apply(t.Context(), first))
	r.wantNVIDIA(tunedFirst, tunedSecond)

	tuner.Close()
	if err := tuner.Apply(t.Context(), first); !errors.Is(err, os.ErrClosed) {
		t.Errorf("Apply after Close gives %v", err)
	}
	r.wantNVIDIA(nvmltest.FirstFound, nvmltest.SecondFound)
	r.wantRadeon(map[string]string{fanDuty: "153"}) // which the driver overrides
	if want := "msg=tuned device=opencl:2 fan=60 power-limit=200\n"; !strings.Contains(r.log.String(), want) || strings.Contains(r.log.String(), "WARN") {
		t.Errorf("the log has %s", &r.log)
	}
}

func TestNothingIsTouchedUnlessAsked(t *testing.T) {
	for _, wishes := range []string{"", "fan=0 power-limit=_,_,_"} {
		tuner := newTuner(wish(t, wishes), nil, nil) // to use either would panic
		must(t, errors.Join(tuner.Start(t.Context(), []device.Info{first}), tuner.Apply(t.Context(), first)))
		tuner.Restore(first)
		tuner.Close()
	}
}

func TestAMistakeChangesNothing(t *testing.T) {
	r := newRig(t, nvmltest.Build(t), nil)
	for wishes, want := range map[string]string{
		"power-limit=200,200,451":  "cuda:1 (old): cannot set --power-limit 451: the card takes 101 to 450 W",
		"power-limit=90,200,200":   "opencl:2 (Radeon): cannot set --power-limit 90: the card takes 91 to 250 W",
		"power-limit=200,200":      "--power-limit lists 2 values, but the number of cards in use is 3",
		"fan=70,29,_":              "takes 30 to 100%",
		"fan=70":                   "cuda:1 (old): cannot set --fan 70: the card does not support it (NVML error 3): it has no fan",
		"core-clock=_,1500,3106":   "takes 210 to 3105 MHz",
		"core-clock=1500":          "only --power-limit and --fan",
		"memory-clock=_,810,810":   "begins with GeForce 30",
		"core-offset=_,100,-501":   "takes -500 to 1000 MHz",
		"fan=70,_,_ core-offset=0": "only --power-limit and --fan",
	} {
		if _, err := r.start(wishes, radeon, first, second); err == nil || !strings.Contains(err.Error(), want) || r.Changes() != 0 {
			t.Errorf("%s: %d changes and error %v, want %q", wishes, r.Changes(), err, want)
		}
		r.wantRadeon(nil)
	}
}

func TestMissingRightsChangeNothing(t *testing.T) {
	r := newRig(t, nvmltest.Build(t), nil)
	r.Fail("nvmlDeviceSet", 0, int32(nvml.ErrNoPermission))
	long := time.Unix(1e9, 0)
	must(t, os.Chtimes(r.path(powerCap), long, long))
	_, err := r.start("power-limit=200", radeon, first)
	if info, _ := os.Stat(r.path(powerCap)); !strings.Contains(fmt.Sprint(err), "it takes root") || r.Changes() != 0 || !info.ModTime().Equal(long) {
		t.Errorf("%d changes, the Radeon's last at %v, and error %v", r.Changes(), info.ModTime(), err)
	}

	r.Fail("", 0, 0)
	must(t, os.Remove(r.path(fanDuty)))
	must(t, os.Mkdir(r.path(fanDuty), 0o700)) // which not even root can write
	if _, err := r.start("fan=70", first, radeon); err == nil || r.Changes() != 0 {
		t.Errorf("%d changes and error %v", r.Changes(), err)
	}
}

func TestALateRefusalUndoesTheRest(t *testing.T) {
	r := newRig(t, nvmltest.Build(t), nil)
	r.Fail("nvmlDeviceSetGpuLockedClocks", 1, int32(nvml.ErrInvalidArgument))
	if _, err := r.start("power-limit=200 core-clock=1500", first, second); !errors.Is(err, nvml.ErrInvalidArgument) || r.Changes() != 6 {
		t.Errorf("%d changes and error %v", r.Changes(), err)
	}
	r.wantNVIDIA(nvmltest.FirstFound, nvmltest.SecondFound)
}

func TestALostCardIsItsOwnLoss(t *testing.T) {
	r := newRig(t, nvmltest.Build(t), nil)
	r.Fail("nvmlDevice", 0, int32(nvml.ErrLost))
	tuner, err := r.start("power-limit=200", first, radeon)
	must(t, err)
	r.wantRadeon(map[string]string{powerCap: "200000000"})
	if err := tuner.Apply(t.Context(), first); !errors.Is(err, nvml.ErrLost) {
		t.Errorf("Apply gives %v", err)
	}
	r.Fail("", 0, 0)
	must(t, tuner.Apply(t.Context(), first))

	r.Fail("nvmlDevice", 0, int32(nvml.ErrLost))
	if tuner.Restore(first); !strings.Contains(r.log.String(), "--power-limit stays at 200: the card has fallen off the bus") {
		t.Errorf("the log has %s", &r.log)
	}
	r.Fail("", 0, 0)
	must(t, tuner.Apply(t.Context(), first))
	tuner.Close()
	r.wantNVIDIA(nvmltest.FirstFound, nvmltest.SecondFound)
}

func TestCardsMayComeLate(t *testing.T) {
	r := newRig(t, nil, nil)
	tuner, err := r.start("power-limit=200", cpu)
	if err != nil || !strings.Contains(r.log.String(), "no GPU") {
		t.Errorf("error %v, and the log has %s", err, &r.log)
	}
	for range 2 {
		must(t, tuner.Start(t.Context(), []device.Info{cpu, radeon}))
		r.wantRadeon(map[string]string{powerCap: "200000000"})
	}
	tuner.Close()
	r.wantRadeon(nil)
}

func TestCardsThatCannotBeTuned(t *testing.T) {
	for want, info := range map[string]device.Info{"no PCI id": {GPU: true}, "only NVIDIA's cards": radeon} {
		if _, err := newRig(t, nil, map[string]string{"vendor": "0x8086"}).start("fan=70", info); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestRadeonFans(t *testing.T) {
	floor := func(found string) string { return "FAN_MINIMUM_PWM:\n" + found + "\nOD_RANGE:\nMINIMUM_PWM: 23 100" }
	for name, c := range map[string]struct{ found, tuned, restored map[string]string }{
		"fixed by its owner":      {map[string]string{fanMode: "1"}, map[string]string{fanDuty: "255"}, nil},
		"with a floor":            {map[string]string{fanFloor: floor("35")}, map[string]string{fanFloor: "100\nc"}, map[string]string{fanFloor: "35\nc"}},
		"with the firmware's own": {map[string]string{fanFloor: floor("0")}, map[string]string{fanFloor: "100\nc"}, map[string]string{fanFloor: "r\nc"}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, nil, c.found)
			tuner, err := r.start("fan=100", radeon)
			must(t, err)
			r.wantRadeon(c.tuned)
			tuner.Close()
			r.wantRadeon(c.restored)
		})
	}
}

// A slowCard's driver holds each change until release closes.
type slowCard struct {
	release chan struct{}
	watts   atomic.Int64
}

func (s *slowCard) control(Setting) (control, error) {
	set := func(watts int) error {
		<-s.release
		s.watts.Store(int64(watts))
		return nil
	}
	return control{High: 300, Set: set, Restore: func() error { return set(300) }}, nil
}

func TestAHungDriverHoldsUpNothingForLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hung, sound := &slowCard{release: make(chan struct{})}, &slowCard{release: make(chan struct{})}
		close(sound.release)
		tuner := newTuner(wish(t, "power-limit=200"), slog.New(slog.DiscardHandler), func(info device.Info) (controls, error) {
			return map[string]controls{first.PCI: hung, second.PCI: sound}[info.PCI], nil
		})
		must(t, tuner.Start(t.Context(), []device.Info{first, second}))
		if err := tuner.Apply(t.Context(), first); !errors.Is(err, errNoAnswer) || sound.watts.Load() != 200 {
			t.Errorf("error %v, and the sound card has %d W", err, sound.watts.Load())
		}
		began := time.Now()
		tuner.Close()
		if tuner.Close(); time.Since(began) != restoreTime || sound.watts.Load() != 300 {
			t.Errorf("closed in %v, and the sound card has %d W", time.Since(began), sound.watts.Load())
		}
		close(hung.release)
		if synctest.Wait(); hung.watts.Load() != 300 {
			t.Errorf("a change that came too late left %d W", hung.watts.Load())
		}
	})
}
