package episode

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
)

var errWrong = errors.New("it gave a wrong result")

// A selection is how far the choice of gemms has come.
type selection struct {
	timingCase       timingCase
	cache            *kernelCache
	untried, working []gemm
	passed           []gpu.KernelTiming
	doubted          bool // a gemm gave a wrong result, which may have been the card's doing
	settled          bool
	banEnds          time.Time // of the first gemm that may come back; zero if none is banned

	candidates []*candidate
	checked    int  // of those working, on the timing case
	timed      role // the last of the roles that are done
}

// plannedKernel names what a card will multiply with, as far as that is known
// before it is opened.
func plannedKernel(facts driver.Facts, options gpu.Options) (string, error) {
	among := gemms(facts, options)
	if options.Kernel != "" {
		c, err := parseChoice(options.Kernel, among)
		if err != nil {
			return "", err
		}
		return c.String(), nil
	}
	if c, err := parseChoice(loadCache(facts, options).Kernel, among); err == nil {
		return c.String(), nil
	}
	if len(among) == 1 {
		return listOf(among), nil
	}
	return "the fastest of " + listOf(among), nil
}

// choose settles which gemms play a shape: those that the user names, or else
// those that the card found fastest. Only a large shape is worth finding that
// out for. Until then, the first that works will do.
func (e *engine) choose(ctx context.Context, shape episode.Shape) error {
	s := e.session
	if e.settled {
		return nil
	}
	if s.Options.Kernel != "" {
		return e.insist(ctx, s.Options.Kernel)
	}
	if e.cache == nil {
		e.cache, e.untried = loadCache(s.Facts, s.Options), gemms(s.Facts, s.Options)
		e.leaveOutBanned()
	}
	if e.cache.Kernel != "" {
		err := e.insist(ctx, e.cache.Kernel)
		if err == nil || !blames(ctx, err) {
			return err
		}
		s.Options.Log.Warn("choosing the kernel again", "device", s.Facts.Name, "reason", err)
		e.cache.Kernel = ""
	}
	if shape.MultiplyAdds() >= e.timingCase.least {
		return e.autotune(ctx, 2)
	}
	err := e.enlist(ctx, 1)
	if err == nil {
		e.choice = only(e.working[0])
	}
	return err
}

// insist settles on the named gemms if they work.
func (e *engine) insist(ctx context.Context, names string) error {
	c, err := parseChoice(names, gemms(e.session.Facts, e.session.Options))
	for i := 0; i < len(c) && err == nil; i++ {
		if same := slices.IndexFunc(c[:i], func(g gemm) bool { return g.name == c[i].name }); same >= 0 {
			c[i] = c[same]
		} else if c[i], err = e.prove(ctx, c[i]); err != nil {
			err = fmt.Errorf("the %s kernel: %w", c[i], err)
		}
	}
	e.choice, e.settled = c, err == nil
	return err
}

// leaveOutBanned passes over the gemms from whose trial an earlier process never returned.
func (e *engine) leaveOutBanned() {
	last := e.untried[len(e.untried)-1]
	e.untried = slices.DeleteFunc(e.untried, func(g gemm) bool {
		ends, banned := e.cache.banOf(g)
		if g.name == last.name || !banned {
			return false
		}
		if e.banEnds.IsZero() || ends.Before(e.banEnds) {
			e.banEnds = ends
		}
		e.pass(g, errors.New("the card crashed or hung on it within the last hour"))
		return true
	})
}

// liftBans has the choice made again once a gemm's ban is over.
func (e *engine) liftBans() {
	if !e.banEnds.IsZero() && time.Now().After(e.banEnds) {
		e.selection, e.plan = selection{timingCase: e.timingCase}, layout{}
	}
}

// enlist tries gemms in their order, until so many work or none is left.
func (e *engine) enlist(ctx context.Context, wanted int) error {
	for ; len(e.working) < wanted && len(e.untried) > 0; e.untried = e.untried[1:] {
		g, lastResort := e.untried[0], len(e.untried) == 1
		var err error
		if lastResort { // the device's self-test is proof enough
			g, err = g.load(e.session)
		} else {
			err = e.cache.risk(ctx, g, func() (err error) {
				g, err = e.prove(ctx, g)
				return err
			})
		}
		switch {
		case err == nil:
			e.working = append(e.working, g)
		case !blames(ctx, err) || lastResort && len(e.working) == 0:
			return fmt.Errorf("trying the %s kernel: %w", g, err)
		default:
			e.pass(g, err)
		}
	}
	return nil
}

// blames reports whether an error is the kernel's own, and leaves the card fit
// to try another.
func blames(ctx context.Context, err error) bool {
	return ctx.Err() == nil && !errors.Is(err, driver.ErrOutOfMemory) && !errors.Is(err, device.ErrUnfit) && !errors.Is(err, driver.ErrDeviceLost)
}

// pass notes why a gemm is passed over.
func (e *engine) pass(g gemm, why error) {
	e.passed = append(e.passed, gpu.KernelTiming{Kernel: g.String(), Error: why.Error()})
	if !errors.Is(why, errNoInstruction) && !errors.Is(why, errTooSlow) {
		e.doubted = e.doubted || errors.Is(why, errWrong)
		message := fmt.Sprintf("the %s kernel failed; falling back to another, which may be slower", g.title)
		e.session.Options.Log.Warn(message, "device", e.session.Facts.Name, "kernel", g.String(), "reason", why)
	}
}

// prove loads a gemm and compares a small episode with the reference. Its products
// have whole blocks and ragged ones, and an odd depth that goes round the ring of stages.
func (e *engine) prove(ctx context.Context, g gemm) (gemm, error) {
	g, err := g.load(e.session)
	if err != nil {
		return g, err
	}
	shape := episode.Shape{Rounds: 1, Layers: 1, DHead: 32, NQ: 32, NCtx: 32, DModel: 32, DFF: 288, BSeq: 288, Leaf: 1024}
	want, err := trialOf(shape).Digest(ctx, 0)
	if err == nil {
		err = e.layOut(shape)
	}
	if err == nil {
		err = e.check(ctx, g, want, device.LoadOptions{})
	}
	return g, err
}

// trialOf is the puzzle on which gemms are tried, with nonce 0.
func trialOf(shape episode.Shape) episode.Puzzle {
	return episode.Puzzle{Candidate: btx.Candidate{Seeds: btx.SeedsV3}, Shape: shape}
}

// check plays the trial with one gemm, in the shape that memory is laid out for.
func (e *engine) check(ctx context.Context, g gemm, want pow.Number, options device.LoadOptions) error {
	e.choice = only(g)
	got, err := e.play(ctx, trialOf(e.plan.shape), 0, options)
	if err == nil && got != want {
		return fmt.Errorf("%w: the digest %s where the reference gives %s", errWrong, got, want)
	}
	return err
}
