// Package cpu mines on the host's processor, with the best vector kernels that
// it can run.
package cpu

import (
	"fmt"
	"log/slog"
	"runtime"

	"github.com/klauspost/cpuid/v2"

	"btxminer/device"
	"btxminer/device/algorithms"
	"btxminer/device/internal/cpu"
	"btxminer/internal/rules/pow"
)

// Options configure the CPU device.
type Options = cpu.Options

// New returns the host's processor as a device.
func New(options Options) device.Device {
	if options.Log == nil {
		options.Log = slog.New(slog.DiscardHandler)
	}
	return processor{options}
}

type processor struct{ options Options }

func (p processor) Info() device.Info {
	name := cpuid.CPU.BrandName
	if name == "" {
		name = runtime.GOARCH + " processor"
	}
	detail := fmt.Sprintf("%s, %d threads", p.options.ISA, p.options.Threads)
	if p.options.Threads == 1 {
		detail = fmt.Sprintf("%s, 1 thread", p.options.ISA)
	}
	return device.Info{Backend: "cpu", Name: name, Detail: detail}
}

func (p processor) Open() (device.Engine, error) {
	return &device.Switch{New: p.newEngine}, nil
}

func (p processor) newEngine(kind pow.Kind) (device.Engine, error) {
	if algorithm, known := algorithms.Of(kind); known {
		return algorithm.CPU(p.options), nil
	}
	return nil, fmt.Errorf("%w: no CPU kernels for %s", device.ErrUnfit, kind)
}
