package episode

import (
	"context"
	"slices"
	"time"

	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow/episode"
)

const (
	// sampleTime lets the card settle at its power cap, where it mines. The longest tick
	// of a clock, which is Windows' 15.6 ms, is under 2% of it.
	sampleTime = time.Second
	// fastestCheck stands in for a time that the clock may have missed.
	fastestCheck = 16 * time.Millisecond
)

// sample returns how long a candidate takes over its part of the timing case in a role.
// It repeats that part in ever longer runs, until one has lasted long enough to count.
func (e *engine) sample(ctx context.Context, c *candidate, of role) (time.Duration, error) {
	e.choice = only(c.gemm)
	tasks, err := e.partOf(ctx, of)
	if err != nil {
		return 0, err
	}
	var work int
	for _, t := range tasks {
		work += t.work
	}
	repeats, each := 1, time.Duration(float64(max(c.check, fastestCheck))*float64(work)*workUnit/e.plan.shape.MultiplyAdds())
	if len(c.samples[of]) > 0 {
		each = c.median(of)
		repeats = repeatsFor(each)
	}
	for {
		took, err := e.timeRun(ctx, tasks, repeats, float64(work)*float64(gpu.FullLaunch)/float64(max(each, 1)))
		if err != nil || took >= sampleTime {
			rests := e.session.Stretch(time.Second).Seconds()
			return time.Duration(float64(took) / rests / float64(repeats)), err
		}
		each = max(took, fastestCheck) / time.Duration(repeats)
		if repeats = repeatsFor(each); took < 4*fastestCheck {
			repeats = max(repeats/6, 1) + 1 // too rough a figure to size the whole run by
		}
	}
}

// partOf returns a role's tasks, which can be repeated without those of the others. It hashes
// the streams that they scatter, since one of another size would lead them out of bounds.
func (e *engine) partOf(ctx context.Context, of role) (tasks []task, _ error) {
	for w := range e.windows(episode.Round{}) {
		if w.now.role != of {
			continue
		}
		next := e.expand(w.next.weights, &e.memory.streams[w.next.side])
		if err := e.launcher.run(ctx, next.hash, next.scan); err != nil {
			return nil, err
		}
		tasks = append(tasks, e.productTasks(w)...)
	}
	return slices.DeleteFunc(tasks, func(t task) bool { return t.groups == 0 }), nil
}

func repeatsFor(each time.Duration) int {
	if each >= sampleTime {
		return 1
	}
	return int((sampleTime+sampleTime/10)/max(each, 1)) + 1
}

// timeRun keeps the card busy from one end of a run to the other, and paces it after
// every so much work. The launcher would drain the queue to time a launch now and then.
func (e *engine) timeRun(ctx context.Context, tasks []task, repeats int, pace float64) (time.Duration, error) {
	s := e.session
	if err := s.Queue.Finish(); err != nil {
		return 0, err
	}
	began := s.NextTick()
	var queued float64
	for range repeats {
		for _, t := range tasks {
			for done, size := 0, e.launcher.size(e.launcher.speed(t)); done < t.groups; done += size {
				groups := min(size, t.groups-done)
				if err := t.start(s, t.first+done, groups); err != nil {
					return 0, err
				}
				if queued += float64(t.work) * float64(groups) / float64(t.groups); queued >= pace {
					queued = 0
					e.reportTuning()
					if err := s.Pace(ctx); err != nil {
						return 0, err
					}
				}
			}
		}
	}
	err := s.Queue.Finish()
	return s.Now().Sub(began), err
}
