package btxdev

import (
	"context"
	"runtime"
	"time"

	"btxminer/device"
	"btxminer/device/cpu"
	"btxminer/internal/base/isa"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/episode"
)

// isLarge reports whether an episode is beyond the reference, which needs more
// than a day for one of mainnet's.
func isLarge(shape episode.Shape) bool {
	return episode.Puzzle{Shape: shape}.ReferenceCost() > time.Second
}

// A replayer computes large episodes with the CPU kernels, one at a time on all
// cores. It keeps the latest digests, since each takes minutes: the pool's share
// comes again as a block, and so does a block whose sender tired of waiting.
type replayer struct {
	turn   chan struct{}
	played map[proof]pow.Number // guarded by turn
}

type proof struct {
	puzzle pow.Puzzle
	nonce  uint64
}

const digestsKept = 256

// Digest is the pow.DigestFunc with which the node checks blocks.
func (n *Node) Digest(ctx context.Context, puzzle pow.Puzzle, nonce uint64) (pow.Number, error) {
	if p, ok := puzzle.(episode.Puzzle); !ok || !isLarge(p.Shape) {
		return puzzle.Digest(ctx, nonce)
	}
	r := n.replayer
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return pow.Number{}, ctx.Err()
	}
	if digest, known := r.played[proof{puzzle, nonce}]; known {
		return digest, nil
	}
	digest, err := replay(ctx, puzzle, nonce)
	if err != nil {
		return digest, err
	}
	if len(r.played) == digestsKept {
		clear(r.played)
	}
	r.played[proof{puzzle, nonce}] = digest
	return digest, nil
}

func replay(ctx context.Context, puzzle pow.Puzzle, nonce uint64) (pow.Number, error) {
	level, err := isa.Choose("auto")
	if err != nil {
		return pow.Number{}, err
	}
	engine, err := cpu.New(cpu.Options{Threads: runtime.GOMAXPROCS(0), ISA: level}).Open()
	if err != nil {
		return pow.Number{}, err
	}
	defer engine.Close()
	lanes, err := engine.Load(ctx, puzzle, device.LoadOptions{})
	if err != nil {
		return pow.Number{}, err
	}
	return device.Digest(ctx, lanes[0], puzzle, nonce)
}
