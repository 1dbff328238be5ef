package episode

import (
	"bytes"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/device/internal/testrig/simt"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/testrig/powtest"
	"btxminer/internal/testrig/testenv"
)

var matrixUnits = []struct {
	model  simt.Model
	kernel string
}{
	{simt.Apple, "simdgroup"}, {simt.RDNA3, "wmma"}, {simt.RDNA4, "wmma"}, {simt.Alchemist, "xmx"}, {simt.Battlemage, "xmx"},
}

// A spiedCard remembers the last product that ran, and may plant a fault in the matrix kernels.
type spiedCard struct {
	driver.Device
	sound, planted string
	product        string
}

type spiedQueue struct {
	driver.Context
	card *spiedCard
}

func (c *spiedCard) Open() (driver.Context, error) {
	queue, err := c.Device.Open()
	return spiedQueue{queue, c}, err
}

func (q spiedQueue) Compile(name, code string) (driver.Program, error) {
	if strings.Contains(code, "episode/staged.h") {
		code = strings.Replace(code, q.card.sound, q.card.planted, 1)
	}
	return q.Context.Compile(name, code)
}

func (q spiedQueue) Launch(kernel driver.Kernel, grid driver.Grid, scalars []uint32, buffers ...driver.Buffer) error {
	switch name := strings.TrimPrefix(kernel.Name(), "episode_"); name {
	case "simdgroup", "wmma", "xmx", "dp4a", "float":
		q.card.product = name
	}
	return q.Context.Launch(kernel, grid, scalars, buffers...)
}

// playShape compares an episode with the reference.
func playShape(t *testing.T, engine device.Engine, shape episode.Shape) {
	t.Helper()
	puzzle := episode.Puzzle{Candidate: powtest.Episodes(t)[0].Puzzle.Candidate, Shape: shape}
	want, err := puzzle.Digest(t.Context(), 1)
	if err != nil {
		t.Fatal(err)
	}
	lanes, err := engine.Load(t.Context(), puzzle, device.LoadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	if got, err := device.Digest(t.Context(), lanes[0], puzzle, 1); err != nil || got != want {
		t.Errorf("%+v: got %s, %v; want %s", shape, got, err, want)
	}
}

func TestMatrixUnits(t *testing.T) {
	for _, unit := range matrixUnits {
		t.Run(unit.model.Name, func(t *testing.T) {
			mining := gpu.New(simt.New(t, unit.model), gpu.Options{Kernel: unit.kernel}, Algorithm)
			if unit.model != simt.Apple { // which has its known answers behind Metal's host code
				devicetest.Suite{Device: mining, MaxMultiplyAdds: 1 << 30, Trials: 2}.Episode(t)
			}
			engine := devicetest.Open(t, mining)
			for name, shape := range map[string]episode.Shape{
				"whole and ragged blocks": {DModel: 160, DFF: 288, BSeq: 416},
				"two stripes":             {DModel: 32, DFF: 160, BSeq: 2080},
				"deeper than a float":     {DModel: 64, DFF: 32 * 227, BSeq: 64},
			} {
				shape.Rounds, shape.Layers, shape.DHead, shape.NQ, shape.NCtx, shape.Leaf = 1, 1, 32, 32, 32, 1024
				t.Run(name, func(t *testing.T) { playShape(t, engine, shape) })
			}
		})
	}
}

func TestMatrixUnitsAtExtremeOperands(t *testing.T) {
	m, want := extremeOperands(episode.Mainnet().DFF)
	for _, unit := range matrixUnits {
		t.Run(unit.model.Name, func(t *testing.T) {
			e := loadEpisode(t, simt.New(t, unit.model), gpu.Options{Kernel: unit.kernel}, episode.Toy())
			wantSquare(t, e, upward, 0, m, nil, want)
		})
	}
}

func TestAFaultyMatrixKernelIsPassedOver(t *testing.T) {
	for _, fault := range []struct {
		name           string
		model          simt.Model
		sound, planted string
	}{
		{"columns not transposed", simt.Apple, "{0, 0}, true)", "{0, 0}, false)"},
		{"RDNA 4's columns", simt.RDNA3, "id % 2 * 8 + id % 16 / 2", "id % 16"},
		{"one stage", simt.RDNA4, "slab % 2 * STAGE_QUADS", "0"},
		{"no barrier", simt.Alchemist, "widen(pieces[i]);\n\t\tBARRIER();", "widen(pieces[i]);"},
		{"Alchemist's lanes", simt.Battlemage, "#define LANES 16", "#define LANES 8"},
	} {
		t.Run(fault.name, func(t *testing.T) {
			var log bytes.Buffer
			card := &spiedCard{Device: simt.New(t, fault.model), sound: fault.sound, planted: fault.planted}
			options := gpu.Options{Log: slog.New(slog.NewTextHandler(&log, nil))}
			playShape(t, devicetest.Open(t, gpu.New(card, options, Algorithm)), episode.Toy())
			if card.product != "float" || !strings.Contains(log.String(), "WARN") {
				t.Errorf("the products ran on %q, after the log %q", card.product, &log)
			}
		})
	}
}

func TestMatrixUnitsComeFirstUnlessSwitchedOff(t *testing.T) {
	for _, unit := range matrixUnits {
		for off, want := range map[bool]string{false: unit.kernel, true: "float"} {
			card := &spiedCard{Device: simt.New(t, unit.model)}
			playShape(t, devicetest.Open(t, gpu.New(card, gpu.Options{NoTensorCores: off, Log: forbiddenWarnings(t)}, Algorithm)), episode.Toy())
			if card.product != want {
				t.Errorf("%s ran its products on %q, want %q", unit.model.Name, card.product, want)
			}
		}
	}
}

func TestMatrixUnitsOnMainnetBlocks(t *testing.T) {
	testenv.Slow(t)
	for _, unit := range matrixUnits[:2] { // one for each size of block
		t.Run(unit.model.Name, func(t *testing.T) {
			e := loadEpisode(t, simt.New(t, unit.model), gpu.Options{Kernel: unit.kernel}, episode.Mainnet())
			s := sampler{t, e, slices.Collect(e.products(episode.Round{1})), rand.New(rand.NewPCG(1, 11))}
			for _, p := range s.products[:4] { // the attention's two, and a layer's
				if p.role != deep {
					s.product(window{now: p})
				}
			}
		})
	}
}
