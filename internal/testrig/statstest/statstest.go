// Package statstest gives tests a snapshot to show.
package statstest

import (
	"fmt"

	"btxminer/internal/hardware"
	"btxminer/internal/rules/pow"
	"btxminer/internal/stats"
)

// Rig returns a made-up rig of some cards, with every figure known.
func Rig(cards int) stats.Snapshot {
	rates := func(x float64) stats.Rates { return stats.Rates{Over10s: &x, Over60s: &x, Over15m: &x, Average: &x} }
	s := stats.Snapshot{
		Version: "1.2.3", Worker: "shed", UptimeSeconds: 4000, Algorithm: pow.Episode, Unit: "episodes/s",
		Source: stats.Source{
			Name: "stratum+tcp://pool.example:3333", Working: true, Height: 196000, Rule: "episode (ENC-RC)",
			ShareDifficulty: 64, BlockDifficulty: 65536, LatencySeconds: new(0.042), Jobs: 300,
			Node: &stats.Node{Version: "/BTX:0.33.3/", Peers: new(8.0), TipAgeSeconds: new(40.0)},
		},
		Rates: rates(1.47 * float64(cards)), GateRates: rates(2e9), CreditedRate: new(1.41), SecondsPerShare: new(43.5), SecondsPerBlock: new(44582.0),
		Shares:         stats.Shares{Found: 123466, Accepted: 123456, Stale: 4, Duplicate: 3, Invalid: 2, Refused: 1},
		HardwareErrors: 5, History: []float64{1, 1.4, 1.47},
	}
	for i := range cards {
		s.Devices = append(s.Devices, stats.Device{
			ID: fmt.Sprint("cuda:", i), Name: "NVIDIA GeForce RTX 5090", Backend: "cuda", PCI: fmt.Sprintf("0000:%02x:00.0", 10+i),
			State: stats.Mining, Holds: []hardware.Hold{}, Algorithm: pow.Episode, Work: 5880, Rates: rates(1.47), Task: &stats.Task{Name: "episode", Fraction: 0.5},
			Shares:  stats.Shares{Accepted: 91},
			Celsius: new(61.0), MemoryCelsius: new(84.0), Watts: new(490.0), TriesPerJoule: new(0.003), FanPercent: new(70.0), CoreMHz: new(2400.0), MemoryMHz: new(14000.0),
		})
	}
	s.Devices[0].Throttle, s.Devices[0].Throttled = hardware.ThrottlePower, "power"
	return s
}
