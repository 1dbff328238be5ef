// Package ergopool holds the dialect of Ergo pools.
package ergopool

import (
	"fmt"
	"math/big"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/loose"
)

// Protocol allows for Ergo's rare jobs. multiply says that the pool sends the
// network's target, and means the difficulty as a multiplier of it.
func Protocol(multiply bool) dialect.Protocol {
	c := &convention{multiplies: multiply}
	p := dialect.NewProtocol(func(conn dialect.Conn) dialect.Dialect { return open(conn, c) })
	p.Limits.Job = 10 * time.Minute
	return p
}

// ergo is Ergo's dialect.
type ergo struct {
	dialect.Conn
	extranonce dialect.Extranonce
	convention *convention
	difficulty *big.Rat
	job        ergoJob
}

type ergoJob struct {
	id     loose.Value
	puzzle autolykos.Puzzle
	b      *big.Int // a hit must be strictly below it
}

func open(conn dialect.Conn, c *convention) dialect.Dialect {
	e := &ergo{Conn: conn, convention: c, extranonce: dialect.NoExtranonce(), difficulty: big.NewRat(1, 1)}
	conn.Subscribe(e.subscribed)
	return e
}

func (e *ergo) subscribed(reply dialect.Message) {
	if no := reply.Refusal(); no != nil {
		e.FailHandshake("mining.subscribe", no)
	} else if err := e.setExtranonce(reply.Result.Elements()[1]); err != nil {
		e.FailHandshake("mining.subscribe", &dialect.Refusal{Reason: err.Error()})
	} else {
		e.Authorise()
	}
}

func (e *ergo) Notify(m dialect.Message) error {
	switch params := m.Params.Elements(); m.Method {
	case "mining.notify":
		return e.setJob(params)
	case "mining.set_difficulty":
		return e.setDifficulty(params[0])
	case "mining.set_extranonce":
		return e.setExtranonce(params[0])
	}
	return nil
}

// Recognises reports whether a message is an Ergo job.
func Recognises(m dialect.Message) bool {
	job, err := readJob(m.Params.Elements())
	return m.Method == "mining.notify" && err == nil && job.puzzle.Validate() == nil
}

// readJob reads [id, height, msg, "", "", version, b, "", clean].
func readJob(params [9]loose.Value) (ergoJob, error) {
	var (
		f   loose.Fields
		msg pow.Bytes32
	)
	f.Hash("msg", params[2], &msg)
	job := ergoJob{f.JobID(params[0]), autolykos.New(msg, f.Uint32("height", params[1])), readTarget(&f, params[6])}
	return job, f.Err
}

func (e *ergo) setJob(params [9]loose.Value) error {
	job, err := readJob(params)
	o := e.offer(job)
	o.Clean = params[8].Text() == "true" && job.puzzle != e.job.puzzle
	if err = e.Take(o, err); err == nil {
		e.job = job
	}
	return err
}

// offer takes the height as the parent even of a clean job, so that a table
// under construction outlives a new message.
func (e *ergo) offer(job ergoJob) *dialect.Offer {
	prefix := e.extranonce.Digits
	o := &dialect.Offer{PoolID: job.id, Parent: fmt.Sprint(job.puzzle.Height, "/", prefix)}
	o.Puzzle, o.Height, o.Nonces = job.puzzle, uint64(job.puzzle.Height), e.extranonce.Nonces
	o.Target = below(job.b)
	if d := e.difficulty; e.convention.isMultiplier(e.Conn, job.b, d) {
		o.BlockTarget, o.Target = o.Target, below(new(big.Int).Quo(new(big.Int).Mul(job.b, d.Num()), d.Denom()))
		o.Judged = func(hit pow.Hit, outcome work.Outcome) {
			if !hit.Digest.Meets(o.BlockTarget) {
				e.convention.learn(outcome)
				e.amend()
			}
		}
	}
	// One kind of server reads only the nonce's tail, another only the whole.
	// The time is unused but must not be empty.
	o.Share = func(nonce uint64) (string, loose.Value) {
		whole := pow.Hex64(nonce).String()
		return "mining.submit", loose.List(loose.Encode(e.User()), job.id, loose.Encode(whole[len(prefix):]), `"undefined"`, loose.Encode(whole))
	}
	return o
}

func (e *ergo) setDifficulty(v loose.Value) error {
	var f loose.Fields
	if d := f.Difficulty(v); f.Err == nil {
		if e.difficulty = d; d.Sign() == 0 {
			e.difficulty = big.NewRat(1, 1)
		}
		e.amend()
	}
	return f.Err
}

func (e *ergo) setExtranonce(v loose.Value) error {
	err := e.extranonce.Set(v)
	e.amend()
	return err
}

func (e *ergo) amend() {
	if e.job.id != "" {
		e.Revise(e.offer(e.job))
	}
}
