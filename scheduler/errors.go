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
	mu         sync.Mutex
	wrong      int // results, since the last restart or quiet spell
	lastDoubt  time.Time
	invalidRun int
}

func (r *errorHistory) restart() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.wrong, r.invalidRun = 0, 0
}

func (r *errorHistory) doubt() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lastDoubt = time.Now()
}

// doubtful reports whether all of the device's hits deserve a recheck.
func (r *errorHistory) doubtful() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return !r.lastDoubt.IsZero() && time.Since(r.lastDoubt) < forgiveAfter
}

// wrongResult counts a result that proved wrong, and restarts a device that
// keeps giving them.
func (r *engineRun) wrongResult(err error) {
	r.meter.HardwareError()
	r.log.Error("hardware error: check clocks, voltage and cooling", "error", err)
	record := &r.history
	record.mu.Lock()
	defer record.mu.Unlock()
	if time.Since(record.lastDoubt) > forgiveAfter {
		record.wrong = 0
	}
	record.lastDoubt = time.Now()
	if record.wrong++; record.wrong >= maxWrongResults {
		r.fail(fmt.Errorf("it gave %d wrong results", record.wrong))
	}
}

// judged orders another self-test after a run of invalid shares, which is the
// only sign of a faulty device where a recheck is too costly. The runs that it
// takes double in length, since a device that passes is not the cause.
func (r *engineRun) judged(outcome work.Outcome) {
	record := &r.history
	record.mu.Lock()
	switch outcome {
	case work.Accepted:
		record.invalidRun = 0
	case work.Invalid:
		record.invalidRun++
		record.lastDoubt = time.Now()
	}
	length := record.invalidRun
	record.mu.Unlock()
	if runs := length / maxInvalidRun; outcome == work.Invalid && length%maxInvalidRun == 0 && runs&(runs-1) == 0 {
		r.log.Warn("shares keep being refused as invalid; running the self-test again", "run", length)
		r.scheduler.change(func() { r.suspect = true })
	}
}
