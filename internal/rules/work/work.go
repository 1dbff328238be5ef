// Package work defines jobs, the sources that they come from and the verdicts
// on their shares.
package work

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"btxminer/internal/rules/pow"
)

// A Source is a pool or a node.
type Source interface {
	// Name is the source's URL without secrets.
	Name() string
	// Run connects and feeds jobs until ctx ends or the connection fails. It
	// returns the cause, once its jobs are dead and its goroutines have ended,
	// and may then be called again. Retrying is the caller's policy.
	Run(ctx context.Context, feed Feed) error
}

// A Feed takes what a running source yields. Its methods do not block.
type Feed interface {
	// Job replaces the job to work on. Its puzzle has passed Validate.
	Job(job *Job)
	// Idle says why a connected source has no work for now: a rule that we
	// cannot compute, say. The next Job ends it.
	Idle(reason error)
}

// A Job is immutable: a share is submitted exactly as it was hashed.
type Job struct {
	ID          string // safe to print
	Puzzle      pow.Puzzle
	Target      pow.Number // what a share must meet
	BlockTarget pow.Number // zero if unknown
	Height      uint64     // zero if unknown
	Solo        bool       // every share is a block
	Nonces      Nonces
	// Connection tells apart the connections that jobs came on, so that the shares
	// of one never wait for those of another. A source leaves it to its Feed.
	Connection uint64

	// Live ends when work on the job has become worthless: at a new parent, or
	// with the connection. A newer job alone does not end it.
	Live context.Context
	// Submit delivers a hit and waits for the verdict. It is called once for
	// every hit, from several goroutines, even after Live has ended: the source
	// knows best what is still worth sending. ctx ends when the miner must exit.
	Submit func(ctx context.Context, hit pow.Hit) Verdict
}

// IsBlock reports whether a hit is a block, and not only a share.
func (j *Job) IsBlock(hit pow.Hit) bool {
	return j.Solo || j.BlockTarget != pow.Number{} && hit.Digest.Meets(j.BlockTarget)
}

// Nonces is the inclusive range that a job may use. The search runs from Start
// to Last, and then from First.
type Nonces struct {
	First, Start, Last uint64
}

// AllNonces returns the whole nonce space, searched from start.
func AllNonces(start uint64) Nonces { return Nonces{Start: start, Last: math.MaxUint64} }

// RandomNonces returns the whole nonce space from a random start, which keeps
// apart rigs that were given the same header.
func RandomNonces() Nonces { return AllNonces(rand.Uint64()) }

// An Outcome is what became of a share.
type Outcome string

// The outcomes.
const (
	Accepted   Outcome = "accepted"
	Stale      Outcome = "stale"      // sent, but too late
	Duplicate  Outcome = "duplicate"  // the source had it already
	Invalid    Outcome = "invalid"    // the source refused the proof itself
	Refused    Outcome = "refused"    // refused for another reason, such as authorisation
	Unanswered Outcome = "unanswered" // sent, with no reply
	Expired    Outcome = "expired"    // never sent, because its job died first
)

// Outcomes lists every outcome.
func Outcomes() []Outcome {
	return []Outcome{Accepted, Stale, Duplicate, Invalid, Refused, Unanswered, Expired}
}

// A Verdict is a source's answer to a share.
type Verdict struct {
	Outcome Outcome
	Reason  string        // safe to print
	Latency time.Duration // from sending to the answer
	Block   *Block        // nil from a pool
}
