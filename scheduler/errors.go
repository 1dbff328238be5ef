package scheduler

import (
	"fmt"
	"sync"
	"time"

	"btxminer/internal/rules/work"
)

const (
	maxWrongResults = 3 // before a restart
	maxInvalidRun   = 3 // before another self-test
)

// An errorHistory holds what a device has got wrong lately.
type errorHistory struct {
	mu                     sync.Mutex
	wrong                  int // results, since the last restart or quiet spell
	invalidRun             int // shares that a source called invalid, since it last accepted one
	lastWrong, lastInvalid time.Time
}

func lately(t time.Time) bool { return time.Since(t) < forgiveAfter }

func (h *errorHistory) restart() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.wrong, h.invalidRun = 0, 0
}

// erred reports whether the device is known to have computed wrongly of late.
func (h *errorHistory) erred() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return lately(h.lastWrong)
}

// inDoubt reports whether all of the device's hits deserve a recheck: it has
// erred, or a source says so.
func (h *errorHistory) inDoubt() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return lately(h.lastWrong) || lately(h.lastInvalid)
}

func (h *errorHistory) addWrong() (wrong int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !lately(h.lastWrong) {
		h.wrong = 0
	}
	h.wrong, h.lastWrong = h.wrong+1, time.Now()
	return h.wrong
}

func (h *errorHistory) addVerdict(outcome work.Outcome) (invalidRun int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch outcome {
	case work.Accepted:
		h.invalidRun = 0
	case work.Invalid:
		h.invalidRun, h.lastInvalid = h.invalidRun+1, time.Now()
	}
	return h.invalidRun
}

// wrongResult counts a result that proved wrong, and restarts a device that
// keeps giving them.
func (r *engineRun) wrongResult(err error) {
	r.meter.HardwareError()
	r.log.Error("hardware error: check clocks, voltage and cooling", "error", err)
	if wrong := r.history.addWrong(); wrong >= maxWrongResults {
		r.fail(fmt.Errorf("it gave %d wrong results", wrong))
	}
}

// judged orders another self-test after a run of invalid shares, which is the
// only sign of a faulty device where a recheck is too costly. The runs that it
// takes double in length, since a device that passes is not the cause.
func (r *engineRun) judged(outcome work.Outcome) {
	length := r.history.addVerdict(outcome)
	if runs := length / maxInvalidRun; outcome == work.Invalid && length%maxInvalidRun == 0 && runs&(runs-1) == 0 {
		r.log.Warn("shares keep being refused as invalid; running the self-test again", "run", length)
		r.scheduler.change(func() { r.suspect = true })
	}
}
