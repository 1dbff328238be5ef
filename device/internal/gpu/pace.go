package gpu

import (
	"context"
	"time"
)

const (
	// FullLaunch makes the gaps between launches negligible, yet drops a dead job
	// promptly and stays far from the 2 s after which a display resets its card.
	FullLaunch     = 40 * time.Millisecond
	shortestLaunch = 2 * time.Millisecond
)

// LaunchTime is how long a launch should last.
func (s *Session) LaunchTime() time.Duration {
	return max(shortestLaunch, FullLaunch*time.Duration(s.intensity.Percent())/fullIntensity)
}

// Throttled reports whether the device is to idle between launches.
func (s *Session) Throttled() bool { return s.intensity.Percent() < fullIntensity }

// Stretch returns how long work takes with the rests that the intensity asks for.
func (s *Session) Stretch(busy time.Duration) time.Duration {
	return busy * fullIntensity / time.Duration(s.intensity.Percent())
}

// NextTick waits for the clock to move, and returns its time. What is timed from there
// errs by less than one tick, and always the same way.
func (s *Session) NextTick() time.Time {
	for before := s.Now(); ; time.Sleep(50 * time.Microsecond) {
		if now := s.Now(); now.After(before) {
			return now
		}
	}
}

// Rest idles for as long as the intensity asks after the device has been busy.
func (s *Session) Rest(ctx context.Context, busy time.Duration) error {
	if !s.Throttled() {
		return ctx.Err()
	}
	intensity := time.Duration(s.intensity.Percent())
	select {
	case <-time.After(busy * (fullIntensity - intensity) / intensity):
	case <-ctx.Done():
	}
	return ctx.Err()
}

// A pacer marks places in the queue with tiny copies, which can be waited for.
type pacer struct {
	word  Buffer
	marks [2]Readback
	turn  int
}

// Pace goes after each launch, or short run of launches, of a long task. It
// waits for the run before, so the device always has work and never a backlog;
// it applies the intensity, and it returns ctx's error.
func (s *Session) Pace(ctx context.Context) error {
	if s.Throttled() {
		start := time.Now()
		if err := s.Queue.Finish(); err != nil {
			return err
		}
		return s.Rest(ctx, time.Since(start))
	}
	p := &s.pacer
	if p.word.Size() == 0 {
		if err := s.Upload(&p.word, make([]byte, 4)); err != nil {
			return err
		}
	}
	if err := s.Read(&p.marks[p.turn], &p.word, 0, 4); err != nil {
		return err
	}
	if p.turn ^= 1; p.marks[p.turn].pending {
		if _, err := p.marks[p.turn].Wait(); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// A Tuner finds the size of launch that lasts a given time. It starts small,
// since the device may be a thousand times slower than the best.
type Tuner struct {
	Size       int // a multiple of step, from step to most
	Step, Most int
	Aim        time.Duration // at most: a low intensity asks for less
	session    *Session
}

// NewTuner returns a tuner of sizes that are multiples of step, up to most.
func (s *Session) NewTuner(step, most int) *Tuner {
	return &Tuner{Size: step, Step: step, Most: max(step, most/step*step), Aim: FullLaunch, session: s}
}

// Observe learns from a launch of so many items.
func (t *Tuner) Observe(items int, took time.Duration) {
	aim := min(t.Aim, t.session.LaunchTime())
	if items < t.Size && took < aim {
		return // a short remainder shows the overhead more than the speed
	}
	// Bounded moves keep one stall, or one launch that was over before anyone
	// waited for it, from throwing the size far off.
	size := float64(t.Size)
	ideal := float64(items) * float64(aim) / float64(max(took, 1))
	size = min(max(ideal, size/2), size*4, float64(t.Most))
	t.Size = max(t.Step, int(size)/t.Step*t.Step)
}

// Shrink brings the size down to a limit, as far as the step allows.
func (t *Tuner) Shrink(limit int) { t.Size = max(t.Step, min(t.Size, limit/t.Step*t.Step)) }
