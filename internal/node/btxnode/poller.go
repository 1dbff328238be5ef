package btxnode

import (
	"context"
	"crypto/rand"
	"fmt"
	"sync"
	"time"

	"btxminer/internal/base/backoff"
	"btxminer/internal/node"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/btxnet"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/work"
)

// jobLifetime keeps the header's time fresh while the template stays the same.
const jobLifetime = time.Minute

// A poller is one Run. Its fields belong to the goroutine of run.
type poller struct {
	*Client
	feed *node.Feed

	checkup  checkup
	template btxrpc.Template
	parent   parent
	job      *work.Job
	jobBasis basis
	jobTime  time.Time
	jobs     int
}

// A parent holds what the jobs on one block share.
type parent struct {
	hash       btx.Hash
	challenge  btxrpc.Challenge
	mismatches int
	siblings   *node.Siblings
}

// A basis tells a template with news from one that repeats the last.
type basis struct {
	longPollID   string
	bits, reward uint64
}

func (s *poller) run(ctx context.Context) error {
	var calls sync.WaitGroup
	defer calls.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel() // ends the jobs too

	if err := s.awaitStart(ctx); err != nil {
		return err
	}
	w := newWatcher(s.Client, s.checkup.chain)
	calls.Go(func() { w.watchHealth(ctx) })
	calls.Go(func() { w.watchTemplates(ctx) })
	for {
		var err error
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case next := <-w.templates:
			s.template, err = next.value, next.err
		case next := <-w.checkups:
			if err = next.err; err == nil {
				s.checkup = next.value
			}
		}
		if err == nil && s.template.Height > 0 {
			err = s.offer(ctx)
		}
		if notReady(err) {
			s.feed.Idle(err)
		} else if err != nil {
			return err
		}
	}
}

// notReady recognises a node that is up and will have work later.
func notReady(err error) bool {
	code := btxrpc.Code(err)
	return code == btxrpc.CodeStarting || code == btxrpc.CodeSyncing || code == btxrpc.CodeNotConnected
}

func (s *poller) awaitStart(ctx context.Context) (err error) {
	for {
		if s.checkup, err = s.examine(ctx); !notReady(err) {
			return err
		}
		s.feed.Idle(err)
		if !backoff.Sleep(ctx, s.pollPause) {
			return context.Cause(ctx)
		}
	}
}

// offer turns the current template into a job, or says why it cannot be mined.
func (s *poller) offer(ctx context.Context) error {
	t := s.template
	if t.Parent != s.parent.hash {
		s.tip.Store(&t.Parent)
		s.parent = parent{hash: t.Parent, siblings: node.NewSiblings()}
	}
	if reason := s.assess(); reason != nil {
		s.feed.Idle(reason)
		return nil
	}
	live, from := s.feed.Follow(ctx, t.Parent.String()), basis{t.LongPollID, uint64(t.Bits), *t.Reward}
	if s.job != nil && s.job.Live == live && s.jobBasis == from && time.Since(s.jobTime) < jobLifetime {
		return nil
	}
	if current, err := s.fetchChallenge(ctx); !current {
		return err
	}
	var extranonce [8]byte
	_, _ = rand.Read(extranonce[:]) // never fails
	d, err := newDraft(t, s.parent.challenge.Profile, s.productHeight(), s.address.Script, extranonce)
	if err != nil {
		s.feed.Idle(fmt.Errorf("cannot mine block %d: %w", t.Height, err))
		return nil
	}
	d.digestInDoubt = d.rule.Digest != "" && (s.checkup.chain.Name == "regtest" || s.options.ProductHeight != nil)
	s.jobs++
	s.job, s.jobBasis, s.jobTime = s.newJob(live, fmt.Sprintf("%d.%d", t.Height, s.jobs), d, s.parent.siblings), from, time.Now()
	s.feed.Job(s.job)
	return nil
}

// fetchChallenge asks once for each parent. An answer for another height means
// that a block came in between, and that a new template is on its way.
func (s *poller) fetchChallenge(ctx context.Context) (current bool, err error) {
	const maxMismatches = 3
	p, height := &s.parent, s.template.Height
	if p.challenge.Height == height {
		return true, nil
	}
	p.challenge = btxrpc.Challenge{}
	if err := s.rpc.Call(ctx, "getmatmulchallenge", &p.challenge); err != nil {
		return false, err
	}
	if p.challenge.Height == height {
		return true, nil
	}
	if p.mismatches++; p.mismatches == maxMismatches {
		return false, fmt.Errorf("the node's template is for height %d but its challenge for %d", height, p.challenge.Height)
	}
	return false, nil
}

func (s *poller) productHeight() uint32 {
	if s.options.ProductHeight != nil {
		return *s.options.ProductHeight
	}
	// No call reveals it. A developers' chain is not listed, and has it from the start.
	network, _ := btxnet.Find(s.checkup.chain.Name)
	return uint32(network.Product)
}
