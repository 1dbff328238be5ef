package node

import (
	"cmp"
	"context"
	"time"

	"btxminer/internal/base/backoff"
	"btxminer/internal/rules/work"
)

// Confirmations is the depth, counting the block itself, at which it is left alone.
const Confirmations = 6

// LostItsHeight is the reason for an orphan on a chain.
const LostItsHeight = "another block has taken its height"

// A Look asks a node where an accepted block stands now. The answer is settled
// if asking again would not change it.
type Look func(ctx context.Context) (fate work.Fate, settled bool, err error)

const longestPause, lastLook = 10 * time.Second, time.Second

// Follower returns a work.Block's Follow, which looks after the given pause and
// then ever less often. It depends on no Run, and waits out a node's restart.
func Follower(hash string, pause time.Duration, look Look) func(context.Context) work.Fate {
	return func(ctx context.Context) work.Fate {
		known := work.Fate{Standing: work.Unconfirmed, Hash: hash}
		settled := func(ctx context.Context) bool {
			fate, settled, err := look(ctx)
			if err == nil {
				fate.Hash = cmp.Or(fate.Hash, known.Hash)
				known = fate
			}
			return err == nil && settled
		}
		ctx, giveUp := context.WithTimeout(ctx, patience)
		defer giveUp()
		for pause := pause; backoff.Sleep(ctx, pause); pause = min(2*pause, longestPause) {
			if settled(ctx) {
				return known
			}
		}
		ctx, cancel := WithDeadline(context.WithoutCancel(ctx), lastLook)
		defer cancel()
		settled(ctx)
		return known
	}
}
