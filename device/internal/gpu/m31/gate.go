package m31

import (
	"context"
	"encoding/binary"
	"slices"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/kernels/cpu/sha256x"
)

func (e *engine) Gate(ctx context.Context, span pow.Span, passed []uint64) ([]uint64, uint64, error) {
	limit := e.puzzle.GateLimit()
	if limit == pow.Max() {
		for i := range span.Count {
			if i%(1<<16) == 0 && ctx.Err() != nil {
				return passed, i, ctx.Err()
			}
			passed = append(passed, span.First+i)
		}
		return passed, span.Count, nil
	}
	return e.scan(ctx, span, limit, passed)
}

// scan appends the nonces whose sigma is at most the limit.
func (e *engine) scan(ctx context.Context, span pow.Span, limit pow.Number, passed []uint64) ([]uint64, uint64, error) {
	if e.gate == nil { // the largest program, which work without a gate never needs
		var kernel driver.Kernel
		if err := e.Kernels("m31_gate", map[string]*driver.Kernel{"m31_gate": &kernel}); err != nil {
			return passed, 0, err
		}
		e.gate = e.NewSweeper(kernel, threads, 0)
	}
	scanned, err := e.gate.Run(ctx, gpu.Sweep{
		Span:    span,
		Scalars: gateArgs(e.puzzle.Candidate, limit),
		Report:  func(nonce uint64, _ []byte) { passed = append(passed, nonce) },
	})
	return passed, scanned, err
}

// gateArgs lays out the kernel's GateArgs, after the Sweep.
func gateArgs(c btx.Candidate, limit pow.Number) []uint32 {
	const headerNonceWord = 3
	header := c.At(0)
	nonceWord, seed := 0, make([]uint32, 32)
	if c.Seeds.PerNonce() {
		message := c.AppendSeedMessage(nil, 0) // ends in the nonce and the dimension
		nonceWord = (len(message) - 10 - sha256x.BlockSize) / 4
		seed = gateSecond(append(message, 0), nonceWord)
	}
	return slices.Concat([]uint32{uint32(nonceWord)}, seed, gateSecond(header.AppendSigmaMessage(nil), headerNonceWord),
		gateWords(header.SeedA[:]), gateWords(header.SeedB[:]), gateWords(limit[:]))
}

// gateSecond lays out a Second: what every nonce shares of a message's hash.
func gateSecond(message []byte, nonceWord int) []uint32 {
	padded := sha256x.Pad(message)
	first, second := padded[:sha256x.BlockSize], padded[sha256x.BlockSize:][:sha256x.BlockSize]
	plan := sha256x.NewPlan(sha256x.Initial().After(first), second, 1<<nonceWord)
	return slices.Concat(plan.State[:], plan.Start[:], gateWords(second))
}

func gateWords(bigEndian []byte) []uint32 {
	words := make([]uint32, len(bigEndian)/4)
	for i := range words {
		words[i] = binary.BigEndian.Uint32(bigEndian[4*i:])
	}
	return words
}
