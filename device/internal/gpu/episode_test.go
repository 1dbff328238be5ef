package gpu

import (
	"testing"

	"btxminer/device/devicetest"
	"btxminer/device/internal/gputest"
	"btxminer/device/internal/ptx"
)

func TestEpisodeOnPoCL(t *testing.T) {
	devicetest.Suite{Device: New(gputest.PoCL(t), Options{}), MaxMultiplyAdds: 1 << 30, Trials: 4}.Episode(t)
}

func TestEpisodeOnTensorCores(t *testing.T) {
	devicetest.Suite{Device: New(ptx.NewCard(86), Options{}), MaxMultiplyAdds: 1 << 26, Trials: 2}.Episode(t)
}

func TestEpisodeOnDP4A(t *testing.T) {
	devicetest.Suite{Device: New(ptx.NewCard(61), Options{}), MaxMultiplyAdds: 1 << 26, Trials: 2}.Episode(t)
}
