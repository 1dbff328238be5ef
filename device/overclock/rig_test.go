package overclock

import (
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/nvml"
	"btxminer/internal/testrig/nvmltest"
	"btxminer/internal/testrig/testenv"
)

var (
	first  = device.Info{Backend: "cuda", Index: 0, Name: "new", PCI: nvmltest.First, GPU: true}
	second = device.Info{Backend: "cuda", Index: 1, Name: "old", PCI: nvmltest.Second, GPU: true}
	radeon = device.Info{Backend: "opencl", Index: 2, Name: "Radeon", PCI: "0000:0a:00.0", GPU: true}
)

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
	t              *testing.T
	sysfs, records string
	files          map[string]string
	log            testenv.Output
}

func newRig(t *testing.T, fake *nvmltest.Fake, files map[string]string) *rig {
	r := &rig{Fake: fake, t: t, sysfs: t.TempDir(), records: t.TempDir(), files: map[string]string{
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

func (r *rig) manager() *Manager {
	library := nvml.At("libabsent.so.1")
	if r.Fake != nil {
		library = nvml.At(r.Path)
	}
	m := New(machine{library, r.sysfs}, r.records, slog.New(slog.NewTextHandler(&r.log, nil)))
	r.t.Cleanup(m.Close)
	return m
}

// want deals out lists such as "fan=70,_ power-limit=200".
func want(t *testing.T, lists string, cards ...device.Info) Wanted {
	wanted := Wanted{}
	for i, info := range cards {
		var settings Settings
		for flag := range strings.FieldsSeq(lists) {
			name, values, _ := strings.Cut(flag, "=")
			s, _ := Named(name)
			list, err := s.ParseList(values)
			must(t, err)
			settings[s] = list[i%len(list)]
		}
		wanted[info] = settings.Over(Settings{})
	}
	return wanted
}

func (r *rig) start(lists string, cards ...device.Info) (*Manager, error) {
	m := r.manager()
	return m, m.Start(r.t.Context(), want(r.t, lists, cards...))
}

// kill leaves what a killed process does: its records, without their locks.
func (m *Manager) kill() {
	m.close()
	for _, c := range m.all() {
		if c.record != nil {
			_ = c.record.lock.Close()
		}
	}
}
