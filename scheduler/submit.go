package scheduler

import (
	"context"
	"sync"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

// The limits of one queue, in shares.
const (
	maxInFlight = 32   // that await a verdict at once
	queueLength = 256  // beyond it a device waits, until its job is replaced
	maxBacklog  = 8192 // beyond it a share expires, so that memory is bounded
)

type share struct {
	finder *engineRun
	job    *work.Job
	hit    pow.Hit
}

// A submitter takes hits from the devices to their sources. Each connection has
// one queue for its shares and one for its blocks, so that neither a slow source
// nor a flood of shares holds up a block.
type submitter struct {
	checker                   *checker
	verdicts                  *verdicts
	checking, sending         context.Context
	stopChecking, stopSending context.CancelFunc
	pending                   sync.WaitGroup

	mu     sync.Mutex
	queues map[queueKey]*queue // those that are not empty; nil once closed
}

type queueKey struct {
	connection uint64
	blocks     bool
}

// A queue is the goroutines, one for each share, that wait for a place in flight.
type queue struct {
	length   int
	inFlight chan struct{}
}

func newSubmitter() *submitter {
	s := &submitter{checker: newChecker(), verdicts: newVerdicts(), queues: map[queueKey]*queue{}}
	s.checking, s.stopChecking = context.WithCancel(context.Background())
	s.sending, s.stopSending = context.WithCancel(context.Background())
	return s
}

// report submits a hit. Waiting for a full queue is not the device's fault.
func (r *engineRun) report(a *assignment, hit pow.Hit) {
	if moved := r.scheduler.submitter.add(share{r, a.Job, hit}); moved != nil {
		defer r.hang.Suspend()()
		select {
		case <-moved:
		case <-a.untilReplaced.Done():
		}
	}
}

// add queues a share. If the queue is full, it returns a channel that is closed
// when the share's turn has come.
func (s *submitter) add(sh share) (moved <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.queues == nil { // only a hung device that has woken up comes this late
		return nil
	}
	key := queueKey{sh.job.Connection, sh.job.IsBlock(sh.hit)}
	q := s.queues[key]
	if q == nil {
		q = &queue{inFlight: make(chan struct{}, maxInFlight)}
		s.queues[key] = q
	}
	if q.length == maxBacklog {
		sh.finder.meter.Found()
		s.verdicts.report(sh, work.Verdict{Outcome: work.Expired, Reason: "too many shares are waiting for this source"})
		return make(chan struct{}) // its turn never comes
	}
	turn := make(chan struct{})
	s.pending.Go(func() {
		q.inFlight <- struct{}{}
		close(turn)
		s.submit(sh)
		<-q.inFlight
		s.mu.Lock()
		defer s.mu.Unlock()
		if q.length--; q.length == 0 {
			delete(s.queues, key)
		}
	})
	if q.length++; q.length > queueLength {
		return turn
	}
	return nil
}

func (s *submitter) submit(sh share) {
	if s.checker.passes(s.checking, &sh) {
		sh.finder.meter.Found()
		verdict := sh.job.Submit(s.sending, sh.hit)
		sh.finder.judged(verdict.Outcome)
		s.verdicts.report(sh, verdict)
	}
}

// close sends what is queued without rechecks, and gives up on verdicts after a while.
func (s *submitter) close(patience time.Duration) {
	defer s.stopSending()
	defer time.AfterFunc(patience, s.stopSending).Stop()
	s.stopChecking()
	s.mu.Lock()
	s.queues = nil
	s.mu.Unlock()
	s.pending.Wait()
	s.verdicts.close()
}
