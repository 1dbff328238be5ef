package scheduler

import (
	"context"
	"sync"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

const (
	queueLength   = 256 // a full queue holds the devices back and drops nothing
	maxSubmitters = 32  // shares that await a verdict at once
)

type share struct {
	finder *engineRun
	job    *work.Job
	hit    pow.Hit
}

// shares takes hits from the devices to their sources.
type shares struct {
	queue    chan share
	closed   chan struct{}
	checker  *checker
	verdicts *verdicts
}

func newShares() *shares {
	return &shares{
		queue: make(chan share, queueLength), closed: make(chan struct{}),
		checker: newChecker(), verdicts: newVerdicts(),
	}
}

func (s *shares) add(sh share) {
	select {
	case s.queue <- sh:
	case <-s.closed: // only a hung device that has woken up comes this late
	}
}

// start begins delivery. The function that it returns delivers what is queued,
// gives up on verdicts after a while, and waits for the maxSubmitters.
func (s *shares) start() (flush func(patience time.Duration)) {
	checking, stopChecking := context.WithCancel(context.Background())
	sending, stopSending := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for range maxSubmitters {
		running.Go(func() {
			for sh, ok := s.next(); ok; sh, ok = s.next() {
				if s.checker.passes(checking, &sh) {
					s.deliver(sending, sh)
				}
			}
		})
	}
	return func(patience time.Duration) {
		defer stopSending()
		defer time.AfterFunc(patience, stopSending).Stop()
		stopChecking()
		close(s.closed)
		running.Wait()
		s.verdicts.close()
	}
}

func (s *shares) next() (share, bool) {
	select {
	case sh := <-s.queue:
		return sh, true
	case <-s.closed:
	}
	select {
	case sh := <-s.queue:
		return sh, true
	default:
		return share{}, false
	}
}

func (s *shares) deliver(ctx context.Context, sh share) {
	sh.finder.meter.Found()
	verdict := sh.job.Submit(ctx, sh.hit)
	sh.finder.meter.Judged(sh.job, verdict)
	sh.finder.judged(verdict.Outcome)
	s.verdicts.report(sh.finder.log, sh.finder.meter, sh.job, sh.hit, verdict)
}
