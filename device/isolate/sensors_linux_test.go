package isolate

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"btxminer/device/sensors"
	"btxminer/internal/testrig/nvmltest"
)

const absentCard = "ffff:ff:1f.7"

func newSensors(t *testing.T) *SensorReader {
	s := Sensors(slog.New(slog.DiscardHandler))
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func wantNoSensors(t *testing.T, s *SensorReader) {
	t.Helper()
	if _, err := s.Read(t.Context(), absentCard); !errors.Is(err, sensors.ErrNoSensors) {
		t.Fatalf("got %v", err)
	}
}

func wantNoAnswer(t *testing.T, s *SensorReader, pci string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	began := time.Now()
	if _, err := s.Read(ctx, pci); !errors.Is(err, context.DeadlineExceeded) || time.Since(began) > launchPatience {
		t.Fatalf("got %v after %v", err, time.Since(began))
	}
}

func TestOneWorkerReadsACardUntilTheEnd(t *testing.T) {
	s := newSensors(t)
	wantNoSensors(t, s)
	first := s.idle[absentCard]
	if wantNoSensors(t, s); s.idle[absentCard] != first {
		t.Error("the second read took a new worker")
	}
	_ = s.Close()
	<-first.process.ended()
	if _, err := s.Read(t.Context(), absentCard); !errors.Is(err, os.ErrClosed) {
		t.Errorf("after the end, got %v", err)
	}
}

func TestAFrozenSensorWorkerIsReplaced(t *testing.T) {
	s := newSensors(t)
	wantNoSensors(t, s)
	frozen := s.idle[absentCard].process.(*child).cmd.Process
	if err := frozen.Signal(syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	if _, err := syscall.Wait4(frozen.Pid, nil, syscall.WUNTRACED, nil); err != nil {
		t.Fatal(err)
	}
	wantNoAnswer(t, s, absentCard)
	wantNoSensors(t, s)
}

func TestAHangInNVMLHoldsUpOneCardAndLeavesOneWorker(t *testing.T) {
	if _, err := os.Stat("/sys/bus/pci/devices/" + nvmltest.First + "/hwmon"); err == nil {
		t.Skip("a real card has the fake's PCI id")
	}
	fake := nvmltest.Build(t)
	t.Setenv("LD_LIBRARY_PATH", filepath.Dir(fake.Path))
	s := newSensors(t)
	watts := map[string]float64{nvmltest.First: 312.5, nvmltest.Second: 250}
	wantPower := func(pci string) {
		t.Helper()
		if got, err := s.Read(t.Context(), pci); err != nil || got.Power != sensors.Known(watts[pci]) {
			t.Fatalf("%s: got %+v, %v", pci, got, err)
		}
	}
	wantPower(nvmltest.First)
	worker := s.idle[nvmltest.First]
	fake.Confine(0)
	fake.Fail("nvmlDeviceGetPower", 0, nvmltest.Hang)
	wantNoAnswer(t, s, nvmltest.First)
	wantNoAnswer(t, s, nvmltest.First)
	wantPower(nvmltest.Second)
	fake.Fail("", 0, 0)
	if wantPower(nvmltest.First); s.idle[nvmltest.First] != worker {
		t.Error("the hang cost a worker")
	}
}
