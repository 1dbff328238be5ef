package stratum

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/loose"
)

// never is the deadline of what is not awaited.
var never = time.Unix(1<<40, 0)

// A session is one connection. All its state belongs to the goroutine that runs it.
type session struct {
	*client
	conn    net.Conn
	feed    work.Feed
	dialect dialect.Dialect
	ctx     context.Context
	end     context.CancelCauseFunc
	ended   chan struct{} // closed once the jobs are dead

	lastID            uint64
	calls             map[uint64]func(reply dialect.Message) // the handshake's requests
	loginSent         bool
	authorised        bool
	misunderstood     bool      // the pool refused the form of our greeting
	heard             uint64    // lines
	deadline          time.Time // of the handshake, and then of the next job
	excused           bool      // the job is late, perhaps because the pool is busy with our episode
	recall            *recall
	report            func(work.Metrics)
	nextReport        time.Time
	warnings, notices throttle

	jobs   jobs
	shares shares
}

func newSession(ctx context.Context, c *client, conn net.Conn, feed work.Feed) *session {
	s := &session{
		client:     c,
		conn:       conn,
		feed:       feed,
		ended:      make(chan struct{}),
		calls:      map[uint64]func(dialect.Message){},
		deadline:   time.Now().Add(c.Limits.Handshake),
		shares:     newShares(),
		nextReport: never,
	}
	s.ctx, s.end = context.WithCancelCause(ctx)
	return s
}

func (s *session) User() string      { return s.Options.User }
func (s *session) Agent() string     { return s.Options.Agent }
func (s *session) Log() *slog.Logger { return s.Options.Log }

// run returns the cause of the session's end.
func (s *session) run(open dialect.Opening) error {
	var helpers sync.WaitGroup
	lines := make(chan line)
	helpers.Go(func() { s.read(lines) })
	helpers.Go(func() {
		<-s.ctx.Done()
		_ = s.conn.Close() // frees a read or write under way
	})
	s.trace("connected", "")
	s.dialect = open(s)
	s.serve(lines)
	s.jobs.tip.End()
	s.abandonShares()
	close(s.ended)
	helpers.Wait()
	return context.Cause(s.ctx)
}

func (s *session) serve(lines <-chan line) {
	alarm := time.NewTimer(0)
	defer alarm.Stop()
	for s.ctx.Err() == nil {
		alarm.Reset(time.Until(s.nextDeadline()))
		select {
		case l := <-lines:
			if len(l.text) > 0 {
				s.trace("received", string(l.text))
			}
			if l.err != nil {
				s.lose(l.err)
			} else {
				s.receive(l.text)
			}
		case share := <-s.admitShares():
			s.sendShare(share)
		case <-alarm.C:
			s.checkDeadlines()
		case <-s.ctx.Done():
		}
	}
}

func (s *session) receive(text []byte) {
	s.heard++
	var m dialect.Message
	if err := json.Unmarshal(text, &m); err != nil {
		s.Warn("ignored a bad message", fmt.Errorf("not stratum: %s", text))
		return
	}
	if m.Method != "" {
		if err := s.obey(m); err != nil {
			s.Warn("ignored a bad message", fmt.Errorf("%s: %w", m.Method, err))
		}
		return
	}
	id, numbered := m.ID.Integer()
	if !numbered && !s.authorised && m.Refusal() != nil {
		id = s.lastID // a pool that cannot read a request does not know its id
	}
	if answer := s.calls[id]; answer != nil {
		answer(m)
	} else {
		s.settleShare(id, m)
	}
}

// ask sends a request under the next id.
func (s *session) ask(method string, params loose.Value) (sent bool) {
	s.lastID++
	return s.Send(dialect.Request{ID: loose.Encode(s.lastID), Method: method, Params: params})
}

func (s *session) nextDeadline() time.Time {
	_, reply := s.nextTimeout()
	return slices.MinFunc([]time.Time{s.deadline, reply, s.recallDue(), s.nextReport}, time.Time.Compare)
}

func (s *session) checkDeadlines() {
	s.timeOutShares()
	s.reportIfDue()
	switch now := time.Now(); {
	case !now.Before(s.recallDue()):
		s.lastRecall = now
		s.end(s.recall.Recall)
	case now.Before(s.deadline):
	case !s.authorised:
		s.end(fmt.Errorf("handshake failed: no authorisation within %v; %s", s.Limits.Handshake, s.handshakeAdvice()))
	case !s.excused && slices.ContainsFunc(s.shares.pending, (*share).patient):
		s.excused, s.deadline = true, now.Add(s.Limits.Job)
	default:
		s.end(fmt.Errorf("the pool sent no job for %v", s.Limits.Job))
	}
}

func (s *session) Warn(what string, why error) {
	if allowed, skipped := s.warnings.allow(time.Now()); allowed {
		log := s.Options.Log
		if skipped > 0 {
			log = log.With("skipped", skipped)
		}
		log.Warn(what, "reason", s.Printable(why.Error()))
	}
}
