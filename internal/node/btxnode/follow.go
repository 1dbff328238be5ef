package btxnode

import (
	"context"

	"btxminer/internal/node"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/work"
)

// A place is where the node has a block.
type place struct {
	confirmations int64 // as Client.confirmations has them
	above         int64 // blocks of the chain above its height
	hidden        bool  // the node is not allowed to tell
}

// place reads the chain first, so that a block found off it has had its chance.
func (s *submission) place(ctx context.Context) (place, error) {
	defer s.rpc.CloseIdle()
	blocks, _, err := s.chainHeight(ctx)
	if err != nil {
		return place{}, err
	}
	confirmations, err := s.confirmations(ctx, s.hash)
	if btxrpc.Forbidden(err) {
		return place{hidden: true}, nil
	}
	return place{confirmations: confirmations, above: blocks - int64(s.height)}, err
}

// look leaves open the fate of a block that is off the chain while it ties with
// the tip: each node breaks a tie at random, and the next block decides.
func (s *submission) look(ctx context.Context) (work.Fate, bool, error) {
	switch at, err := s.place(ctx); {
	case err != nil:
		return work.Fate{}, false, err
	case at.hidden:
		return work.Fate{Standing: work.Unconfirmed, Reason: "the node does not allow getblockheader"}, true, nil
	case at.confirmations >= node.Confirmations:
		return work.Fate{Standing: work.Confirmed}, true, nil
	case at.confirmations > 0 || at.above < 0:
		return work.Fate{Standing: work.Unconfirmed}, false, nil
	default:
		return work.Fate{Standing: work.Orphaned, Reason: node.LostItsHeight}, at.above > 0, nil
	}
}

// settle waits until a side block has joined the chain, or its rival is buried.
func (s *submission) settle(ctx context.Context) work.Verdict {
	verdict := overtaken
	node.LookUntil(ctx, s.pace.follow, func(ctx context.Context) bool {
		at, err := s.place(ctx)
		if at.confirmations > 0 {
			verdict = s.accepted("; it was a side block at first")
		}
		return err == nil && (at.confirmations > 0 || at.hidden || at.above+1 >= node.Confirmations)
	})
	return verdict
}
