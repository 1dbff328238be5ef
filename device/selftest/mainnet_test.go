package selftest

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device"
	"btxminer/internal/rules/pow"
)

// A slowCard needs ten minutes for an episode, of which the first 20 s show no
// progress, and then gets it wrong.
type slowCard struct {
	device.Engine
	options device.LoadOptions
}

func (c *slowCard) Load(_ context.Context, _ pow.Puzzle, options device.LoadOptions) ([]device.Lane, error) {
	c.options = options
	return []device.Lane{c}, nil
}

func (*slowCard) Batch() int { return 1 }

func (c *slowCard) Search(ctx context.Context, span pow.Span, _ pow.Number, found func(pow.Hit)) (uint64, error) {
	for second := range uint64(600) {
		if time.Sleep(time.Second); ctx.Err() != nil {
			return 0, ctx.Err()
		}
		c.options.Report(device.Progress{Done: max(second, 20) - 20, Total: 580})
	}
	found(pow.Hit{Nonce: span.First})
	return 1, nil
}

func TestOnlyPatienceGetsASlowCardThroughTheKnownEpisode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for patience, want := range map[int]error{0: ErrTooSlow, 9: ErrTooSlow, 10: ErrWrong} {
			if took, err := Mainnet(t.Context(), device.Info{Patience: patience}, new(slowCard), nil); !errors.Is(err, want) {
				t.Errorf("with a patience of %d: %v after %v", patience, err, took)
			}
		}
	})
}

func TestAnInterruptedEpisodeIsNoVerdict(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, hold := context.WithCancelCause(t.Context())
		time.AfterFunc(time.Minute, func() { hold(errors.New("too hot")) })
		if _, err := Mainnet(ctx, device.Info{Patience: 10}, new(slowCard), nil); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	})
}
