//go:build !linux || !cgo

package sensors

import "time"

// newNVIDIA does without go-nvml, which needs Linux and cgo.
func newNVIDIA() source { return &smi{run: smiCommand("nvidia-smi", 5*time.Second)} }
