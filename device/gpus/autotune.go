package gpus

import (
	"context"

	"btxminer/device"
	"btxminer/device/internal/gpu"
)

// Timings are what a card found when it timed its kernels.
type Timings = gpu.Timings

// ErrNoKernels is the answer of a device that has no kernels to choose among.
var ErrNoKernels = gpu.ErrNoKernels

// Autotune has an open card time its kernels afresh, and keep the choice.
func Autotune(ctx context.Context, opened device.Engine, options device.LoadOptions) (Timings, error) {
	return gpu.Autotune(ctx, opened, options)
}
