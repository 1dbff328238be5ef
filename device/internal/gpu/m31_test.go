package gpu

import (
	"testing"

	"btxminer/device/devicetest"
	"btxminer/device/internal/gputest"
	"btxminer/device/internal/ptx"
)

func TestM31OnPoCL(t *testing.T) {
	devicetest.Suite{Device: New(gputest.PoCL(t), Options{}), Trials: 24}.M31(t)
}

func TestM31OnPTX(t *testing.T) {
	devicetest.Suite{Device: New(ptx.NewCard(61), Options{}), MaxN: 96}.M31(t)
}
