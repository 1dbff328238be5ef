package bench

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"btxminer/device"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
	"btxminer/scheduler"
)

const (
	tick          = 50 * time.Millisecond
	hitsPerSecond = 10
)

func count(d stats.Device) uint64 { return max(d.Tried, d.Scanned) } // a workload has only one

// A trial is the scheduler at work on a workload.
type trial struct {
	ctx      context.Context
	counts   *stats.Stats
	ended    chan error
	progress func(fraction float64)
}

// mine gives the scheduler a job whose target no digest will meet, and after any settling one that some do.
func mine(ctx context.Context, options Options, devices []device.Device, counts *stats.Stats, w workload) (rates []float64, err error) {
	s := scheduler.New(scheduler.Options{Devices: devices, Stats: counts, Log: options.Log, Strict: true})
	running, stop := context.WithCancel(ctx)
	job := work.Job{Puzzle: w.puzzle, Nonces: work.AllNonces(0), Live: running}
	s.Mine(new(job))
	t := trial{ctx, counts, make(chan error, 1), options.Progress}
	go func() { t.ended <- s.Run(running) }()
	defer func() {
		stop()
		if err = cmp.Or(err, <-t.ended); counts.Snapshot().HardwareErrors > 0 && err == nil {
			err = wrongHit{}
		}
	}()

	before := make([]stats.Device, len(devices))
	if options.Settle > 0 {
		if rates, err = t.measure(before, options.Settle); err != nil {
			return nil, err
		}
		job.Target, job.Nonces = pow.TargetFor(max(slices.Max(rates)/hitsPerSecond, 1)), work.AllNonces(1<<63)
		job.Submit = func(context.Context, pow.Hit) work.Verdict { return work.Verdict{Outcome: work.Accepted} }
		s.Mine(&job)
		before = counts.Snapshot().Devices
	}
	return t.measure(before, options.Duration)
}

// A wrongHit is an ErrWrong that the self-test had not shown.
type wrongHit struct{}

func (wrongHit) Error() string        { return "a result failed its recheck" }
func (wrongHit) Is(target error) bool { return errors.Is(ErrWrong, target) }

// measure returns the rates since an earlier count, once all have worked for so long.
func (t trial) measure(before []stats.Device, duration time.Duration) ([]float64, error) {
	ticks := time.NewTicker(tick)
	defer ticks.Stop()
	for began := time.Now(); ; {
		select {
		case err := <-t.ended:
			t.ended <- err
			return nil, cmp.Or(err, context.Cause(t.ctx))
		case <-ticks.C:
		}
		snapshot := t.counts.Snapshot()
		now := snapshot.Devices
		if slices.ContainsFunc(now, func(d stats.Device) bool { return d.State != stats.Mining }) {
			began = time.Now()
		} else if snapshot.HardwareErrors > 0 {
			return nil, wrongHit{}
		}
		fraction := min(float64(time.Since(began))/float64(max(duration, 1)), 1)
		var rates []float64
		for i, d := range now {
			if count(d) > count(before[i]) {
				rates = append(rates, float64(count(d)-count(before[i]))/(d.Elapsed-before[i].Elapsed).Seconds())
			} else if d.Task != nil {
				fraction = d.Task.Fraction
			}
		}
		if t.progress(fraction); len(rates) == len(before) && time.Since(began) >= duration {
			return rates, nil
		}
	}
}
