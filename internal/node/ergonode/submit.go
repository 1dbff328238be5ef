package ergonode

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"btxminer/internal/node"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/rules/work"
)

func (c *Client) submitFunc(puzzle autolykos.Puzzle, siblings *node.Siblings) func(context.Context, pow.Hit) work.Verdict {
	return func(ctx context.Context, hit pow.Hit) work.Verdict {
		return siblings.Submit(ctx, func() work.Verdict { return c.deliver(ctx, puzzle, pow.Hex64(hit.Nonce)) })
	}
}

// dropped reports whether the node no longer holds a candidate. A solution names
// none, so one for a dropped candidate is a wrong one to the node, and a wrong
// one makes it discard the work of every rig.
func (c *Client) dropped(puzzle autolykos.Puzzle) bool {
	h := c.held.Load()
	return puzzle.Height != h.current.Height || puzzle != h.current && puzzle != h.previous
}

func (c *Client) deliver(ctx context.Context, puzzle autolykos.Puzzle, nonce pow.Hex64) work.Verdict {
	if c.dropped(puzzle) {
		return work.Verdict{Outcome: work.Expired, Reason: "the node has dropped the candidate"}
	}
	defer c.http.CloseIdleConnections()
	s := &submission{Client: c, height: puzzle.Height, nonce: nonce}
	p := s.foundBlock()
	p.MovedOn = func() bool { return c.dropped(puzzle) }
	return c.submitter.Deliver(ctx, p)
}

// A submission is one solution on its way to the node.
type submission struct {
	*Client
	height uint32
	nonce  pow.Hex64
	posts  int
	id     string // of the block, once the node has shown it
}

func (s *submission) body() []byte {
	body, _ := json.Marshal(Solution{s.nonce}) // cannot fail
	return body
}

func (s *submission) foundBlock() node.FoundBlock {
	return node.FoundBlock{
		Send: s.send, Height: uint64(s.height),
		Follow: func(ctx context.Context) work.Fate {
			return node.Follower(s.id, s.poll, s.lookAt(s.height, s.nonce))(ctx)
		},
		File:    fmt.Sprintf("%s%d-%s%s", filePrefix, s.height, s.nonce, fileSuffix),
		Content: append(s.body(), '\n'),
		Command: fmt.Sprintf("curl --json @- %s%s <", s.Name(), SolutionPath),
	}
}

func (s *submission) send(ctx context.Context) (work.Verdict, error) {
	if s.posts > 0 {
		// Time has passed unobserved, and the first try may have been taken.
		now, err := s.fetch(ctx)
		if err != nil {
			return work.Verdict{}, err
		} else if now.puzzle.Height != s.height {
			return s.afterLostAnswer(ctx), nil
		}
	}
	return s.post(ctx)
}

var overtaken = work.Verdict{Outcome: work.Stale, Reason: "another block reached this height first"}

func (s *submission) post(ctx context.Context) (work.Verdict, error) {
	s.posts++
	_, err := s.call(ctx, SolutionPath, s.body())
	refusal, refused := errors.AsType[*Error](err)
	if err != nil && (!refused || refusal.Status == http.StatusServiceUnavailable) {
		return work.Verdict{}, err
	}
	select {
	case s.solved <- struct{}{}:
	default:
	}
	switch {
	case !refused:
		ctx, cancel := node.WithDeadline(ctx, time.Second)
		defer cancel()
		id, _, _ := s.winner(ctx, s.height, s.nonce) // if the node is slower, its fate will name it
		return s.accepted(id), nil
	case !s.tooLate(ctx, refusal):
		return work.Verdict{Outcome: work.Invalid, Reason: refusal.Error()}, nil
	case s.posts > 1:
		return s.afterLostAnswer(ctx), nil
	}
	return overtaken, nil
}

func (s *submission) accepted(id string) work.Verdict {
	s.id = id
	return work.Verdict{Outcome: work.Accepted, Reason: fmt.Sprintf("block %d", s.height), Block: &work.Block{Hash: id}}
}

// afterLostAnswer finds out who has solved the height.
func (s *submission) afterLostAnswer(ctx context.Context) work.Verdict {
	switch id, ours, err := s.winner(ctx, s.height, s.nonce); {
	case err != nil:
		return work.Verdict{Outcome: work.Unanswered, Reason: "the answer was lost and the height is solved, perhaps by this block"}
	case ours:
		return s.accepted(id)
	}
	return overtaken
}

// tooLate tells a late solution from a wrong one, which the node refuses alike.
func (s *submission) tooLate(ctx context.Context, refusal *Error) bool {
	if strings.Contains(strings.ToLower(refusal.Detail), "already solved") {
		return true
	}
	now, err := s.fetch(ctx)
	return err == nil && now.puzzle.Height != s.height
}
