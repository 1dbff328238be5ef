package episode

import (
	"bytes"
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/testrig/powtest"
	"btxminer/internal/testrig/testenv"
)

func newDevice(hardware driver.Device, options gpu.Options) device.Device {
	return gpu.New(hardware, options, Algorithm)
}

func openEngine(t testing.TB, hardware driver.Device, options gpu.Options) device.Engine {
	return devicetest.Open(t, newDevice(hardware, options))
}

// onInterpreter runs a test with every CUDA gemm, as built for each target.
func onInterpreter(t *testing.T, test func(t *testing.T, card *ptx.Card, options gpu.Options)) {
	onCards(t, ptx.NewCard, test)
}

func onCards(t *testing.T, newCard func(capability int) *ptx.Card, test func(t *testing.T, card *ptx.Card, options gpu.Options)) {
	for _, capability := range []int{86, 75, 61} {
		all := gemms(ptx.NewCard(capability).Facts(), gpu.Options{})
		for _, g := range all[:max(1, len(all)-1)] { // dp4a is the same for all
			t.Run(fmt.Sprint(capability, " ", g), func(t *testing.T) {
				test(t, newCard(capability), gpu.Options{Kernel: g.String(), Log: forbiddenWarnings(t)})
			})
		}
	}
}

// onDevices adds OpenCL's choice to those.
func onDevices(t *testing.T, test func(t *testing.T, hardware driver.Device, options gpu.Options, interpreted bool)) {
	t.Run("PoCL", func(t *testing.T) { test(t, gputest.PoCL(t), gpu.Options{Log: forbiddenWarnings(t)}, false) })
	onInterpreter(t, func(t *testing.T, card *ptx.Card, options gpu.Options) { test(t, card, options, true) })
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("too slow for -short")
	}
}

// loadEpisode returns an engine that is ready for a shape. It takes the kernel that
// the options name on trust, as the test is to be its proof.
func loadEpisode(t *testing.T, hardware driver.Device, options gpu.Options, shape episode.Shape) *engine {
	t.Helper()
	e := newEngine(gputest.OpenSession(t, hardware, options)).(*engine)
	if c, err := parseChoice(options.Kernel, gemms(hardware.Facts(), options)); err == nil {
		g, err := c[0].load(e.session)
		must(t, err)
		e.choice, e.settled = only(g), true
	}
	if _, err := e.Load(t.Context(), puzzleOf(t, shape), device.LoadOptions{}); err != nil {
		t.Fatal(err)
	}
	return e
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func puzzleOf(t *testing.T, shape episode.Shape) episode.Puzzle {
	return episode.Puzzle{Candidate: powtest.Episodes(t)[0].Puzzle.Candidate, Shape: shape}
}

func wantReference(t *testing.T, e *engine, shape episode.Shape) {
	t.Helper()
	puzzle := puzzleOf(t, shape)
	want, err := puzzle.Digest(t.Context(), 1)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := e.Load(t.Context(), puzzle, device.LoadOptions{}); err != nil {
		t.Fatal(err)
	}
	if got, err := device.Digest(t.Context(), e, puzzle, 1); err != nil || got != want {
		t.Errorf("%+v: got %s, %v; want %s", shape, got, err, want)
	}
}

func forbiddenWarnings(t *testing.T) *slog.Logger {
	var warnings bytes.Buffer
	t.Cleanup(func() {
		if warnings.Len() > 0 {
			t.Errorf("logged %s", &warnings)
		}
	})
	return slog.New(slog.NewTextHandler(&warnings, &slog.HandlerOptions{Level: slog.LevelWarn}))
}

func TestEpisode(t *testing.T) {
	onDevices(t, func(t *testing.T, hardware driver.Device, options gpu.Options, interpreted bool) {
		if testing.Short() {
			wantReference(t, loadEpisode(t, hardware, options, episode.Toy()), episode.Toy())
			return
		}
		suite := devicetest.Suite{Device: newDevice(hardware, options), MaxMultiplyAdds: 1 << 30, Trials: 4}
		if interpreted {
			suite.MaxMultiplyAdds, suite.Trials = 1<<26, 1
		}
		suite.Episode(t)
	})
}

func TestEpisodeOnOclgrind(t *testing.T) {
	t.Setenv("OCLGRIND_BUILD_OPTIONS", "-D__x86_64__") // keeps long loops rolled, which compiles ten times faster
	// A leaf spans the two matrices, and one product has two slabs.
	shape := episode.Shape{Rounds: 1, Layers: 1, DHead: 32, NQ: 32, NCtx: 32, DModel: 32, DFF: 64, BSeq: 32, Leaf: 96}
	e := loadEpisode(t, gputest.Oclgrind(t), gpu.Options{Log: forbiddenWarnings(t)}, shape)
	wantReference(t, e, shape)
	t.Run("several chunks and blocks", func(t *testing.T) {
		testenv.Large(t)
		shape.NCtx, shape.DFF, shape.BSeq = 544, 160, 160
		wantReference(t, e, shape)
	})
}

func TestEpisodeAtTheEdgesOfItsShapes(t *testing.T) {
	skipIfShort(t)
	least := episode.Shape{Rounds: 1, Layers: 1, DHead: 32, NQ: 32, NCtx: 32, DModel: 32, DFF: 32, BSeq: 32, Leaf: 32}
	onDevices(t, func(t *testing.T, hardware driver.Device, options gpu.Options, interpreted bool) {
		if interpreted && options.Kernel != "mma-crew" {
			testenv.Large(t) // the crew and OpenCL run all the code that these shapes strain
		}
		e := loadEpisode(t, hardware, options, least)
		for name, change := range map[string]func(*episode.Shape){
			"the least of everything":    func(*episode.Shape) {},
			"a leaf of several matrices": func(s *episode.Shape) { s.Layers, s.Leaf = 3, 2080 },
			"one leaf":                   func(s *episode.Shape) { s.Leaf = 4096 },
			"many stripes of blocks":     func(s *episode.Shape) { s.BSeq, s.DFF, s.Leaf = 2080, 160, 1024 },
			"tile numbers past 512":      func(s *episode.Shape) { s.NCtx = 32 * 514 },
		} {
			shape := least
			change(&shape)
			t.Run(name, func(t *testing.T) { wantReference(t, e, shape) })
		}
	})
}

// An alteredCard has a limit on buffers, a number of units, or a fault in one program's code.
type alteredCard struct {
	driver.Device
	maxBuffer             uint64
	units                 int
	program, sound, fault string
}

func (c alteredCard) Facts() driver.Facts {
	facts := c.Device.Facts()
	if c.maxBuffer > 0 {
		facts.MaxBuffer = c.maxBuffer
	}
	facts.Units = cmp.Or(c.units, facts.Units)
	return facts
}

func (c alteredCard) Open() (driver.Context, error) {
	queue, err := c.Device.Open()
	return alteredQueue{queue, c}, err
}

type alteredQueue struct {
	driver.Context
	card alteredCard
}

func (q alteredQueue) Compile(name, code string) (driver.Program, error) {
	if name == q.card.program {
		code = strings.ReplaceAll(code, q.card.sound, q.card.fault)
	}
	return q.Context.Compile(name, code)
}

func TestEpisodeInBands(t *testing.T) {
	skipIfShort(t)
	shape := episode.Shape{Rounds: 1, Layers: 1, DHead: 32, NQ: 160, NCtx: 288, DModel: 32, DFF: 288, BSeq: 288, Leaf: 1024}
	onDevices(t, func(t *testing.T, hardware driver.Device, options gpu.Options, _ bool) {
		e := loadEpisode(t, alteredCard{Device: hardware, maxBuffer: 40 << 10}, options, shape)
		if e.plan.attention.band != panelRows || e.plan.layer.band != panelRows {
			t.Fatalf("the plan is %+v, want bands of one panel", e.plan)
		}
		wantReference(t, e, shape)
	})
}

// One block is left over, and it hangs over both edges.
func TestTheLastWaveIsCutUp(t *testing.T) {
	skipIfShort(t)
	shape := episode.Shape{Rounds: 1, Layers: 1, DHead: 32, NQ: 32, NCtx: 32, DModel: 96, DFF: 288, BSeq: 352, Leaf: 1024}
	onInterpreter(t, func(t *testing.T, card *ptx.Card, options gpu.Options) {
		units := map[string]int{"mma": 5, "mma-crew": 5, "mma-pair": 8}[options.Kernel]
		wantReference(t, loadEpisode(t, alteredCard{Device: card, units: units}, options, shape), shape)
		if cut := slices.Contains(card.Kernels(), "episode_mma_tail"); cut != (units > 0) {
			t.Errorf("ran %v", card.Kernels())
		}
	})
}
