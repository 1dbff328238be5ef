package scheduler

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"btxminer/device"
	"btxminer/device/selftest"
	"btxminer/internal/rules/pow"
	"btxminer/internal/stats"
)

// The reference cannot recheck a mainnet episode, and one flipped bit spoils it
// in silence. So a card is audited on the one known answer of that size, and a
// card in doubt must agree with itself.

// auditSpacing is the time between audits, in audits: they take under 0.5% of it.
const auditSpacing = 200

// prove runs the checks that are due before the engine mines a puzzle. A card
// that misses a later audit goes through all of them again.
func (r *engineRun) prove(ctx context.Context, puzzle pow.Puzzle) error {
	rule := fmt.Sprint(puzzle.Kind(), " ", puzzle)
	if r.selfTested == rule && r.audited && !time.Now().Before(r.nextAudit) {
		err := r.audit(ctx, r.alive)
		if !errors.Is(err, selftest.ErrWrong) {
			return err
		}
		r.wrongResult(err)
		r.selfTested = ""
	}
	err := r.selfTest(ctx, puzzle, rule)
	if err == nil && !r.audited {
		err = r.firstAudit(ctx, puzzle)
	}
	if errors.Is(err, selftest.ErrWrong) {
		r.meter.HardwareError()
		r.history.addWrong()
	}
	return err
}

func (r *engineRun) alive(device.Progress) { r.hang.Progress() }

func (r *engineRun) selfTest(ctx context.Context, puzzle pow.Puzzle, rule string) error {
	if r.selfTested == rule {
		return nil
	}
	r.meter.SetState(stats.Starting)
	if err := r.scheduler.options.Prove(ctx, r.engine, puzzle, r.alive); err != nil {
		return err
	}
	r.log.Debug("self-test passed", "rule", puzzle.String())
	r.selfTested, r.audited, r.leaseSizes = rule, false, nil
	return nil
}

func (r *engineRun) firstAudit(ctx context.Context, puzzle pow.Puzzle) error {
	if !r.device.Info().GPU || !selftest.IsMainnet(puzzle) {
		r.nextAudit = time.Time{}
		return nil
	}
	r.meter.SetState(stats.Starting)
	return r.audit(ctx, r.progress)
}

// audit computes the known answer, and books the time for which the next must
// wait. One that is interrupted stays due.
func (r *engineRun) audit(ctx context.Context, progress func(device.Progress)) error {
	took, err := selftest.Mainnet(ctx, r.device.Info(), r.engine, progress)
	slow := errors.Is(err, selftest.ErrTooSlow)
	switch {
	case slow && !r.auditSkipped:
		r.log.Warn("skipped the known mainnet episode", "error", err)
	case err == nil && !r.audited:
		r.log.Info("reproduced the known mainnet episode", "took", took.Round(time.Millisecond))
	case err != nil && !slow:
		return err
	}
	r.audited, r.auditSkipped = true, slow
	r.nextAudit = time.Now().Add(max(time.Until(r.nextAudit), 0) + auditSpacing*took)
	return nil
}

// confirm computes a share again, and reports it once two results agree. A third
// settles a dispute, since the share may be the one that was right. If the device
// fails meanwhile the share is dropped, and if it is only stopped the share leaves.
func (r *engineRun) confirm(a *assignment, lane device.Lane, hit pow.Hit) error {
	r.confirming.Store(true)
	defer r.confirming.Store(false)
	digests := []pow.Number{hit.Digest}
	for agreed := false; !agreed && len(digests) < 3; {
		digest, err := device.Digest(a.untilHeld, lane, a.Puzzle, hit.Nonce)
		if r.hang.Progress(); err != nil {
			if err = fault(a.untilHeld, err); err == nil {
				r.report(a, hit)
			}
			return err
		}
		if agreed = slices.Contains(digests, digest); agreed && digest.Meets(a.Target) {
			r.report(a, pow.Hit{Nonce: hit.Nonce, Digest: digest})
		}
		if digests = append(digests, digest); len(digests) == 2 && !agreed {
			defer r.wrongResult(fmt.Errorf("nonce %016x gave the digest %s, and then %s", hit.Nonce, hit.Digest, digest))
		}
	}
	return nil
}
