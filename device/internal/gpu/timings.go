package gpu

import (
	"context"
	"errors"

	"btxminer/device"
)

// Timings are what a card found when it timed its kernels, in milliseconds
// in a mainnet episode.
type Timings struct {
	Units      int            `json:"units"`
	CacheBytes int            `json:"cache_bytes"`
	Driver     string         `json:"driver"`
	Kernels    []KernelTiming `json:"variants"`
	Kernel     string         `json:"kernel"` // the choice, as Options.Kernel takes it
	Stages     []Stage        `json:"stages"` // with that choice
}

// A KernelTiming is one kernel's time for each product, with the hashing that the next
// product needs, or why it has none.
type KernelTiming struct {
	Kernel    string  `json:"kernel"`
	Samples   int     `json:"laps"`
	Up        float64 `json:"up_ms,omitempty"`
	Down      float64 `json:"down_ms,omitempty"`
	Attention float64 `json:"attention_ms,omitempty"`
	Error     string  `json:"error,omitempty"`
}

// A Stage is a part of the episode.
type Stage struct {
	Name  string  `json:"name"`
	Time  float64 `json:"ms"`
	Share float64 `json:"share"`
}

// ErrNoKernels is the answer of a device that has no kernels to choose among.
var ErrNoKernels = errors.New("only a GPU has kernels to choose among")

// Autotune has an open device time its kernels afresh, and keep the choice.
func Autotune(ctx context.Context, opened device.Engine, options device.LoadOptions) (timings Timings, err error) {
	e, ours := opened.(*engine)
	if !ours {
		return timings, ErrNoKernels
	}
	for _, algorithm := range e.algorithms {
		if algorithm.Autotune == nil {
			continue
		}
		err = e.call(ctx, func() error {
			if err := e.current.Close(); err != nil {
				return err
			}
			e.session.FreeAll()
			timings, err = algorithm.Autotune(ctx, e.session, options)
			return err
		})
		facts := e.session.Facts
		timings.Units, timings.CacheBytes, timings.Driver = facts.Units, facts.CacheBytes, facts.Driver
		return timings, err
	}
	return timings, ErrNoKernels
}
