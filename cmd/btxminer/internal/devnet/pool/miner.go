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

// A dialect writes one coin's messages.
type dialect interface {
	subscribe(m *miner, r request)
	// greet follows a successful authorisation.
	greet(m *miner)
	announce(m *miner, a *assignment)
	readShare(m *miner, params json.RawMessage) (claim, error)
}

// An assignment is a job as one miner was given it.
type assignment struct {
	*work.Job
	id          string
	tries       float64    // for one share
	shareTarget pow.Number // follows from tries; the job's own Target is the block's
	clean       bool
}

// A miner is the pool's side of one connection. One goroutine runs it.
type miner struct {
	pool    *Pool
	conn    net.Conn
	hangUp  func()
	tasks   *sync.WaitGroup
	prefix  uint16
	newJob  chan struct{}
	checked chan check
	dialect dialect

	user       string // empty until authorised
	held       bool   // waiting for the capability exchange
	difficulty *difficulty
	jobs       []*assignment // oldest first
	lastJobID  int
	resend     *time.Ticker
	pending    int
}

func newMiner(p *Pool, conn net.Conn, hangUp func(), tasks *sync.WaitGroup) *miner {
	m := &miner{pool: p, conn: conn, hangUp: hangUp, tasks: tasks, newJob: make(chan struct{}, 1), checked: make(chan check, maxPending)}
	m.resend = time.NewTicker(resendInterval)
	switch p.currentJob().Puzzle.Kind() {
	case pow.KHeavyHash:
		m.dialect = kaspa{}
	case pow.Autolykos:
		m.dialect = ergo{}
	case pow.M31, pow.Episode:
		m.dialect = classic{}
	}
	return m
}

// serve runs until the connection ends. Checks run on under ctx, so that a
// share that has arrived is counted and a block is passed on.
func (m *miner) serve(ctx context.Context, ended <-chan struct{}, lines <-chan []byte) {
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

type request struct {
	ID     json.RawMessage `json:"id"`
	Method string          `json:"method"`
	Params json.RawMessage `json:"params"`
}

func (m *miner) handle(ctx context.Context, line []byte) {
	if len(bytes.TrimSpace(line)) == 0 {
		return
	}
	var r request
	if err := json.Unmarshal(line, &r); err != nil {
		m.answer(request{}, &fault{codeOther, "not JSON"})
		return
	}
	switch _, isBTX := m.dialect.(classic); {
	case r.Method == "mining.subscribe":
		m.dialect.subscribe(m, r)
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

func (m *miner) authorise(r request, user string) {
	if user == "" {
		m.answer(r, &fault{codeUnauthorised, "no user given"})
		return
	}
	m.user = user
	_ = m.conn.SetReadDeadline(time.Time{})
	m.answer(r, nil)
	m.dialect.greet(m)
	m.assign()
}

// assign sends the current job at the current difficulty, under a new id.
func (m *miner) assign() {
	job := m.pool.currentJob()
	if m.user == "" || m.held || job.Live.Err() != nil {
		return
	}
	m.resend.Reset(resendInterval)
	if cost := job.Puzzle.ReferenceCost(); m.difficulty == nil || m.difficulty.cost != cost {
		m.difficulty = newDifficulty(m.pool.options.ShareInterval, cost, time.Now())
	}
	m.lastJobID++
	a := &assignment{Job: job, id: strconv.Itoa(m.lastJobID), tries: m.difficulty.tries, shareTarget: pow.TargetFor(m.difficulty.tries), clean: true}
	if len(m.jobs) > 0 {
		last := m.jobs[len(m.jobs)-1]
		a.clean = last.Live.Err() != nil
		if last.shareTarget.Meets(a.shareTarget) {
			last.shareTarget = a.shareTarget // a miner may apply an easier difficulty at once
		}
	}
	m.jobs = append(slices.Delete(m.jobs, 0, max(0, len(m.jobs)+1-jobsRemembered)), a)
	m.dialect.announce(m, a)
}

func (m *miner) firstNonce() uint64 { return uint64(m.prefix) << freeBits }
func (m *miner) extranonce() string { return fmt.Sprintf("%04x", m.prefix) }

func (m *miner) write(line string) {
	_ = m.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
	if _, err := m.conn.Write([]byte(line + "\n")); err != nil {
		m.hangUp()
	}
}

func (m *miner) notify(method, params string) {
	m.write(fmt.Sprintf(`{"id":null,"method":%q,"params":%s}`, method, params))
}

func (m *miner) reply(r request, result string) {
	m.write(fmt.Sprintf(`{"id":%s,"result":%s,"error":null}`, cmp.Or(string(r.ID), "null"), result))
}

// answer says yes, or no with the fault.
func (m *miner) answer(r request, f *fault) {
	if f == nil {
		m.reply(r, "true")
		return
	}
	m.write(fmt.Sprintf(`{"id":%s,"result":false,"error":[%d,%q,null]}`, cmp.Or(string(r.ID), "null"), f.code, f.reason))
}
