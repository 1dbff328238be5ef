package scheduler

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
	"btxminer/internal/testrig/powtest"
)

// A player is a GPU that knows the one mainnet answer, and makes up the digests
// of other episodes. It takes time only on the test's clock.
type player struct {
	mark     time.Duration // of auditing, at which marked is closed
	marked   chan struct{}
	known    pow.Puzzle
	answer   pow.Number
	duration time.Duration
	// spoil, if set, may change the nth digest of a nonce, or of the known episode.
	spoil func(known bool, nth int, digest *pow.Number) error

	// steer, if set, runs beside the mining.
	steer func(*Scheduler)

	selfTests int
	puzzle    pow.Puzzle
	options   device.LoadOptions
	played    map[uint64]int
	audits    int
	auditing  time.Duration
}

func (*player) Info() device.Info              { return device.Info{Backend: "fake", GPU: true} }
func (p *player) Open() (device.Engine, error) { return p, nil }
func (*player) Close() error                   { return nil }
func (*player) Batch() int                     { return 1 }
func (*player) Kernel() string                 { return "made_up" }

func (p *player) Load(_ context.Context, puzzle pow.Puzzle, options device.LoadOptions) ([]device.Lane, error) {
	p.puzzle, p.options = puzzle, options
	return []device.Lane{p}, nil
}

func (p *player) Search(ctx context.Context, span pow.Span, target pow.Number, found func(pow.Hit)) (uint64, error) {
	known := p.puzzle == p.known
	for done := time.Second; done <= p.duration; done += time.Second {
		if known {
			if p.auditing += time.Second; p.auditing == p.mark {
				close(p.marked)
			}
		}
		if err := sleep(ctx, time.Second); err != nil {
			return 0, err
		}
		p.options.Report(device.Progress{Task: "episode", Done: uint64(done), Total: uint64(p.duration)})
	}
	digest, _ := toy{}.Digest(ctx, span.First)
	var nth int
	if known {
		p.audits++
		digest, nth = p.answer, p.audits
	} else {
		p.played[span.First]++
		nth = p.played[span.First]
	}
	if p.spoil != nil {
		if err := p.spoil(known, nth, &digest); err != nil {
			return 0, err
		}
	}
	if digest.Meets(target) {
		found(pow.Hit{Nonce: span.First, Digest: digest})
	}
	return 1, nil
}

type played struct {
	stats.Device
	sent []pow.Hit
	log  string
	err  error
}

// play mines mainnet episodes, of which one in tries is a share.
func (p *player) play(t *testing.T, duration time.Duration, tries float64, outcome work.Outcome, solo bool) (out played) {
	for _, v := range powtest.Episodes(t) {
		if v.Puzzle.Shape == episode.Mainnet() {
			p.known, p.answer = v.Puzzle, v.Digest
		}
	}
	p.played = map[uint64]int{}
	var log strings.Builder
	sent := make(chan pow.Hit, 10_000)
	s := New(Options{
		Devices: []device.Device{p}, Log: slog.New(slog.NewTextHandler(&log, nil)),
		Prove: func(context.Context, device.Engine, pow.Puzzle, func(device.Progress)) error {
			p.selfTests++
			return nil
		},
	})
	ctx, stop := context.WithTimeout(t.Context(), duration+time.Millisecond)
	defer stop()
	s.Mine(&work.Job{
		Puzzle: episode.Puzzle{Candidate: btx.Candidate{Seeds: btx.SeedsV3}, Shape: episode.Mainnet()},
		Target: pow.TargetFor(tries), Nonces: work.AllNonces(0), Live: t.Context(), Solo: solo,
		Submit: func(_ context.Context, hit pow.Hit) work.Verdict {
			sent <- hit
			return work.Verdict{Outcome: outcome}
		},
	})
	if p.steer != nil {
		go p.steer(s)
	}
	out.err = s.Run(ctx)
	for close(sent); len(sent) > 0; {
		out.sent = append(out.sent, <-sent)
	}
	out.Device, out.log = s.options.Stats.Snapshot().Devices[0], log.String()
	return out
}

func TestACardIsAuditedForAtMostHalfAPercentOfItsTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &player{duration: 2 * time.Second}
		got := p.play(t, time.Hour, 50, work.Accepted, false)
		if repeats := p.auditing - p.duration; repeats > time.Hour/200 || repeats < time.Hour/250 || got.HardwareErrors > 0 {
			t.Errorf("%d audits took %v: %+v", p.audits, p.auditing, got.Device)
		}
		if got.Tried != uint64(1800-p.audits) || math.Round(got.Work) != float64(got.Tried) || len(p.played) != int(got.Tried) {
			t.Errorf("%d episodes and %d audits count as %d tries and %f of work", len(p.played), p.audits, got.Tried, got.Work)
		}
		if got.Kernel != "made_up" || strings.Count(got.log, "kernel=made_up") != 1 {
			t.Errorf("the kernel is %q\n%s", got.Kernel, got.log)
		}
	})
}

func TestOnlyACardThatNeedsOverAMinuteSkipsTheAudit(t *testing.T) {
	for duration, skips := range map[time.Duration]bool{time.Minute: false, 70 * time.Second: true, 10 * time.Minute: true} {
		synctest.Test(t, func(t *testing.T) {
			p := &player{duration: duration}
			got := p.play(t, 40*time.Minute, 50, work.Accepted, false)
			if (p.audits == 0) != skips || (strings.Count(got.log, "skipped the known mainnet episode") == 1) != skips || got.Tried == 0 || got.Restarts > 0 {
				t.Errorf("%v: %d audits, %+v\n%s", duration, p.audits, got.Device, got.log)
			}
			if duration == 10*time.Minute && p.auditing > 4*4*time.Second {
				t.Errorf("finding that out took %v", p.auditing)
			}
		})
	}
}

func TestACardThatMissesTheKnownEpisodeNeverMines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &player{duration: time.Second, spoil: func(_ bool, _ int, digest *pow.Number) error {
			digest[31] ^= 1
			return nil
		}}
		got := p.play(t, time.Hour, 1, work.Accepted, false)
		if got.err == nil || len(p.played) > 0 || got.State != stats.LeftOut || got.HardwareErrors != 4 || !strings.Contains(got.Reason, "mainnet size") {
			t.Errorf("%v: %+v", got.err, got.Device)
		}
	})
}

func TestACardThatHasErredConfirmsItsSharesForAWhile(t *testing.T) {
	const chosen = 205 // a nonce that comes soon after the second audit
	for name, c := range map[string]struct {
		wrong  func(nth int) bool // of the chosen nonce
		errors uint64
		sent   bool
	}{
		"both agree":          {func(int) bool { return false }, 1, true},
		"the first is wrong":  {func(nth int) bool { return nth == 1 }, 2, true},
		"the second is wrong": {func(nth int) bool { return nth == 2 }, 2, true},
		"no two agree":        {func(nth int) bool { return nth > 1 }, 2, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			victim, _ := toy{}.Digest(t.Context(), chosen)
			p := &player{duration: time.Second, spoil: func(known bool, nth int, digest *pow.Number) error {
				if known && nth == 2 || *digest == victim && c.wrong(nth) {
					digest[31] ^= byte(nth)
				}
				return nil
			}}
			got := p.play(t, 20*time.Minute, 1, work.Accepted, false)
			sent := false
			for _, hit := range got.sent {
				if want, _ := (toy{}).Digest(t.Context(), hit.Nonce); hit.Digest != want {
					t.Errorf("%s: a wrong share left: %+v", name, hit)
				}
				sent = sent || hit.Nonce == chosen
			}
			if got.HardwareErrors != c.errors || sent != c.sent || got.Restarts > 0 || math.Round(got.Work) != float64(got.Tried) {
				t.Errorf("%s: sent is %v, and %+v", name, sent, got.Device)
			}
			if before, after, later := p.played[chosen-10], p.played[chosen+1], p.played[got.Tried-1]; before != 1 || after != 2 || later != 1 {
				t.Errorf("%s: shares were computed %d, then %d, then %d times", name, before, after, later)
			}
		})
	}
}

func TestAShareButNoBlockWaitsToBeConfirmedByACardInDoubt(t *testing.T) {
	for solo, withheld := range map[bool]int{false: 1, true: 0} {
		synctest.Test(t, func(t *testing.T) {
			var dead bool
			p := &player{duration: time.Second, spoil: func(known bool, nth int, _ *pow.Number) error {
				if dead || !known && nth == 2 {
					dead = true
					return errors.New("fell off the bus")
				}
				return nil
			}}
			// The source's verdict is what puts the card in doubt.
			if got := p.play(t, time.Minute, 1, work.Invalid, solo); len(got.sent) != len(p.played)-withheld {
				t.Errorf("solo %v: %d of %d hits left", solo, len(got.sent), len(p.played))
			}
		})
	}
}

func TestAHoldInterruptsAnAuditWhichStaysDue(t *testing.T) {
	for audits, length := range map[int]time.Duration{1: 2 * time.Minute, 2: 70 * time.Minute} { // the hold comes 6 s into the last
		const whole = 20 * time.Second
		heldAt := time.Duration(audits-1)*whole + 6*time.Second
		synctest.Test(t, func(t *testing.T) {
			p := &player{duration: whole, mark: heldAt, marked: make(chan struct{})}
			p.steer = func(s *Scheduler) {
				<-p.marked
				time.Sleep(time.Millisecond)
				s.SetHot(0, true)
				synctest.Wait()
				if d := s.options.Stats.Snapshot().Devices[0]; d.State != stats.Hot {
					t.Errorf("held at %v, it is %s", heldAt, d.State)
				}
				time.Sleep(time.Minute)
				s.SetHot(0, false)
			}
			got := p.play(t, length, 50, work.Accepted, false)
			if p.selfTests != 1 || p.audits != audits || p.auditing != heldAt+whole || got.State != stats.Mining || got.Restarts > 0 {
				t.Errorf("held at %v: %d self-tests, %d audits in %v, %+v", heldAt, p.selfTests, p.audits, p.auditing, got.Device)
			}
		})
	}
}

func TestAShareLeavesWhenAHoldInterruptsItsConfirmation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// Once in doubt, the card takes 10 s to find each share and 10 s to confirm it.
		p := &player{duration: 10 * time.Second, steer: func(s *Scheduler) {
			for s.options.Stats.Snapshot().Shares.Found < 2 {
				time.Sleep(time.Second)
			}
			time.Sleep(15 * time.Second)
			s.SetPaused(true)
		}}
		if got := p.play(t, 2*time.Minute, 1, work.Invalid, false); len(got.sent) != 3 || p.played[2] != 1 {
			t.Errorf("%d shares left of %v", len(got.sent), p.played)
		}
	})
}
