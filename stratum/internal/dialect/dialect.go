// Package dialect is what passes between the client and a dialect. The client
// owns the connection, and with it the deadlines, the live jobs and the pending
// shares. A dialect only translates between it and one kind of pool's messages.
package dialect

import (
	"log/slog"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/loose"
)

// A Dialect translates a pool's notifications into calls of its connection.
type Dialect interface {
	// Notify ignores the methods that it does not know. Its error marks a bad
	// message, which the connection survives.
	Notify(m Message) error
}

// A Conn is a connection as its dialect sees it. One goroutine makes all the
// calls in both directions.
type Conn interface {
	User() string
	Agent() string
	Log() *slog.Logger

	// Subscribe sends the usual first request, with any more parameters after our
	// name, and passes its first reply to answer.
	Subscribe(answer func(reply Message), more ...loose.Value)
	// Authorise logs in the usual way, and LogIn in any other.
	Authorise()
	LogIn(method string, params loose.Value)
	// Misunderstood notes that the pool refused the form of our greeting.
	Misunderstood()
	// FailHandshake ends the connection for a refused request.
	FailHandshake(method string, no *Refusal)
	// Leave gives up on a pool that wants a capability we lack.
	Leave(reason string)

	// Take handles a job message, which either gave an offer or was bad. A bad one
	// leaves the last good job in place.
	Take(o *Offer, err error) error
	// Revise replaces the current offer if its target or its nonces have changed.
	Revise(o *Offer)
	// Send writes a request that awaits no reply.
	Send(r Request) (sent bool)
	// Report has the rig's metrics passed to report, once a minute.
	Report(report func(work.Metrics))

	// Warn logs a fault of the pool, at a bounded rate.
	Warn(what string, why error)
	// Printable makes the pool's text safe to show.
	Printable(untrusted string) string
}

// An Offer is a job as a dialect has read it.
type Offer struct {
	work.Job             // but for ID, Live and Submit, which the connection fills in
	PoolID   loose.Value // goes back as it came
	Parent   string      // offers that agree in it share their Live
	Clean    bool        // voids the earlier jobs, even those on its parent
	// Remembered is how many earlier jobs the pool honours whatever their parent.
	Remembered uint64
	// Spread, a power of two, bounds how far past its start the search may begin.
	// Zero is anywhere in the range.
	Spread uint64
	// Share returns the request that submits a nonce.
	Share func(nonce uint64) (method string, params loose.Value)
	// Judged, if set, is told what the pool made of a share.
	Judged func(pow.Hit, work.Outcome)
	// Obstacle says why a well-formed job cannot be mined. Only Parent is valid then.
	Obstacle error
}

// A Protocol is how one coin's pools are spoken to.
type Protocol struct {
	Openings []Opening // likeliest first
	Limits   Limits
}

// An Opening starts a dialect on a new connection.
type Opening func(Conn) Dialect

// Limits bound every wait of a connection.
type Limits struct {
	Handshake, Job, Reply, Write time.Duration
	Pending                      int // unanswered shares that were sent within Reply
}

// NewProtocol returns a protocol with the usual limits.
func NewProtocol(openings ...Opening) Protocol {
	limits := Limits{Handshake: 15 * time.Second, Job: 2 * time.Minute, Reply: 30 * time.Second, Write: 10 * time.Second, Pending: 8}
	return Protocol{openings, limits}
}
