package episode

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/rules/pow/episode"
)

func TestEpisodeFallsBackFromTensorCores(t *testing.T) {
	skipIfShort(t)
	for _, test := range []struct{ name, sound, fault, reason, want string }{
		{"wrong sums", ".s32.s8.s8.s32", ".s32.u8.s8.s32", "where the reference gives", "dp4a"},
		{"no load", "ldmatrix.sync", "ldmatrix.sink", "compiling episode_mma", "dp4a"},
		{"no launch", "bar.sync 3, 384", "bar.sync 3, 416", "kernel episode_mma_crew", "mma-pair"},
	} {
		t.Run(test.name, func(t *testing.T) {
			var log bytes.Buffer
			hardware := alteredCard{Device: ptx.NewCard(86), program: "episode_mma", sound: test.sound, fault: test.fault}
			e := newEngine(gputest.OpenSession(t, hardware, gpu.Options{Log: slog.New(slog.NewTextHandler(&log, nil))})).(*engine)
			wantReference(t, e, episode.Toy())
			for _, want := range []string{"WARN", "tensor-core kernel failed; falling back", test.reason} {
				if !strings.Contains(log.String(), want) {
					t.Errorf("the log lacks %q: %s", want, &log)
				}
			}
			if e.Kernel() != test.want {
				t.Errorf("fell back to %s", e.Kernel())
			}
		})
	}
}

func TestAKernelThatIsAskedForHasNoFallback(t *testing.T) {
	hardware := alteredCard{Device: ptx.NewCard(86), program: "episode_mma", sound: "ldmatrix.sync", fault: "ldmatrix.sink"}
	_, err := openEngine(t, hardware, gpu.Options{Kernel: "mma"}).Load(t.Context(), puzzleOf(t, episode.Toy()), device.LoadOptions{})
	if err == nil || !strings.Contains(err.Error(), "the mma kernel: compiling") {
		t.Errorf("got %v", err)
	}
}

func TestACardNamesItsKernel(t *testing.T) {
	for _, test := range []struct {
		capability  int
		asked, want string
	}{
		{61, "", "dp4a"},
		{75, "", "the fastest of mma-pair, mma, dp4a"},
		{120, " MMA_Pair", "mma-pair"},
		{120, "mma,mma-crew,mma", "mma,mma-crew"},
		{120, "mma,mma,dp4a", "mma,mma,dp4a"},
		{120, "mma,", `--kernel "" is not among this device's: mma-crew, mma-pair, mma, dp4a`},
		{120, "mma,mma,mma,mma", "--kernel takes at most three names: UP,DOWN,ATTENTION"},
		{61, "mma", `--kernel "mma" is not among this device's: dp4a`},
	} {
		card := newDevice(ptx.NewCard(test.capability), gpu.Options{Kernel: test.asked})
		got := card.Info().Kernel
		if err := gpu.Unusable(card); err != nil {
			got += err.Error()
		}
		if got != test.want {
			t.Errorf("%+v: got %q", test, got)
		}
	}
}

func TestTensorCoresCanBeSwitchedOff(t *testing.T) {
	card := ptx.NewCard(86)
	wantReference(t, newEngine(gputest.OpenSession(t, card, gpu.Options{NoTensorCores: true})).(*engine), episode.Toy())
	if ran := card.Kernels(); slices.Contains(ran, "episode_mma_crew") || !slices.Contains(ran, "episode_dp4a") {
		t.Errorf("ran %v", ran)
	}
}

func TestEpisodeFallsBackFromAVendorsDotProduct(t *testing.T) {
	var log bytes.Buffer
	hardware := alteredCard{
		Device: gputest.PoCL(t), program: "episode_dp4a",
		sound: "episode_no_dp4a(PRODUCT_PARAMETERS) {}", fault: "episode_dp4a(PRODUCT_PARAMETERS) { unknown_builtin(); }",
	}
	e := newEngine(gputest.OpenSession(t, hardware, gpu.Options{Log: slog.New(slog.NewTextHandler(&log, nil))}))
	wantReference(t, e.(*engine), episode.Toy())
	if want := "dp4a kernel failed; falling back"; !strings.Contains(log.String(), want) {
		t.Errorf("the log lacks %q: %s", want, &log)
	}
}

func TestAnInterruptedProofDoesNotCostTheTensorCores(t *testing.T) {
	for _, cause := range []error{context.Canceled, driver.ErrOutOfMemory, driver.ErrDeviceLost} {
		ctx, cancel := context.WithCancel(t.Context())
		card := &gputest.FaultyCard{Device: ptx.NewCard(86)}
		card.Called = func(call string) {
			if call != "launch" {
				return
			}
			if card.LaunchError = cause; errors.Is(cause, context.Canceled) {
				cancel()
			}
		}
		e := newEngine(gputest.OpenSession(t, card, gpu.Options{Log: forbiddenWarnings(t)})).(*engine)
		_, err := e.Load(ctx, puzzleOf(t, episode.Toy()), device.LoadOptions{})
		cancel()
		if !errors.Is(err, cause) || len(e.working)+len(e.passed) > 0 {
			t.Errorf("after %v: got %v and passed over %v, want that error and no choice yet", cause, err, e.passed)
		}
	}
}
