package episode

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"btxminer/internal/base/memory"
	"btxminer/kernels/cpu/int8x"
)

// A member is the memory of one thread.
type member struct {
	memory []byte // a scratch
	batch  []byte // of Merkle leaves
}

type scratch struct {
	int8x.Worker
	squares [packWidth / int8x.Side]int8x.Square
	hashes  [chunkHashes][32]byte
}

const scratchSize = int(unsafe.Sizeof(scratch{}))

func (w *member) scratch() *scratch { return &memory.View[scratch](w.memory)[0] }

// A team runs the phases of an episode.
type team struct {
	workers []member
	meter   *meter
}

// run does tasks 0 to count-1, or fewer if the meter stops, and waits for them.
// The caller's goroutine takes part, so a phase of one task starts no other.
func (t *team) run(count int, task func(w *member, i int)) {
	var next atomic.Int64
	work := func(w *member) {
		for t.meter.proceed(0) {
			i := int(next.Add(1)) - 1
			if i >= count {
				return
			}
			task(w, i)
		}
	}
	var others sync.WaitGroup
	for i := 1; i < min(count, len(t.workers)); i++ {
		others.Go(func() { work(&t.workers[i]) })
	}
	work(&t.workers[0])
	others.Wait()
}

// pieces is the number of pieces of a size that cover a length.
func pieces(length, size int) int { return (length + size - 1) / size }

const reportInterval = 100 * time.Millisecond

// A meter counts an episode's work, reports it, and tells when to stop.
type meter struct {
	err    func() error
	report func(done, total uint64)
	total  uint64
	start  time.Time

	done      atomic.Uint64
	due       atomic.Int64 // the time of the next report, since start
	reporting sync.Mutex
}

func newMeter(ctx context.Context, total uint64, report func(done, total uint64)) *meter {
	m := &meter{err: ctx.Err, report: report, total: total, start: time.Now()}
	m.due.Store(int64(reportInterval))
	return m
}

// proceed counts more work, and reports whether to go on.
func (m *meter) proceed(multiplyAdds int) bool {
	if multiplyAdds > 0 {
		m.done.Add(uint64(multiplyAdds))
	}
	if now := time.Since(m.start); int64(now) >= m.due.Load() && m.reporting.TryLock() {
		m.due.Store(int64(now + reportInterval))
		m.report(m.done.Load(), m.total)
		m.reporting.Unlock()
	}
	return m.err() == nil
}

// finish completes the reports, if the episode was long enough to have any.
func (m *meter) finish() {
	if m.due.Load() > int64(reportInterval) {
		m.report(m.done.Load(), m.total)
	}
}
