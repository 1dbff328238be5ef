package episode

import (
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/internal/rules/pow/episode"
)

func forced(t *testing.T, hardware driver.Device, kernel string, shape episode.Shape) *engine {
	t.Helper()
	e := newEngine(gputest.OpenSession(t, hardware, gpu.Options{Kernel: kernel})).(*engine)
	playShape(t, e, shape)
	return e
}

func TestTiledProductsAsIntelBuildsThem(t *testing.T) {
	ragged := episode.Shape{Rounds: 1, Layers: 1, DHead: 32, NQ: 32, NCtx: 32, DModel: 160, DFF: 288, BSeq: 160, Leaf: 1024}
	m, want := extremeOperands(episode.Mainnet().DFF)
	for _, kernel := range []string{"dp4a", "float"} {
		t.Run(kernel, func(t *testing.T) {
			wantSquare(t, forced(t, gputest.AsIntel(gputest.PoCL(t)), kernel, ragged), upward, 0, m, nil, want)
		})
	}
}

// The depths are on both sides of the first that needs sums set aside, and the greatest.
func TestFloatSumsStayExact(t *testing.T) {
	e := forced(t, gputest.PoCL(t), "float", episode.Toy())
	for _, depth := range []int{32 * 224, 32 * 225, 32 * 230, 1 << 18} {
		m, want := extremeOperands(depth)
		wantSquare(t, e, upward, 0, m, nil, want)
	}
	deeper := episode.Mainnet()
	if deeper.DFF = 1<<18 + 32; deeper.Validate() == nil {
		t.Error("a shape may be deeper than the float kernel was made for")
	}
}
