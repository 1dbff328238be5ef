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

// A connection is one stay at a pool, and the dialect.Conn of its dialect.
// All its state belongs to the goroutine that runs it.
type connection struct {
	*client
	socket  net.Conn
	feed    work.Feed
	dialect dialect.Dialect
	ctx     context.Context
	end     context.CancelCauseFunc
	ended   chan struct{} // closed once the jobs are dead

	lastID        uint64
	calls         map[uint64]func(reply dialect.Message) // the handshake's requests
	loginSent     bool
	authorised    bool
	misunderstood bool      // the pool refused the form of our greeting
	heard         uint64    // lines
	deadline      time.Time // of the handshake, and then of the next job
	excused       bool      // the job is late, perhaps because the pool is busy with our episode
	recall        *recall
	report        func(work.Metrics)
	nextReport    time.Time
	otherCoin     *coinPools // whose pool this seems to be

	jobs   jobs
	shares shares
}

func newConnection(ctx context.Context, owner *client, socket net.Conn, feed work.Feed) *connection {
	c := &connection{
		client:     owner,
		socket:     socket,
		feed:       feed,
		ended:      make(chan struct{}),
		calls:      map[uint64]func(dialect.Message){},
		deadline:   time.Now().Add(owner.Limits.Handshake),
		shares:     newShares(),
		nextReport: never,
	}
	c.ctx, c.end = context.WithCancelCause(ctx)
	return c
}

func (c *connection) User() string      { return c.options.User }
func (c *connection) Agent() string     { return c.options.Agent }
func (c *connection) Log() *slog.Logger { return c.options.Log }

// run returns the cause of the connection's end.
func (c *connection) run(open dialect.Opening) error {
	var tasks sync.WaitGroup
	lines := make(chan line)
	tasks.Go(func() { c.read(lines) })
	tasks.Go(func() {
		<-c.ctx.Done()
		_ = c.socket.Close() // frees a read or write under way
	})
	c.trace("connected", "")
	c.dialect = open(c)
	c.serve(lines)
	c.jobs.tip.End()
	c.abandonShares()
	close(c.ended)
	tasks.Wait()
	return context.Cause(c.ctx)
}

func (c *connection) serve(lines <-chan line) {
	alarm := time.NewTimer(0)
	defer alarm.Stop()
	for c.ctx.Err() == nil {
		alarm.Reset(time.Until(c.nextDeadline()))
		select {
		case l := <-lines:
			if len(l.text) > 0 {
				c.trace("received", string(l.text))
			}
			if l.err != nil {
				c.lose(l.err)
			} else {
				c.receive(l.text)
			}
		case block := <-c.admitBlocks():
			c.sendShare(block)
		case share := <-c.admitShares():
			c.sendShare(share)
		case <-alarm.C:
			c.checkDeadlines()
		case <-c.ctx.Done():
		}
	}
}

func (c *connection) receive(text []byte) {
	c.heard++
	var m dialect.Message
	if err := json.Unmarshal(text, &m); err != nil {
		c.Warn("ignored a bad message", fmt.Errorf("not stratum: %s", text))
		return
	}
	if c.isForAnotherCoin(m) {
		c.end(errUnreadable)
		return
	}
	if m.Method != "" {
		if err := c.obey(m); err != nil {
			c.Warn("ignored a bad message", fmt.Errorf("%s: %w", m.Method, err))
		}
		return
	}
	id, numbered := m.ID.Integer()
	if !numbered && !c.authorised && m.Refusal() != nil {
		id = c.lastID // a pool that cannot read a request does not know its id
	}
	if no := m.Refusal(); !numbered && no != nil && no.Unauthorised() && len(c.shares.pending) > 0 {
		id = c.shares.pending[0].id // nor need one that has forgotten us
	}
	if answer := c.calls[id]; answer != nil {
		answer(m)
	} else {
		c.settleShare(id, m)
	}
}

// ask sends a request under the next id.
func (c *connection) ask(method string, params loose.Value) (sent bool) {
	c.lastID++
	return c.Send(dialect.Request{ID: loose.Encode(c.lastID), Method: method, Params: params})
}

func (c *connection) nextDeadline() time.Time {
	_, reply := c.nextTimeout()
	return slices.MinFunc([]time.Time{c.deadline, reply, c.recallDue(), c.nextReport}, time.Time.Compare)
}

func (c *connection) checkDeadlines() {
	c.timeOutShares()
	c.reportIfDue()
	switch now := time.Now(); {
	case !now.Before(c.recallDue()):
		c.lastRecall = now
		c.end(c.recall.Recall)
	case now.Before(c.deadline):
	case !c.authorised:
		c.end(fmt.Errorf("handshake failed: no authorisation within %v; %s", c.Limits.Handshake, c.handshakeAdvice()))
	case !c.excused && slices.ContainsFunc(c.shares.pending, (*share).patient):
		c.excused, c.deadline = true, now.Add(c.Limits.Job)
	default:
		c.end(fmt.Errorf("the pool sent no job for %v", c.Limits.Job))
	}
}

func (c *connection) Warn(what string, why error) {
	if allowed, skipped := c.messages.Allow("warning"); allowed {
		log := c.options.Log
		if skipped > 0 {
			log = log.With("skipped", skipped)
		}
		log.Warn(what, "reason", c.Printable(why.Error()))
	}
}
