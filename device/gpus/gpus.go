// Package gpus joins the GPU drivers to the engine that mines on them.
package gpus

import (
	"fmt"

	"btxminer/device"
	"btxminer/device/algorithms"
	"btxminer/device/cuda"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/metal"
	"btxminer/device/opencl"
)

// Options configure every card.
type Options = gpu.Options

// ErrNotInstalled marks a back end that the machine lacks, as opposed to one
// that is there and broken.
var ErrNotInstalled = driver.ErrNotInstalled

// A Card is a device that a back end has found.
type Card struct {
	device.Device
	Unusable  error      // why it cannot mine, or nil
	Intensity *Intensity // changes its load, whether it is open or not
}

// An Intensity is the share of the time for which one card is kept busy.
type Intensity = gpu.Intensity

// Backends names the back ends, each before those that it outruns on one card.
func Backends() []string { return []string{"cuda", "metal", "opencl"} }

// List returns the devices of a back end, in its own order.
func List(backend string, options Options) ([]Card, error) {
	found, err := find(backend)
	var engines []gpu.Algorithm
	for _, a := range algorithms.All() {
		engines = append(engines, a.GPU)
	}
	cards := make([]Card, len(found))
	for i, hardware := range found {
		card := gpu.New(hardware, options, engines...)
		cards[i] = Card{card, gpu.Unusable(card), gpu.IntensityOf(card)}
	}
	return cards, gpu.Explain(err)
}

func find(backend string) ([]driver.Device, error) {
	switch backend {
	case "cuda":
		return cuda.Devices()
	case "metal":
		return metal.Devices()
	case "opencl":
		return opencl.Devices()
	}
	return nil, fmt.Errorf("unknown back end %.40q", backend)
}
