// Package algorithms is the table of algorithms, from which the devices, the
// self-test, the benchmarks and the hash command all draw.
package algorithms

import (
	"fmt"
	"slices"

	"btxminer/device"
	"btxminer/device/internal/cpu"
	"btxminer/device/internal/gpu"
	gpuautolykos "btxminer/device/internal/gpu/autolykos"
	gpuepisode "btxminer/device/internal/gpu/episode"
	gpukheavyhash "btxminer/device/internal/gpu/kheavyhash"
	gpum31 "btxminer/device/internal/gpu/m31"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/pow/input"
	"btxminer/internal/rules/pow/kheavyhash"
	"btxminer/internal/rules/pow/m31"
)

// An Algorithm is one kind of puzzle, and all that solves and checks it.
type Algorithm struct {
	// Puzzle is one of its kind. If it is valid, bench measures it under the kind's name.
	Puzzle  pow.Puzzle
	Digests []Digest
	Answers string // known ones, as JSON
	CPU     func(cpu.Options) device.Engine
	GPU     gpu.Algorithm
}

// A Digest is one of the hashes that the hash command computes.
type Digest struct {
	Name    string
	Members string // of its input, for the help
	parse   func(name string, object []byte) (pow.Puzzle, uint64, error)
}

// Parse returns the valid puzzle and the nonce that one JSON object gives.
func (d Digest) Parse(object []byte) (pow.Puzzle, uint64, error) { return d.parse(d.Name, object) }

const ergoHeight = 1_900_000

// All returns the table.
func All() []Algorithm {
	return []Algorithm{{
		Puzzle: m31.Puzzle{}, Answers: m31.Answers, CPU: cpu.NewM31, GPU: gpum31.Algorithm,
		Digests: []Digest{
			{input.Transcript, "seeds (given, v1, v2 or v3), version, prev, merkle, time,\n" +
				"bits, nonce, dim, b, r; and as the seeds need: seed_a\nand seed_b, height, parent_mtp", input.Parse},
			{input.Product, "the same", input.Parse},
		},
	}, {
		Puzzle: episode.Puzzle{}, Answers: episode.Answers, CPU: cpu.NewEpisode, GPU: gpuepisode.Algorithm,
		Digests: []Digest{{input.Episode, "the same with shape in place of b and r", input.Parse}},
	}, {
		Puzzle:  kheavyhash.Puzzle{PrePowHash: pow.Bytes32{1, 2, 3}, Timestamp: 1_790_000_000_000},
		Answers: kheavyhash.Answers, CPU: cpu.NewKHeavyHash, GPU: gpukheavyhash.Algorithm,
		Digests: []Digest{{input.KHeavyHash, "pre_pow_hash, timestamp, nonce", input.Parse}},
	}, {
		Puzzle:  autolykos.New(pow.Bytes32{1, 2, 3}, ergoHeight),
		Answers: autolykos.Answers, CPU: cpu.NewAutolykos, GPU: gpuautolykos.Algorithm,
		Digests: []Digest{{input.Autolykos, "msg, height, nonce", input.Parse}},
	}}
}

// Of returns the algorithm of a kind of puzzle.
func Of(kind pow.Kind) (_ Algorithm, known bool) {
	all := All()
	if i := slices.IndexFunc(all, func(a Algorithm) bool { return a.Puzzle.Kind() == kind }); i >= 0 {
		return all[i], true
	}
	return Algorithm{}, false
}

// Kinds lists every kind of puzzle.
func Kinds() (kinds []pow.Kind) {
	for _, a := range All() {
		kinds = append(kinds, a.Puzzle.Kind())
	}
	return kinds
}

// Digests lists the digests of all the algorithms.
func Digests() (digests []Digest) {
	for _, a := range All() {
		digests = append(digests, a.Digests...)
	}
	return digests
}

// Parse is Digest.Parse for the digest of a name.
func Parse(name string, object []byte) (pow.Puzzle, uint64, error) {
	for _, d := range Digests() {
		if d.Name == name {
			return d.Parse(object)
		}
	}
	return nil, 0, fmt.Errorf("unknown digest %q", name)
}
