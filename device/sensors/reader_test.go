package sensors

import (
	"context"
	"errors"
	"os"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"btxminer/device/internal/nvml"
)

const (
	firstCard  = "0000:0a:00.0"
	secondCard = "0000:0b:00.0"
	absentCard = "ffff:ff:1f.7"
)

func wantReading(t *testing.T, from source, pci string, want Reading) {
	t.Helper()
	if got, err := from.read(pci); err != nil || got != want {
		t.Errorf("%s reads %+v, error %v\nwant %+v", pci, got, err, want)
	}
}

func wantNoSensors(t *testing.T, from source, pci string) {
	t.Helper()
	if _, err := from.read(pci); !errors.Is(err, ErrNoSensors) {
		t.Errorf("%s gives error %v, want %v", pci, err, ErrNoSensors)
	}
}

// A fakeSource knows one card, and holds each read of it until release closes.
type fakeSource struct {
	pci           string
	release       chan struct{}
	reads, closes atomic.Int32
}

func (f *fakeSource) read(pci string) (Reading, error) {
	if pci != f.pci {
		return Reading{}, ErrNoSensors
	}
	f.reads.Add(1)
	<-f.release
	return Reading{Temperature: Known(60)}, nil
}

func (f *fakeSource) close() error {
	f.closes.Add(1)
	return nil
}

func TestAHungDriverHoldsUpNothing(t *testing.T) {
	hung := &fakeSource{pci: firstCard, release: make(chan struct{})}
	sound := &fakeSource{pci: secondCard, release: make(chan struct{})}
	close(sound.release)
	r := newReader(hung, sound)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for range 3 {
		if _, err := r.Read(ended, firstCard); !errors.Is(err, context.Canceled) {
			t.Errorf("reading a hung card gives %v", err)
		}
	}
	if got, err := r.Read(t.Context(), "00000000:0B:00.0"); err != nil || got.Temperature != Known(60) {
		t.Errorf("the other card reads %+v, error %v", got, err)
	}
	stuck, _ := r.start(firstCard)
	if err := r.Close(); err != nil || hung.closes.Load() != 0 {
		t.Errorf("a source was closed under a read, error %v", err)
	}
	close(hung.release)
	if <-stuck.done; hung.reads.Load() != 1 {
		t.Errorf("%d reads piled up in the driver", hung.reads.Load())
	}
}

func TestCloseClosesEachSourceOnce(t *testing.T) {
	only := &fakeSource{}
	r := newReader(only)
	if err := errors.Join(r.Close(), r.Close()); err != nil || only.closes.Load() != 1 {
		t.Errorf("%d closes, error %v", only.closes.Load(), err)
	}
	if _, err := r.Read(t.Context(), firstCard); !errors.Is(err, os.ErrClosed) {
		t.Errorf("reading after Close gives %v", err)
	}
}

// A clingingSource never finishes closing while the test runs.
type clingingSource struct{ fakeSource }

func (c *clingingSource) close() error {
	<-c.release
	return nil
}

func TestCloseDoesNotWaitForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hung := &clingingSource{fakeSource{release: make(chan struct{})}}
		defer close(hung.release)
		if err := newReader(hung).Close(); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	})
}

func TestUnknownCardsHaveNoSensors(t *testing.T) {
	r := newReader(newHwmon(os.DirFS(t.TempDir())), nvidia{nvml.At("libabsent.so.1")})
	for _, pci := range []string{absentCard, "", "../../kernel", "0000:*:00.0"} {
		if _, err := r.Read(t.Context(), pci); !errors.Is(err, ErrNoSensors) {
			t.Errorf("%q gives error %v", pci, err)
		}
	}
	if err := r.Close(); err != nil {
		t.Error(err)
	}
}

func TestNVIDIAReasons(t *testing.T) {
	for reasons, want := range map[uint64]string{
		0x01: "", 0x02: "clocks", 0x04: "power", 0x08: "hardware", 0x24: "power,thermal", 0x48: "thermal", 0xc8: "thermal,hardware",
	} {
		if got := nvidiaThrottle(reasons).String(); got != want {
			t.Errorf("%#x means %q, want %q", reasons, got, want)
		}
	}
}
