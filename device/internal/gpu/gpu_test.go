package gpu_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	host "btxminer/device/internal/gpu/m31"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/m31"
)

func tinyPuzzle() m31.Puzzle {
	header := btx.Header{Version: 4, Bits: 0x2000c0de, Dim: 2}
	return m31.Puzzle{Candidate: btx.Candidate{Header: header, Seeds: btx.SeedsV3}, Rule: m31.Product, B: 1, R: 1}
}

func openEngine(t *testing.T, hardware driver.Device) device.Engine {
	return devicetest.Open(t, gpu.New(hardware, gpu.Options{}, host.Algorithm))
}

func load(t *testing.T, e device.Engine, puzzle m31.Puzzle) device.Multiplier {
	t.Helper()
	lanes, err := e.Load(t.Context(), puzzle, device.LoadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return lanes[0].(device.Multiplier)
}

func wantAdvice(t *testing.T, err, kind error, advice string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), advice) {
		t.Errorf("got %v, want %q with %q", err, kind, advice)
	}
}

func TestOpenExplainsItsFailureAndLeavesNoThread(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	old := fmt.Errorf("%w: it is from 2015", driver.ErrOldDriver)
	for _, card := range []*gputest.FaultyCard{{Device: ptx.NewCard(61), Unusable: old}, {Device: ptx.NewCard(61), OpenError: old}} {
		_, err := gpu.New(card, gpu.Options{}, host.Algorithm).Open()
		wantAdvice(t, err, driver.ErrOldDriver, "from 2015; update the graphics driver")
	}
}

func TestOutOfMemoryIsUnfitWorkAndNoFault(t *testing.T) {
	card := &gputest.FaultyCard{Device: ptx.NewCard(61), Largest: 1}
	e := openEngine(t, card)
	_, err := e.Load(t.Context(), tinyPuzzle(), device.LoadOptions{})
	wantAdvice(t, err, device.ErrUnfit, "allocating 1 MiB of the card's 4096 MiB: out of device memory")
	card.Largest = 0
	devicetest.SameAsReference(t, e, tinyPuzzle(), 1)
}

func TestOnlyWindowsUsersHearOfThePageFile(t *testing.T) {
	for system, want := range map[string]bool{"windows": true, "linux": false, "darwin": false} {
		if advice := gpu.MemoryAdvice(system); strings.Contains(advice, "page file") != want {
			t.Errorf("%s: %s", system, advice)
		}
	}
}

func TestALostDeviceIsReleased(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	card := &gputest.FaultyCard{Device: ptx.NewCard(61)}
	e, err := gpu.New(card, gpu.Options{}, host.Algorithm).Open()
	if err != nil {
		t.Fatal(err)
	}
	devicetest.SameAsReference(t, e, tinyPuzzle(), 3)
	card.LaunchError, card.FinishError = driver.ErrDeviceLost, driver.ErrDeviceLost
	lanes, _ := e.Load(t.Context(), tinyPuzzle(), device.LoadOptions{})
	if lanes != nil {
		t.Error("a lost device gave lanes")
	}
	wantAdvice(t, e.Close(), driver.ErrDeviceLost, "overclock")
	if err := e.Close(); err != nil || card.Live != 0 {
		t.Errorf("closing again gave %v, and %d things are not released", err, card.Live)
	}
}

// cancelAt cancels a context at the given launch, and returns the count of launches.
func cancelAt(t *testing.T, card *gputest.FaultyCard, launch int, then func()) (context.Context, *int) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	t.Cleanup(cancel)
	launches := new(int)
	card.Called = func(call string) {
		if call != "launch" {
			return
		}
		if *launches++; *launches == launch {
			cancel()
			then()
		}
	}
	return ctx, launches
}

func TestCancellationIsPromptAndLeavesTheLaneUsable(t *testing.T) {
	card, puzzle := &gputest.FaultyCard{Device: ptx.NewCard(61)}, tinyPuzzle()
	puzzle.GateBits = 7
	e := openEngine(t, card)
	lane := load(t, e, puzzle)
	ctx, launches := cancelAt(t, card, 2, func() {})
	passed, scanned, err := lane.Gate(ctx, pow.Span{Count: 1 << 40}, nil)
	if !errors.Is(err, context.Canceled) || *launches > 2 || len(passed) == 0 || passed[len(passed)-1] >= scanned {
		t.Errorf("after %d launches: %d of %d nonces passed, %v", *launches, len(passed), scanned, err)
	}
	devicetest.SameAsReference(t, e, puzzle, 2)
}

func TestAFaultOutranksCancellation(t *testing.T) {
	card, puzzle := &gputest.FaultyCard{Device: ptx.NewCard(61)}, tinyPuzzle()
	lane := load(t, openEngine(t, card), puzzle)
	ctx, _ := cancelAt(t, card, 1, func() { card.FinishError = driver.ErrDeviceLost })
	_, err := device.Digest(ctx, lane, puzzle, 0)
	wantAdvice(t, err, driver.ErrDeviceLost, "overclock")
	card.FinishError = nil
}
