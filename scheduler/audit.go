package scheduler

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"btxminer/device"
	"btxminer/device/selftest"
	"btxminer/internal/rules/pow"
)

// The reference cannot recheck a mainnet episode, and one flipped bit spoils it
// in silence. So a card is audited on the one known answer of that size, and a
// doubtful card must agree with itself.

// auditSpacing is the time between audits, in audits: they take under 0.5% of it.
const auditSpacing = 200

// firstAudit is the part of the self-test that has mainnet's size.
func (r *engineRun) firstAudit(sh *assignment) error {
	took, err := r.audit(sh, r.progress)
	if err == nil && !r.skipped {
		r.log.Info("reproduced the known mainnet episode", "took", took.Round(time.Millisecond))
	}
	return err
}

// auditIfDue has a card that misses prove itself again before it mines on.
func (r *engineRun) auditIfDue(sh *assignment) error {
	if r.nextAudit.IsZero() || time.Now().Before(r.nextAudit) {
		return nil
	}
	_, err := r.audit(sh, func(device.Progress) { r.pulse.beat() })
	if errors.Is(err, selftest.ErrWrong) {
		r.wrongResult(err)
		r.proven = ""
		return r.prove(sh)
	}
	return err
}

// audit computes the known answer, and books the time for which the next must wait.
func (r *engineRun) audit(sh *assignment, progress func(device.Progress)) (time.Duration, error) {
	took, err := selftest.Mainnet(sh.untilClosed, r.engine, progress)
	if now := time.Now(); r.nextAudit.Before(now) {
		r.nextAudit = now
	}
	r.nextAudit = r.nextAudit.Add(auditSpacing * took)
	slow := errors.Is(err, selftest.ErrTooSlow)
	if slow && !r.skipped {
		r.log.Warn("skipped the known mainnet episode", "error", err)
	}
	if r.skipped = slow; slow {
		return took, nil
	}
	return took, err
}

// confirm computes a hit again, and reports it once two results agree. A third
// settles a dispute, since the hit may be the one that was right. If the device
// cannot finish, only a block is worth sending unconfirmed.
func (r *engineRun) confirm(sh *assignment, lane device.Lane, hit pow.Hit) error {
	r.checking.Store(true)
	defer r.checking.Store(false)
	digests := []pow.Number{hit.Digest}
	for agreed := false; !agreed && len(digests) < 3; {
		digest, err := device.Digest(sh.untilClosed, lane, sh.Puzzle, hit.Nonce)
		if r.pulse.beat(); err != nil {
			if sh.Solo || hit.Digest.Meets(sh.BlockTarget) {
				r.report(sh.Job, hit)
			}
			return err
		}
		if agreed = slices.Contains(digests, digest); agreed && digest.Meets(sh.Target) {
			r.report(sh.Job, pow.Hit{Nonce: hit.Nonce, Digest: digest})
		}
		digests = append(digests, digest)
	}
	if digests[0] != digests[1] {
		r.wrongResult(fmt.Errorf("nonce %016x gave the digest %s, and then %s", hit.Nonce, digests[0], digests[1]))
	}
	return nil
}
