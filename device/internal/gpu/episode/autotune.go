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
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/episode"
)

const (
	// checkLimit is for one play of the timing case. A card that needs longer will land no work.
	checkLimit = 6 * time.Second
	// hopeless is how many times the best kernel's time ends another's timing.
	hopeless = 1.5
	// unsteady is the ratio between a kernel's two samples that calls for a third.
	unsteady = 1.02
)

var errTooSlow = errors.New("it is too slow to be timed")

// A timingCase is the episode on which the gemms are checked and timed, and its digest.
type timingCase struct {
	shape  episode.Shape
	digest pow.Number
	least  float64 // multiply-adds of an episode that is worth autotuning for
}

// mainnetTimingCase is a thirty-second of an episode, with products of the real size.
func mainnetTimingCase() timingCase {
	shape := episode.Mainnet()
	shape.Rounds, shape.Layers, shape.NCtx = 1, 2, shape.NCtx/8
	digest, _ := hex.DecodeString("78b4293c34dcdb509cf28b64d20186cdbe62a38d7def0edf2d538082dced0871")
	return timingCase{shape, pow.Number(digest), 1e12}
}

// A candidate is a gemm that has got the timing case right.
type candidate struct {
	gemm
	check   time.Duration                // that this took
	samples [scoring + 1][]time.Duration // of its part of the case in each role
}

// median is the time that the gemm takes in a role, with what it prepares for the next.
func (c *candidate) median(of role) time.Duration {
	times := slices.Sorted(slices.Values(c.samples[of]))
	return (times[(len(times)-1)/2] + times[len(times)/2]) / 2
}

func (e *engine) fastest(of role) *candidate {
	return slices.MinFunc(e.candidates, func(a, b *candidate) int { return cmp.Compare(a.median(of), b.median(of)) })
}

// autotune settles on the fastest gemm for each role, if there are so many to choose among.
// After an interruption it goes on with the role that it was at.
func (e *engine) autotune(ctx context.Context, fewest int) error {
	if err := e.enlist(ctx, math.MaxInt); err != nil {
		return err
	}
	if len(e.working) >= fewest {
		if err := e.timeAll(ctx); errors.Is(err, device.ErrUnfit) {
			e.candidates = nil
		} else if err != nil {
			return err
		}
	}
	if len(e.working) == 0 {
		return errors.New("every kernel gave a wrong result")
	}
	e.choice, e.settled = only(e.working[0]), true
	if len(e.candidates) > 0 {
		for r := upward; r <= scoring; r++ {
			*e.choice.of(r) = e.fastest(r).gemm
		}
		e.cache.settle(e.choice, e.doubted)
	}
	return nil
}

func (e *engine) timeAll(ctx context.Context) error {
	if err := e.layOut(e.timingCase.shape); err != nil {
		return err
	}
	e.session.Options.Log.Info("timing the episode's kernels, once for this card and driver", "device", e.session.Facts.Name)
	if e.checked == len(e.working) && len(e.candidates) > 0 { // samples need real operands in memory
		if err := e.check(ctx, e.candidates[0].gemm, e.timingCase.digest, e.options); err != nil {
			return err
		}
	}
	for e.checked < len(e.working) {
		if err := e.admit(ctx, e.working[e.checked]); err != nil {
			return err
		}
	}
	for ; e.timed < scoring && len(e.candidates) > 0; e.timed++ {
		if err := e.timeRole(ctx, e.timed+1); err != nil {
			return err
		}
	}
	return nil
}

// admit makes a candidate of a gemm that plays the timing case right, and in time.
func (e *engine) admit(ctx context.Context, g gemm) error {
	began := e.session.Now()
	err := e.cache.risk(ctx, g, func() error {
		return e.within(ctx, checkLimit, func(ctx context.Context, watch device.LoadOptions) error {
			return e.check(ctx, g, e.timingCase.digest, watch)
		})
	})
	switch {
	case err == nil:
		e.candidates, e.checked = append(e.candidates, &candidate{gemm: g, check: e.session.Now().Sub(began)}), e.checked+1
		return nil
	case !blames(ctx, err):
		return fmt.Errorf("timing the %s kernel: %w", g, err)
	case errors.Is(err, errTooSlow):
		e.checked++
	default:
		e.working = slices.Delete(e.working, e.checked, e.checked+1)
	}
	e.pass(g, err)
	return nil
}

// timeRole samples the candidates in turn and then in the opposite order, so that
// a card that is warming up favours none.
func (e *engine) timeRole(ctx context.Context, of role) error {
	e.launcher.begin(e.plan.shape, device.LoadOptions{})
	for _, c := range e.candidates {
		c.samples[of] = nil
	}
	varies := func(c *candidate) bool {
		return float64(slices.Max(c.samples[of])) > unsteady*float64(slices.Min(c.samples[of]))
	}
	for round := 0; round == 0 || len(e.candidates) > 1 && (round == 1 || round == 2 && slices.ContainsFunc(e.candidates, varies)); round++ {
		turns := slices.Clone(e.candidates)
		if round == 1 {
			slices.Reverse(turns)
		}
		for _, c := range turns {
			took, err := e.sample(ctx, c, of)
			if err != nil {
				return fmt.Errorf("timing the %s kernel: %w", c, err)
			}
			c.samples[of] = append(c.samples[of], took)
		}
		if of == upward {
			e.dropHopeless()
		}
	}
	return nil
}

func (e *engine) dropHopeless() {
	best := e.fastest(upward)
	e.candidates = slices.DeleteFunc(e.candidates, func(c *candidate) bool {
		ratio := float64(c.median(upward)) / float64(best.median(upward))
		if ratio > hopeless {
			e.pass(c.gemm, fmt.Errorf("%w further: it takes %.1f times as long as %s", errTooSlow, ratio, best))
		}
		return ratio > hopeless
	})
}

// within gives a play up at the limit, or as soon as its progress shows that it has no hope.
func (e *engine) within(parent context.Context, limit time.Duration, play func(context.Context, device.LoadOptions) error) error {
	limit = e.session.Stretch(e.session.Facts.Allow(limit))
	ctx, cancel := context.WithTimeout(parent, limit)
	defer cancel()
	start := time.Now()
	err := play(ctx, device.LoadOptions{Progress: func(at device.Progress) {
		e.reportTuning()
		if spent := time.Since(start); spent > e.session.Facts.Allow(time.Second) && spent.Seconds()*float64(at.Total) > 2*limit.Seconds()*float64(at.Done) {
			cancel()
		}
	}})
	if parent.Err() == nil && ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return errTooSlow
	}
	return err
}

// reportTuning counts the checks and the roles.
func (e *engine) reportTuning() {
	e.options.Report(device.Progress{Task: "tuning", Done: uint64(e.checked + int(e.timed)), Total: uint64(len(e.working) + int(scoring))})
}
