package backends

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"testing"

	"btxminer/device"
	"btxminer/device/gpus"
	"btxminer/device/isolate"
)

func TestMain(m *testing.M) {
	isolate.ServeIfWorker(gpus.List)
	os.Exit(m.Run())
}

type fakeDevice struct{ info device.Info }

func (d fakeDevice) Info() device.Info          { return d.info }
func (fakeDevice) Open() (device.Engine, error) { return nil, errors.New("a fake cannot be opened") }

func card(backend, name, pci string, kind int, unusable error) gpus.Card {
	info := device.Info{Backend: backend, Name: name, PCI: pci, GPU: kind != notGPU, Integrated: kind == integrated}
	return gpus.Card{Device: fakeDevice{info}, Unusable: unusable}
}

// A fakeMachine has cards, and perhaps a broken CUDA driver.
type fakeMachine struct {
	cards []gpus.Card
	cuda  error
	shown []sighting
}

func (m *fakeMachine) list(_ context.Context, backend string, _ gpus.Options) (cards []gpus.Card, _ error) {
	for _, c := range m.cards {
		if c.Info().Backend == backend {
			cards = append(cards, c)
		}
	}
	switch {
	case backend == "cuda" && m.cuda != nil:
		return nil, m.cuda
	case len(cards) == 0:
		return nil, gpus.ErrNotInstalled
	}
	return cards, nil
}

func (m *fakeMachine) survey(options Options) (Inventory, error) {
	return machine{m.list, func() []sighting { return m.shown }}.survey(context.Background(), options)
}

func (m *fakeMachine) choose(options Options) ([]device.Device, error) {
	inventory, err := m.survey(options)
	if err != nil {
		return nil, err
	}
	return inventory.Select()
}

func machines() map[string]*fakeMachine {
	tooOld, pocl := errors.New("too old"), card("opencl", "PoCL", "", notGPU, nil)
	return map[string]*fakeMachine{
		"bare":    {},
		"pocl":    {cards: []gpus.Card{pocl}},
		"broken":  {cuda: errors.New("driver mismatch")},
		"old":     {cards: []gpus.Card{card("cuda", "GT 710", "0000:01:00.0", discrete, tooOld)}},
		"booting": {shown: []sighting{{vendor: nvidia, pci: "0000:01:00.0", obstacle: "/dev/nvidia-uvm is missing"}}},
		"laptop":  {cards: []gpus.Card{card("opencl", "UHD", "0000:00:02.0", integrated, nil)}},
		"mac": {cards: []gpus.Card{
			card("metal", "D700", "", discrete, nil), card("metal", "D700", "", discrete, nil),
			card("opencl", "D700 Compute Engine", "", discrete, nil), card("opencl", "D700 Compute Engine", "", discrete, nil),
		}},
		"twins": {cards: []gpus.Card{card("opencl", "Arc", "", discrete, nil), card("opencl", "Arc", "", discrete, nil)}},
		"rig": {cards: []gpus.Card{
			card("cuda", "4090", "0000:0a:00.0", discrete, nil), card("cuda", "980", "0000:02:00.0", discrete, tooOld),
			pocl, card("opencl", "UHD", "0000:00:02.0", integrated, nil),
			card("opencl", "4090", "0000:0a:00.0", discrete, nil), card("opencl", "980", "0000:02:00.0", discrete, nil),
			card("opencl", "7900", "0000:03:00.0", discrete, nil), card("opencl", "gfx1100", "0000:03:00.0", discrete, nil),
		}},
	}
}

func label(d device.Device) string {
	if info := d.Info(); info.Backend != "cpu" {
		return fmt.Sprintf("%s:%d:%s", info.Backend, info.Index, info.Name)
	}
	return "cpu"
}

func labels(devices []device.Device) string {
	var all []string
	for _, d := range devices {
		all = append(all, label(d))
	}
	return strings.Join(all, " ")
}

func TestSelect(t *testing.T) {
	for _, c := range []struct{ machine, backend, devices, want, logged string }{
		{"bare", "", "", "cpu", "using the CPU"},
		{"pocl", "auto", "", "cpu", "using the CPU"},
		{"pocl", "opencl", "", "opencl:0:PoCL", ""},
		{"broken", "auto", "", "cpu", `WARN msg="a GPU back end does not work" backend=cuda reason="driver mismatch"`},
		{"booting", "auto", "", "cpu", `WARN msg="a GPU is there, but no driver reaches it" device="NVIDIA GPU at 0000:01:00.0" reason="/dev/nvidia-uvm is missing; cuda: no driver`},
		{"old", "auto", "", "cpu", `WARN msg="a device cannot mine" device="cuda device 0 (GT 710)" reason="too old"`},
		{"laptop", "auto", "", "opencl:0:UHD", "using the GPUs"},
		{"mac", "auto", "", "metal:0:D700 metal:1:D700", ""},
		{"twins", "auto", "", "opencl:0:Arc opencl:1:Arc", ""},
		{"rig", "auto", "", "cuda:0:4090 opencl:1:980 opencl:2:7900", "leaving an integrated GPU idle"},
		{"rig", "auto", "3 0", "opencl:3:UHD cuda:0:4090", ""},
		{"rig", "auto", "00000000:0A:00.0 3:0 02:00.0", "cuda:0:4090 opencl:2:7900 opencl:1:980", ""},
		{"rig", "cuda", "", "cuda:0:4090", "too old"},
		{"rig", "opencl", "", "opencl:0:4090 opencl:1:980 opencl:2:7900 opencl:3:UHD opencl:4:PoCL", ""},
		{"rig", "cpu", "", "cpu", ""},
		{"rig", "cpu", "0", "cpu", ""},
	} {
		var log strings.Builder
		options := Options{Backend: c.backend, Devices: strings.Fields(c.devices), Log: slog.New(slog.NewTextHandler(&log, nil))}
		chosen, err := machines()[c.machine].choose(options)
		if got := labels(chosen); err != nil || got != c.want || !strings.Contains(log.String(), c.logged) {
			t.Errorf("%+v: got %q, %v, and the log\n%s", c, got, err, &log)
		}
		if c.machine == "bare" && strings.Contains(log.String(), "WARN") {
			t.Errorf("a machine without drivers was warned: %s", &log)
		}
	}
}

func TestSelectRefuses(t *testing.T) {
	for _, c := range []struct {
		machine string
		options Options
		want    string
	}{
		{"bare", Options{Backend: "cuda"}, "the cuda back end cannot mine: no driver is installed"},
		{"bare", Options{Devices: []string{"0"}}, "there is no device 0: cuda: no driver"},
		{"broken", Options{Backend: "cuda"}, "driver mismatch"},
		{"broken", Options{Devices: []string{"01:00.0"}}, "driver mismatch"},
		{"booting", Options{Backend: "cuda"}, "NVIDIA GPU at 0000:01:00.0: /dev/nvidia-uvm is missing"},
		{"booting", Options{Devices: []string{"0"}}, "/dev/nvidia-uvm is missing"},
		{"old", Options{Backend: "cuda"}, "cuda device 0 (GT 710): too old"},
		{"old", Options{Devices: []string{"0"}}, "cuda device 0 (GT 710) cannot mine: too old"},
		{"old", Options{Kernel: "mma"}, "no GPU can mine with --kernel mma: cuda device 0 (GT 710): too old"},
		{"pocl", Options{Devices: []string{"0"}}, "only --backend opencl takes it"},
		{"rig", Options{Devices: []string{"0", "9"}}, "there is no device 9: found cuda device 0 (4090)"},
		{"rig", Options{Devices: []string{"0", "0a:00"}}, "named twice"},
		{"rig", Options{Devices: []string{"-1"}}, "neither an index nor a PCI id"},
		{"rig", Options{Enabled: func(device.Info) bool { return false }}, "enabled: false"},
		{"rig", Options{Backend: "vulkan"}, "unknown back end"},
		{"rig", Options{Intensity: 101}, "outside 1 to 100"},
		{"rig", Options{Threads: -1}, "-1 threads"},
		{"rig", Options{ISA: "mmx"}, "cannot run mmx"},
	} {
		if chosen, err := machines()[c.machine].choose(c.options); err == nil || len(chosen) > 0 || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %d devices, %v", c, len(chosen), err)
		}
	}
}

func TestSurveyGivesReasons(t *testing.T) {
	inventory, err := machines()["pocl"].survey(Options{})
	if err != nil || len(inventory.Devices) != 2 || len(inventory.Absent) != 2 {
		t.Fatalf("got %+v, %v", inventory, err)
	}
	pocl, processor, cuda := inventory.Devices[0], inventory.Devices[1], inventory.Absent[0]
	if !errors.Is(pocl.Unusable, errNoGPU) || label(processor) != "cpu" || processor.Unusable != nil ||
		cuda.Backend != "cuda" || !errors.Is(cuda.Reason, gpus.ErrNotInstalled) {
		t.Errorf("got %+v", inventory)
	}
}

func TestSurveyOfThisMachineAccountsForEveryBackend(t *testing.T) {
	if testing.Short() {
		t.Skip("loads the drivers")
	}
	for _, backend := range gpus.Backends() {
		if inventory, err := Survey(t.Context(), Options{Backend: backend}); err != nil || (len(inventory.Devices) == 0) == (len(inventory.Absent) == 0) {
			t.Errorf("%s: got %+v, %v", backend, inventory, err)
		}
	}
}
