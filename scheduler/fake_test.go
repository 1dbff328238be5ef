package scheduler

import (
	"context"
	"encoding/binary"
	"log/slog"
	"math"
	"math/bits"
	"strings"
	"sync"
	"testing"
	"time"

	"btxminer/device"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

// A toy's digest is a scrambled nonce.
type toy struct {
	seed uint64
	cost time.Duration
}

func (toy) Kind() pow.Kind                 { return pow.KHeavyHash }
func (toy) String() string                 { return "toy" }
func (toy) Validate() error                { return nil }
func (p toy) ReferenceCost() time.Duration { return p.cost }

func (p toy) Digest(_ context.Context, nonce uint64) (digest pow.Number, _ error) {
	high, low := bits.Mul64(nonce^p.seed^0xa0761d6478bd642f, bits.RotateLeft64(nonce, 32)^0xe7037ed1a0b428db)
	binary.BigEndian.PutUint64(digest[:], (high^low)*0x9e3779b97f4a7c15|1)
	return digest, nil
}

// A stagedToy admits one nonce in oneIn, and its words are its digest.
type stagedToy struct {
	toy
	oneIn uint64
}

func (p stagedToy) Admits(nonce uint64) bool               { return nonce%p.oneIn == 0 }
func (p stagedToy) GateLimit() pow.Number                  { return pow.TargetFor(float64(p.oneIn)) }
func (stagedToy) WordBytes() int                           { return 32 }
func (stagedToy) Finish(_ uint64, words []byte) pow.Number { return pow.Number(words) }

// A fake is a device, its engine and its lanes. It takes time only on the
// test's clock, and records what it computes.
type fake struct {
	index, patience int
	cpu             bool
	lanes, batch    int
	perNonce        time.Duration
	// meddle, if set, may change or hold up a digest.
	meddle  func(ctx context.Context, opened int, digest *pow.Number) error
	loadErr func(pow.Puzzle) error
	openErr func() error
	closing func()

	mu       sync.Mutex
	opened   int
	puzzle   pow.Puzzle
	computed []try
}

type try struct {
	puzzle pow.Puzzle
	nonce  uint64
}

func (f *fake) Info() device.Info {
	return device.Info{Backend: "fake", Index: f.index, Patience: f.patience, Name: "card", GPU: !f.cpu}
}
func (f *fake) Batch() int { return f.batch }

func (f *fake) Close() error {
	if f.closing != nil {
		f.closing()
	}
	return nil
}

func (f *fake) Open() (device.Engine, error) {
	if f.openErr != nil {
		if err := f.openErr(); err != nil {
			return nil, err
		}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.opened++
	return f, nil
}

func (f *fake) Load(_ context.Context, puzzle pow.Puzzle, _ device.LoadOptions) (lanes []device.Lane, _ error) {
	if f.loadErr != nil && f.loadErr(puzzle) != nil {
		return nil, f.loadErr(puzzle)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.puzzle = puzzle
	for range f.lanes {
		lanes = append(lanes, f)
	}
	return lanes, nil
}

func (f *fake) state() (puzzle pow.Puzzle, opened, computed int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.puzzle, f.opened, len(f.computed)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err()
}

func (f *fake) compute(ctx context.Context, nonce uint64) (pow.Number, error) {
	puzzle, opened, _ := f.state()
	if err := sleep(ctx, f.perNonce); err != nil {
		return pow.Number{}, err
	}
	digest, err := puzzle.Digest(ctx, nonce)
	if f.meddle != nil {
		err = f.meddle(ctx, opened, &digest)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.computed = append(f.computed, try{puzzle, nonce})
	return digest, err
}

func (f *fake) Search(ctx context.Context, span pow.Span, target pow.Number, found func(pow.Hit)) (uint64, error) {
	for i := range span.Count {
		digest, err := f.compute(ctx, span.First+i)
		if err != nil {
			return i, err
		}
		if digest.Meets(target) {
			found(pow.Hit{Nonce: span.First + i, Digest: digest})
		}
	}
	return span.Count, nil
}

func (f *fake) Gate(ctx context.Context, span pow.Span, passed []uint64) ([]uint64, uint64, error) {
	puzzle, _, _ := f.state()
	if err := sleep(ctx, time.Duration(span.Count)*f.perNonce/100); err != nil {
		return passed, 0, err
	}
	for i := range span.Count {
		if puzzle.(pow.TwoStage).Admits(span.First + i) {
			passed = append(passed, span.First+i)
		}
	}
	return passed, span.Count, nil
}

func (f *fake) Multiply(ctx context.Context, nonces []uint64, ring device.Ring) error {
	for _, nonce := range nonces {
		if err := ring.Fill(ctx, nonce, func(words []byte) error {
			digest, err := f.compute(ctx, nonce)
			copy(words, digest[:])
			return err
		}); err != nil {
			return err
		}
	}
	return nil
}

// A rig is a running scheduler and the source of its jobs.
type rig struct {
	*Scheduler
	t        *testing.T
	stats    *stats.Stats
	stop     func() error
	ended    chan error
	log      strings.Builder
	selfTest time.Duration // how long one takes

	mu      sync.Mutex
	proofs  int
	sent    []try
	verdict func(context.Context) work.Outcome
}

func accept(context.Context) work.Outcome { return work.Accepted }

func startRig(t *testing.T, fakes ...*fake) *rig {
	r := &rig{t: t, ended: make(chan error, 1), verdict: accept}
	var devices []device.Device
	for _, f := range fakes {
		devices = append(devices, f)
	}
	r.stats = stats.New("")
	r.Scheduler = New(Options{Devices: devices, Stats: r.stats, Prove: r.prove, Log: slog.New(slog.NewTextHandler(&r.log, nil))})
	ctx, cancel := context.WithCancel(t.Context())
	go func() { r.ended <- r.Run(ctx) }()
	r.stop = sync.OnceValue(func() error {
		cancel()
		return <-r.ended
	})
	t.Cleanup(func() { _ = r.stop() })
	return r
}

func (r *rig) prove(ctx context.Context, _ device.Engine, _ pow.Puzzle, _ func(device.Progress)) error {
	if err := sleep(ctx, r.selfTest); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.proofs++
	return nil
}

// job returns a job on the whole nonce space that one digest in tries meets.
func (r *rig) job(live context.Context, puzzle pow.Puzzle, tries float64) *work.Job {
	target := pow.TargetFor(tries)
	if math.IsInf(tries, 1) {
		target = pow.Number{}
	}
	return &work.Job{
		Puzzle: puzzle, Target: target, Nonces: work.AllNonces(0), Live: live,
		Submit: func(ctx context.Context, hit pow.Hit) work.Verdict {
			if want, _ := puzzle.Digest(ctx, hit.Nonce); want != hit.Digest || !want.Meets(target) {
				r.t.Errorf("a wrong share left the scheduler: %+v", hit)
			}
			r.mu.Lock()
			r.sent = append(r.sent, try{puzzle, hit.Nonce})
			r.mu.Unlock()
			return work.Verdict{Outcome: r.verdict(ctx)}
		},
	}
}

func (r *rig) device(i int) stats.Device { return r.stats.Snapshot().Devices[i] }

func (r *rig) counts() (sent, proofs int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.sent), r.proofs
}
