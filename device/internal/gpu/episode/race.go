package episode

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"btxminer/device"
	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/episode"
)

const (
	// raceTime is long enough for the card to settle at its power cap, where it mines.
	raceTime = 8 * time.Second
	// raceLimit leaves a slow card the time to stop within 30 s.
	raceLimit = 27 * time.Second
)

var errTooSlow = errors.New("it is too slow to be timed")

// A course is the trial on which the gemms are timed, and its digest.
type course struct {
	shape  episode.Shape
	digest pow.Number
	least  float64 // multiply-adds of an episode that is worth a race
}

// mainnetCourse is a thirty-second of an episode, with products of the real size.
func mainnetCourse() course {
	shape := episode.Mainnet()
	shape.Rounds, shape.Layers, shape.NCtx = 1, 2, shape.NCtx/8
	digest, _ := hex.DecodeString("78b4293c34dcdb509cf28b64d20186cdbe62a38d7def0edf2d538082dced0871")
	return course{shape, pow.Number(digest), 1e12}
}

// A runner is a gemm and its laps.
type runner struct {
	gemm
	laps []profile
}

// median is the time that the gemm takes in a role, with what it prepares for the next.
func (r runner) median(of role) time.Duration {
	times := make([]time.Duration, len(r.laps))
	for i, lap := range r.laps {
		times[i] = lap.roles[of]
	}
	slices.Sort(times)
	return times[(len(times)-1)/2]
}

// race settles on the fastest gemm for each role, and returns those that finished.
// They take turns, so that all meet the same heat and clocks. With fewer than
// the fewest there is no race.
func (e *engine) race(ctx context.Context, fewest int) (finished []runner, err error) {
	began := time.Now()
	if err := e.enlist(ctx, math.MaxInt); err != nil {
		return nil, err
	}
	if len(e.working) >= fewest {
		if finished, err = e.runLaps(ctx, began); err != nil && !errors.Is(err, device.ErrUnfit) {
			return nil, err
		}
	}
	if len(e.working) == 0 {
		return nil, errors.New("every kernel gave a wrong result")
	}
	e.choice, e.settled = only(e.working[0]), true
	if len(finished) == 0 {
		return nil, nil
	}
	for r := upward; r <= scoring; r++ {
		*e.choice.of(r) = slices.MinFunc(finished, func(a, b runner) int { return cmp.Compare(a.median(r), b.median(r)) }).gemm
	}
	e.memo.settle(e.choice, e.doubted)
	return finished, nil
}

func (e *engine) runLaps(ctx context.Context, began time.Time) (runners []runner, err error) {
	if err := e.layOut(e.course.shape); err != nil {
		return nil, err
	}
	e.session.Options.Log.Info("timing the episode's kernels, once for this card and driver", "device", e.session.Facts.Name)
	for _, g := range e.working {
		runners = append(runners, runner{gemm: g})
	}
	for first := true; first || len(runners) > 0 && time.Since(began) < raceTime; first = false {
		for i := 0; i < len(runners); i++ {
			r, share := &runners[i], (raceLimit-time.Since(began))/time.Duration(len(runners)-i)
			lap := func() error { return e.lap(ctx, r, began, share) }
			if first {
				err = e.memo.risk(r.gemm, lap)
			} else {
				err = lap()
			}
			switch slow := errors.Is(err, errTooSlow); {
			case err == nil, slow && !first:
				continue
			case !blames(ctx, err):
				return nil, fmt.Errorf("timing the %s kernel: %w", r, err)
			case !slow:
				e.working = slices.DeleteFunc(e.working, func(g gemm) bool { return g.name == r.name })
			}
			e.pass(r.gemm, err)
			runners, i = slices.Delete(runners, i, i+1), i-1
		}
	}
	return runners, nil
}

// lap times and checks the course once, unless that would take longer than allowed.
func (e *engine) lap(ctx context.Context, r *runner, began time.Time, allowed time.Duration) error {
	lap, err := e.profiled(ctx, allowed, func(ctx context.Context, watch device.LoadOptions) error {
		return e.check(ctx, r.gemm, e.course.digest, watch)
	}, func() {
		e.options.Report(device.Progress{Task: "tuning", Done: uint64(min(time.Since(began), raceTime)), Total: uint64(raceTime)})
	})
	if err == nil {
		r.laps = append(r.laps, lap)
	}
	return err
}

// profiled times each launch of a round. It gives up at the limit, or as soon as
// the progress shows that the round has no hope.
func (e *engine) profiled(parent context.Context, limit time.Duration, play func(context.Context, device.LoadOptions) error, alive func()) (p profile, err error) {
	ctx, cancel := context.WithTimeout(parent, limit)
	defer cancel()
	start := time.Now()
	e.launcher.profile = &p
	defer func() { e.launcher.profile = nil }()
	err = play(ctx, device.LoadOptions{Progress: func(at device.Progress) {
		alive()
		if spent := time.Since(start); spent > time.Second && spent.Seconds()*float64(at.Total) > 2*limit.Seconds()*float64(at.Done) {
			cancel()
		}
	}})
	if parent.Err() == nil && ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		err = errTooSlow
	}
	return p, err
}

// retune runs the race whatever is remembered, and then times a round's stages.
func retune(ctx context.Context, s *gpu.Session, options device.LoadOptions) (gpu.Race, error) {
	return newEngine(s).(*engine).retune(ctx, episode.Mainnet(), options)
}

func (e *engine) retune(ctx context.Context, shape episode.Shape, options device.LoadOptions) (report gpu.Race, err error) {
	s := e.session
	e.options = options
	e.memo, e.untried = recall(s.Facts, s.Options), gemms(s.Facts, s.Options)
	e.memo.Trying = nil
	if err := e.compile(); err != nil {
		return report, err
	}
	if _, err := e.fit(shape); err != nil {
		return report, err
	}
	finished, err := e.race(ctx, 1)
	if err == nil && s.Options.Kernel != "" {
		err = e.insist(ctx, s.Options.Kernel)
	}
	if err != nil {
		return report, err
	}
	scale := shape.MultiplyAdds() / e.course.shape.MultiplyAdds()
	for _, r := range finished {
		ms := func(of role) float64 { return 1000 * scale * r.median(of).Seconds() }
		report.Runners = append(report.Runners, gpu.Runner{Kernel: r.String(), Laps: len(r.laps), Up: ms(upward), Down: ms(downward), Attention: ms(scoring)})
	}
	report.Runners, report.Kernel = append(report.Runners, e.passed...), e.choice.String()
	if len(finished) > 0 {
		report.Stages, err = e.timeStages(ctx, shape)
	}
	return report, err
}

// timeStages plays one round, as all of an episode's are alike.
func (e *engine) timeStages(ctx context.Context, shape episode.Shape) (stages []gpu.Stage, err error) {
	rounds := float64(shape.Rounds)
	shape.Rounds = 1
	if err := e.layOut(shape); err != nil {
		return nil, err
	}
	p, err := e.profiled(ctx, 2*time.Minute, func(ctx context.Context, watch device.LoadOptions) error {
		_, err := e.play(ctx, trialOf(shape), 0, watch)
		return err
	}, func() { e.options.Report(e.launcher.progress) })
	var total time.Duration
	for _, took := range p.stages {
		total += took
	}
	for i, took := range p.stages {
		stages = append(stages, gpu.Stage{Name: stage(i).String(), Time: 1000 * rounds * took.Seconds(), Share: float64(took) / float64(max(total, 1))})
	}
	return stages, err
}
