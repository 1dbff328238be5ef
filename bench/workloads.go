package bench

import (
	"fmt"

	"btxminer/device/algorithms"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/pow/m31"
)

const (
	gate      = "btx-gate"
	episodes  = "btx-rc"
	ergoTable = "autolykos2-table"
)

// Workloads lists what can be measured.
func Workloads() []string {
	names := []string{gate, "btx-product", "btx-transcript", episodes}
	for _, a := range algorithms.All() {
		if a.Puzzle.Validate() == nil {
			names = append(names, string(a.Puzzle.Kind()))
		}
	}
	return append(names, ergoTable)
}

// A workload is a puzzle, and how its count becomes a rate.
type workload struct {
	puzzle pow.Puzzle
	unit   string
	scale  float64
	note   string
}

func workloadFor(name string, full bool) (workload, error) {
	seed := btx.Sum([]byte(name))
	candidate := btx.Candidate{
		// No sigma passes a gate on these bits, so the gate is measured alone.
		Header: btx.Header{Version: 0x20000000, Prev: seed, Merkle: seed.Reversed(), Time: 1_790_000_000, Bits: 0x10010000, Dim: 512},
		Seeds:  btx.SeedsV3, Height: 150_000, ParentMTP: 1_789_999_500,
	}
	matrices := m31.Puzzle{Candidate: candidate, Rule: m31.Product, B: 16, R: 8}
	switch name {
	case gate:
		matrices.GateBits = 18
		return workload{puzzle: matrices, unit: "nonces/s", scale: 1}, nil
	case "btx-product":
		return plain(matrices), nil
	case "btx-transcript":
		matrices.Rule, matrices.Seeds = m31.Transcript, btx.SeedsV1
		return plain(matrices), nil
	case episodes:
		candidate.Header.Dim = 4096
		shape := episode.Mainnet()
		if full {
			return plain(episode.Puzzle{Candidate: candidate, Shape: shape}), nil
		}
		shape.Rounds, shape.Layers, shape.NCtx = 1, 1, shape.NCtx/16
		w := plain(episode.Puzzle{Candidate: candidate, Shape: shape})
		w.scale, w.note = shape.MultiplyAdds()/episode.Mainnet().MultiplyAdds(), "scaled from a sixty-fourth of a mainnet episode; --full runs whole ones"
		return w, nil
	case ergoTable:
		ergo, _ := algorithms.Of(pow.Autolykos)
		return workload{ergo.Puzzle, "elements/s", 1, fmt.Sprintf("a part of the table of %d elements", ergo.Puzzle.(autolykos.Puzzle).N)}, nil
	}
	if a, known := algorithms.Of(pow.Kind(name)); known && a.Puzzle.Validate() == nil {
		return plain(a.Puzzle), nil
	}
	return workload{}, fmt.Errorf("unknown workload %q", name)
}

func plain(puzzle pow.Puzzle) workload {
	return workload{puzzle: puzzle, unit: puzzle.Kind().Unit() + "/s", scale: 1}
}
