package pool

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

const (
	freeBits       = 48               // of a nonce, after the miner's prefix
	jobsRemembered = 4096             // a day of them, as a slow card takes hours over one
	resendInterval = 30 * time.Second // miners leave a pool that sends no job
)

// A Dialect writes and reads one coin's messages.
type Dialect interface {
	Subscribe(m *Miner, r Request)
	// Greet follows a successful authorisation.
	Greet(m *Miner)
	Announce(m *Miner, a *Assignment)
	ReadShare(m *Miner, params json.RawMessage) (Claim, error)
	// StaleJobsHonoured is how many of a miner's latest jobs count even on an old parent.
	StaleJobsHonoured() int
}

// An Assignment is a job as one miner was given it.
type Assignment struct {
	*work.Job
	PoolID      string
	Tries       float64    // for one share
	ShareTarget pow.Number // follows from Tries; the job's own Target is the block's
	Clean       bool
}

// A Miner is the pool's side of one connection. One goroutine runs it.
type Miner struct {
	pool    *Pool
	conn    net.Conn
	hangUp  func()
	tasks   *sync.WaitGroup
	prefix  uint16
	newJob  chan struct{}
	checked chan check
	dialect Dialect

	user       string // empty until authorised
	held       bool   // waiting for the capability exchange
	difficulty *difficulty
	jobs       []*Assignment // oldest first
	lastJobID  int
	resend     *time.Ticker
	pending    int
}

func newMiner(p *Pool, conn net.Conn, hangUp func(), tasks *sync.WaitGroup) *Miner {
	m := &Miner{pool: p, conn: conn, hangUp: hangUp, tasks: tasks, newJob: make(chan struct{}, 1), checked: make(chan check, maxPending)}
	m.resend = time.NewTicker(resendInterval)
	m.dialect = p.options.Dialect
	return m
}

// serve runs until the connection ends. Checks run on under ctx, so that a
// share that has arrived is counted and a block is passed on.
func (m *Miner) serve(ctx context.Context, ended <-chan struct{}, lines <-chan []byte) {
	ticker := time.NewTicker(max(m.pool.options.ShareInterval/ticksPerInterval, time.Millisecond))
	defer ticker.Stop()
	defer m.resend.Stop()
	for {
		select {
		case line, open := <-lines:
			if !open {
				return
			}
			m.handle(ctx, line)
		case c := <-m.checked:
			m.pending--
			m.answer(c.request, c.fault)
		case <-m.newJob:
			m.assign()
		case now := <-ticker.C:
			if m.difficulty != nil && m.difficulty.tick(now) {
				m.assign()
			}
		case <-m.resend.C:
			m.assign()
		case <-ended:
			return
		}
	}
}

// A Request is one line from a miner.
type Request struct {
	ID     json.RawMessage `json:"id"`
	Method string          `json:"method"`
	Params json.RawMessage `json:"params"`
}

func (m *Miner) handle(ctx context.Context, line []byte) {
	if len(bytes.TrimSpace(line)) == 0 {
		return
	}
	var r Request
	if err := json.Unmarshal(line, &r); err != nil {
		m.answer(Request{}, &fault{codeOther, "not JSON"})
		return
	}
	switch _, isBTX := m.dialect.(classic); {
	case r.Method == "mining.subscribe":
		m.dialect.Subscribe(m, r)
	case r.Method == "mining.authorize":
		var params [1]string
		_ = json.Unmarshal(r.Params, &params) // a fault leaves no user, which is refused
		m.authorise(r, params[0])
	case r.Method == "login" && isBTX:
		m.logIn(r)
	case r.Method == "mining.capability.ack" && m.held:
		m.acknowledged(r)
	case r.Method == "mining.submit" || r.Method == "submit":
		m.receiveShare(ctx, r)
	case r.Method == "mining.extranonce.subscribe":
		m.answer(r, nil)
	case r.Method == "worker.report_metrics" && isBTX: // wants no answer
	default:
		m.answer(r, &fault{codeOther, "unknown method"})
	}
}

func (m *Miner) authorise(r Request, user string) {
	if user == "" {
		m.answer(r, &fault{codeUnauthorised, "no user given"})
		return
	}
	m.user = user
	_ = m.conn.SetReadDeadline(time.Time{})
	m.answer(r, nil)
	m.dialect.Greet(m)
	m.assign()
}

// assign sends the current job at the current difficulty, under a new id.
func (m *Miner) assign() {
	job := m.pool.currentJob()
	if m.user == "" || m.held || job.Live.Err() != nil {
		return
	}
	m.resend.Reset(resendInterval)
	if cost := job.Puzzle.ReferenceCost(); m.difficulty == nil || m.difficulty.cost != cost {
		m.difficulty = newDifficulty(m.pool.options.ShareInterval, cost, time.Now())
	}
	m.lastJobID++
	a := &Assignment{Job: job, PoolID: strconv.Itoa(m.lastJobID), Tries: m.difficulty.tries, ShareTarget: pow.TargetFor(m.difficulty.tries), Clean: true}
	if len(m.jobs) > 0 {
		last := m.jobs[len(m.jobs)-1]
		a.Clean = last.Live.Err() != nil
		if last.ShareTarget.Meets(a.ShareTarget) {
			last.ShareTarget = a.ShareTarget // a miner may apply an easier difficulty at once
		}
	}
	m.jobs = append(slices.Delete(m.jobs, 0, max(0, len(m.jobs)+1-jobsRemembered)), a)
	m.dialect.Announce(m, a)
}

func (m *Miner) firstNonce() uint64 { return uint64(m.prefix) << freeBits }

// Extranonce returns the leading hex digits of the miner's nonces.
func (m *Miner) Extranonce() string { return fmt.Sprintf("%04x", m.prefix) }

func (m *Miner) write(line string) {
	_ = m.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
	if _, err := m.conn.Write([]byte(line + "\n")); err != nil {
		m.hangUp()
	}
}

// Notify sends a notification, whose params are JSON.
func (m *Miner) Notify(method, params string) {
	m.write(fmt.Sprintf(`{"id":null,"method":%q,"params":%s}`, method, params))
}

// Reply answers a request with a result in JSON.
func (m *Miner) Reply(r Request, result string) {
	m.write(fmt.Sprintf(`{"id":%s,"result":%s,"error":null}`, cmp.Or(string(r.ID), "null"), result))
}

// answer says yes, or no with the fault.
func (m *Miner) answer(r Request, f *fault) {
	if f == nil {
		m.Reply(r, "true")
		return
	}
	m.write(fmt.Sprintf(`{"id":%s,"result":false,"error":[%d,%q,null]}`, cmp.Or(string(r.ID), "null"), f.code, f.reason))
}
