package episode

import (
	"context"
	"time"

	"btxminer/device"
	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow/episode"
)

// A launcher cuts tasks into launches of a safe length. A mainnet episode has
// 700 tasks, most of them brief, and waiting for each would idle the card. So it
// times a kernel only until it knows its speed, and from then on predicts when a
// launch time's worth of work has been queued.
type launcher struct {
	session *gpu.Session
	speeds  map[use]*speed
	profile *profile // if set, every launch is timed and added to it
	rested  time.Time
	aim     time.Duration // the launch time for which the speeds were learnt

	queued, ahead time.Duration // predicted: since the last pause, and the run before
	paused        time.Time     // zero if the queue has been drained since
	// slowdown is how much longer than predicted the last run took, as when another
	// program shares the card. It is at least 1.
	slowdown float64

	progress device.Progress
	options  device.LoadOptions
}

type use struct {
	kernel string
	weight int
}

// A speed is what has been learnt of one use of a kernel.
type speed struct {
	tuner  *gpu.Tuner
	groups int           // of the last launch that was timed
	took   time.Duration // without the slowdown
	when   time.Time
	stale  bool // it is to be timed again
}

func newLauncher(s *gpu.Session) *launcher {
	return &launcher{session: s, speeds: map[use]*speed{}, slowdown: 1}
}

// begin starts an episode, in which the oldest timing is renewed.
func (l *launcher) begin(shape episode.Shape, options device.LoadOptions) {
	l.progress = device.Progress{Task: "episode", Total: uint64(shape.MultiplyAdds() / workUnit)}
	l.options, l.rested = options, time.Now()
	l.drained()
	if aim := l.session.LaunchTime(); aim != l.aim {
		l.aim = aim
		clear(l.speeds)
	}
	var oldest *speed
	for _, s := range l.speeds {
		if oldest == nil || s.when.Before(oldest.when) {
			oldest = s
		}
	}
	if oldest != nil {
		oldest.stale, oldest.when = true, time.Now()
	}
}

// drained notes that the queue is empty.
func (l *launcher) drained() { l.queued, l.paused = 0, time.Time{} }

func (l *launcher) report() { l.options.Report(l.progress) }

func (l *launcher) run(ctx context.Context, tasks ...task) error {
	for _, task := range tasks {
		before := l.progress.Done
		for done := 0; done < task.groups; {
			speed := l.speed(task)
			groups := min(l.size(speed), task.groups-done)
			if err := l.launch(ctx, task, speed, task.first+done, groups); err != nil {
				return err
			}
			done += groups
			l.progress.Done = before + uint64(task.work*done/task.groups)
		}
	}
	return nil
}

// size is the most groups that a launch should have now.
func (l *launcher) size(s *speed) int {
	return max(1, int(float64(s.tuner.Size/s.tuner.Step)/l.slowdown)) * s.tuner.Step
}

func (l *launcher) speed(task task) *speed {
	use := use{task.kernel.Name(), task.weight}
	if l.speeds[use] == nil {
		// Launches are whole waves: a group for each multiprocessor.
		l.speeds[use] = &speed{tuner: l.session.NewTuner(max(1, l.session.Facts.Units), 1<<22)}
	}
	return l.speeds[use]
}

func (l *launcher) launch(ctx context.Context, task task, speed *speed, first, groups int) error {
	s := l.session
	expected := speed.took * time.Duration(groups) / time.Duration(max(speed.groups, 1))
	if l.queued > 0 && float64(l.queued+expected)*l.slowdown > float64(s.LaunchTime()) {
		if err := l.pause(ctx); err != nil {
			return err
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	// A launch is not predicted from a far smaller one, nor worth timing in place of a larger.
	unknown := groups > 2*speed.groups
	renew := speed.stale && groups >= speed.groups
	if !unknown && !renew && l.profile == nil {
		l.queued += expected
		return task.start(s, first, groups)
	}
	took, err := l.time(task, first, groups)
	l.queued += time.Duration(float64(took) / l.slowdown)
	if l.profile != nil {
		l.profile[task.stage] += took
	}
	if unknown {
		l.learn(speed, groups, time.Duration(float64(took)/l.slowdown))
	} else if renew { // the card may have been cold, or a driver compiling; the slowdown covers the other way
		l.learn(speed, groups, min(took, expected))
	}
	return err
}

// time runs a launch by itself.
func (l *launcher) time(task task, first, groups int) (time.Duration, error) {
	l.paused = time.Time{}
	if err := l.session.Queue.Finish(); err != nil {
		return 0, err
	}
	began := l.session.Now()
	if err := task.start(l.session, first, groups); err != nil {
		return 0, err
	}
	err := l.session.Queue.Finish()
	return l.session.Now().Sub(began), err
}

func (l *launcher) learn(s *speed, groups int, took time.Duration) {
	items := groups
	if groups == l.size(s) {
		items = s.tuner.Size // the slowdown has cut it, and the tuner must not take it for a remainder
	}
	s.tuner.Observe(items, took*time.Duration(items)/time.Duration(groups))
	s.stale = s.groups == 0 // a kernel's first launch may wait for its driver
	s.groups, s.when = min(groups, s.tuner.Size), time.Now()
	s.took = took * time.Duration(s.groups) / time.Duration(groups)
}

// pause keeps the queue short, so that cancelling is prompt and progress is true.
// It returns when the run before the last one has ended.
func (l *launcher) pause(ctx context.Context) error {
	l.report()
	if l.session.Throttled() {
		l.queued = 0
		return l.rest(ctx)
	}
	err := l.session.Pace(ctx)
	l.rested = time.Now() // in case the intensity falls
	if l.paused.IsZero() {
		l.queued = 0 // some of it has run already
	} else if l.ahead > l.session.LaunchTime()/8 { // a shorter run shows only noise
		l.slowdown = max(1, float64(time.Since(l.paused))/float64(l.ahead))
	}
	l.ahead, l.queued, l.paused = l.queued, 0, time.Now()
	return err
}

// rest idles for as long as the intensity asks after all that ran since the last rest.
func (l *launcher) rest(ctx context.Context) error {
	if !l.session.Throttled() {
		return nil
	}
	if err := l.session.Queue.Finish(); err != nil {
		return err
	}
	err := l.session.Rest(ctx, time.Since(l.rested))
	l.rested = time.Now()
	return err
}
