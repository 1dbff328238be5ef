package cpu

import (
	"context"
	"fmt"

	"btxminer/device"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/episode"
	fast "btxminer/kernels/cpu/episode"
	"btxminer/kernels/cpu/int8x"
)

// An episodeEngine puts all its threads on one episode, since blocks come
// sooner than one thread could finish.
type episodeEngine struct {
	threads int
	kernels *int8x.Kernels
	player  *fast.Player // kept while the shape stays
}

// NewEpisode returns the engine for that algorithm.
func NewEpisode(options Options) device.Engine {
	kernels := int8x.Best(options.ISA)
	options.Log.Debug("chose the episode's kernels", "multiply", kernels.String(), "hash", kernels.Hash.String())
	return &episodeEngine{threads: options.Threads, kernels: kernels}
}

func (e *episodeEngine) Load(_ context.Context, loaded pow.Puzzle, options device.LoadOptions) ([]device.Lane, error) {
	puzzle, ok := loaded.(episode.Puzzle)
	if !ok {
		return nil, fmt.Errorf("%w: %s is not an episode", device.ErrUnfit, loaded)
	}
	if e.player == nil || e.player.Shape() != puzzle.Shape {
		err := e.Close()
		if err != nil {
			return nil, err
		}
		if e.player, err = fast.NewPlayer(e.kernels, puzzle.Shape, e.threads); err != nil {
			return nil, fmt.Errorf("%w: %s: %w", device.ErrUnfit, puzzle, err)
		}
	}
	return []device.Lane{episodeLane{e.player, puzzle, options}}, nil
}

func (e *episodeEngine) Close() error {
	player := e.player
	if e.player = nil; player == nil {
		return nil
	}
	return player.Close()
}

type episodeLane struct {
	player  *fast.Player
	puzzle  episode.Puzzle
	options device.LoadOptions
}

func (episodeLane) Batch() int { return 1 }

func (l episodeLane) Search(ctx context.Context, span pow.Span, target pow.Number, found func(pow.Hit)) (uint64, error) {
	for tried := range span.Count {
		nonce := span.First + tried
		digest, err := l.player.Digest(ctx, l.puzzle.Candidate, nonce, l.report)
		if err != nil {
			return tried, err
		}
		if digest.Meets(target) {
			found(pow.Hit{Nonce: nonce, Digest: digest})
		}
	}
	return span.Count, nil
}

func (l episodeLane) report(done, total uint64) {
	l.options.Report(device.Progress{Task: "episode", Done: done, Total: total})
}
