package isolate

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"btxminer/device"
	"btxminer/device/cpu"
	"btxminer/device/gpus"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/internal/base/isa"
	"btxminer/internal/rules/pow"
	"btxminer/internal/testrig/powtest"
)

// TestMain gives the workers back ends that are named after what they do.
func TestMain(m *testing.M) {
	ServeIfWorker(func(backend string, _ gpus.Options) ([]gpus.Card, error) {
		fmt.Println("a driver's chatter")
		switch backend {
		case "cpu":
			level, err := isa.Choose("auto")
			return []gpus.Card{{Device: cpu.New(cpu.Options{Threads: 1, ISA: level, TableMemory: -1})}}, err
		case "crashing":
			panic("in the driver")
		case "exiting":
			os.Exit(7)
		case "hanging":
			time.Sleep(time.Hour)
		}
		return nil, gpus.ErrNotInstalled
	})
	os.Exit(m.Run())
}

func cpuInAWorker(t *testing.T) device.Device {
	cards, err := List(t.Context(), "cpu", gpus.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return cards[0]
}

func TestADeviceInAWorkerIsStillThatDevice(t *testing.T) {
	suite := devicetest.Suite{Device: cpuInAWorker(t), MaxN: 64, MaxMultiplyAdds: 1e7, MaxVectors: 2, Trials: 2, Nonces: 9}
	t.Run("m31", suite.M31)
	t.Run("episode", suite.Episode)
	t.Run("kheavyhash", suite.KHeavyHash)
	t.Run("autolykos", suite.Autolykos)
}

func TestTheWorkerHashesTheWords(t *testing.T) {
	puzzle := powtest.M31(t)[9].Puzzle
	lanes, err := devicetest.Open(t, cpuInAWorker(t)).Load(t.Context(), puzzle, device.LoadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	target, nonces := pow.TargetFor(2), []uint64{1, 2, 3, 5, 8, 13, 21, 34}
	var want, got []pow.Hit
	for _, nonce := range nonces {
		if digest, _ := puzzle.Digest(t.Context(), nonce); digest.Meets(target) {
			want = append(want, pow.Hit{Nonce: nonce, Digest: digest})
		}
	}
	var mu sync.Mutex
	err = device.AsFinisher(lanes[0].(device.Multiplier), unfinishable{puzzle}).Finish(t.Context(), nonces, target, func(hit pow.Hit) {
		mu.Lock()
		defer mu.Unlock()
		got = append(got, hit)
	})
	slices.SortFunc(got, func(a, b pow.Hit) int { return int(a.Nonce) - int(b.Nonce) })
	if err != nil || len(want) == 0 || len(want) == len(nonces) || !slices.Equal(got, want) {
		t.Errorf("%v\n got %v\nwant %v", err, got, want)
	}
}

// unfinishable spoils whatever is hashed on the miner's side.
type unfinishable struct{ pow.TwoStage }

func (unfinishable) Finish(uint64, []byte) pow.Number { return pow.Number{} }

func TestWhatADriverDoesWhileListingIsOnlyAnError(t *testing.T) {
	for backend, want := range map[string]string{
		"absent":   "no driver is installed",
		"crashing": "the driver's process ended: panic: in the driver",
		"exiting":  "the driver's process ended: exit status 7",
	} {
		_, err := List(t.Context(), backend, gpus.Options{})
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, gpus.ErrNotInstalled) != (backend == "absent") {
			t.Errorf("%s: got %v", backend, err)
		}
	}
	ctx, stop := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer stop()
	if _, err := List(ctx, "hanging", gpus.Options{}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a stop gave %v", err)
	}
}

// The end of its requests is all that a worker learns of a killed miner on Windows and macOS.
func TestAWorkerStuckInItsDriverEndsWithItsRequests(t *testing.T) {
	l, err := spawn(slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer l.close()
	c := l.process.(*child)
	time.AfterFunc(200*time.Millisecond, func() { _ = c.requests.Close() })
	_, err = l.call(t.Context(), request{Op: opList, Card: device.Info{Backend: "hanging"}, Options: []byte("{}")}, listener{})
	if err == nil || !strings.Contains(err.Error(), "process ended") {
		t.Errorf("got %v", err)
	}
}
