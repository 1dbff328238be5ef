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

// Follower returns a work.Block's Follow. It depends on no Run, and waits out a
// node's restart.
func Follower(hash string, pause time.Duration, look Look) func(context.Context) work.Fate {
	return func(ctx context.Context) work.Fate {
		known := work.Fate{Standing: work.Unconfirmed, Hash: hash}
		LookUntil(ctx, pause, func(ctx context.Context) bool {
			fate, settled, err := look(ctx)
			if err == nil {
				fate.Hash = cmp.Or(fate.Hash, known.Hash)
				known = fate
			}
			return err == nil && settled
		})
		return known
	}
}

// LookUntil calls settled after the given pause and then ever less often, until it
// returns true. When ctx ends or an hour has passed, it takes a last, short look.
func LookUntil(ctx context.Context, pause time.Duration, settled func(context.Context) bool) {
	ctx, giveUp := context.WithTimeout(ctx, patience)
	defer giveUp()
	pauses := backoff.Doubling{First: pause, Most: longestPause}
	for looks := 1; backoff.Sleep(ctx, pauses.After(looks)); looks++ {
		if settled(ctx) {
			return
		}
	}
	ctx, cancel := WithDeadline(context.WithoutCancel(ctx), lastLook)
	defer cancel()
	settled(ctx)
}
