package stats

import (
	"strings"
	"time"

	"btxminer/internal/base/text"
	"btxminer/internal/hardware"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

// maxReason leaves room for a driver's error and the advice that follows it.
const maxReason = 400

// A Meter takes the events of one device.
type Meter struct {
	stats   *Stats
	device  Device
	retired bool

	began    time.Time // of work on device.Algorithm
	part     float64   // of the episode under way, already in device.Work
	credited float64   // tries that the accepted shares stand for
	samples  []sample
}

// SetState records what the device is doing, and that no long task is under way.
// A retry does not show, or each would clear the alarm: only mining does.
func (m *Meter) SetState(state State) {
	m.stats.locked(func() {
		d := &m.device
		retrying := d.State == LeftOut || d.State == Unfit && (state == Starting || state == Loading)
		if d.Task, m.part = nil, 0; !retrying {
			d.State = state
		}
	})
}

// Fault records a state that an error has put the device in.
func (m *Meter) Fault(state State, err error) {
	headline, _, _ := strings.Cut(err.Error(), "\n")
	m.stats.locked(func() {
		m.device.State, m.device.Reason, m.device.Task, m.part = state, text.PrintableUpTo(headline, maxReason), nil, 0
	})
}

// SetHolds records what keeps the device from mining.
func (m *Meter) SetHolds(holds []hardware.Hold) {
	m.stats.locked(func() { m.device.Holds = append([]hardware.Hold{}, holds...) })
}

// Retire takes the device out of snapshots. Its shares stay in the totals.
func (m *Meter) Retire() { m.stats.locked(func() { m.retired = true }) }

// Begin records that the device starts to mine a job. Rates start afresh when
// the kind changes, because their unit does.
func (m *Meter) Begin(kind pow.Kind) {
	m.stats.locked(func() {
		d := &m.device
		d.State, d.Reason, d.Task, m.part = Mining, "", nil, 0
		if d.Algorithm != kind {
			d.Algorithm, d.Work, d.Scanned, d.Tried, d.Elapsed = kind, 0, 0, 0, 0
			m.began, m.credited = time.Now(), 0
			m.samples = append(m.samples[:0], sample{at: m.began})
		}
	})
}

// SetKernel records the name of the kernel in use.
func (m *Meter) SetKernel(name string) { m.stats.locked(func() { m.device.Kernel = name }) }

// Tried counts finished tries.
func (m *Meter) Tried(n uint64) {
	m.stats.locked(func() {
		m.device.Work += max(float64(n)-m.part, 0)
		m.device.Tried += n
		m.device.Task, m.part = nil, 0
		if n > 0 {
			m.device.Elapsed = time.Since(m.began)
		}
	})
}

// Scanned counts nonces that went through the gate.
func (m *Meter) Scanned(n uint64) {
	m.stats.locked(func() { m.device.Scanned, m.device.Elapsed = m.device.Scanned+n, time.Since(m.began) })
}

// Progress records a long task. While mining, that is one try, and its finished
// part counts toward the rate: an episode can outlast every window.
func (m *Meter) Progress(p hardware.Progress) {
	fraction := min(float64(p.Done)/float64(max(p.Total, 1)), 1)
	m.stats.locked(func() {
		m.device.Task = &Task{Name: p.Task, Fraction: fraction}
		if m.device.State == Mining && m.device.Algorithm == pow.Episode && fraction > m.part {
			m.device.Work += fraction - m.part
			m.part = fraction
		}
	})
}

// Found counts a hit that is handed to its source.
func (m *Meter) Found() { m.stats.locked(func() { m.device.Shares.Found++ }) }

// Judged counts the verdict on a share.
func (m *Meter) Judged(job *work.Job, verdict work.Verdict) {
	m.stats.locked(func() {
		*m.device.Shares.Of(verdict.Outcome)++
		if verdict.Outcome == work.Accepted && job.Solo {
			m.device.Shares.Blocks++
		}
		if verdict.Outcome == work.Accepted && job.Puzzle.Kind() == m.device.Algorithm {
			m.credited += job.Target.Tries()
		}
		if verdict.Latency > 0 && verdict.Outcome != work.Unanswered {
			m.stats.source.LatencySeconds = new(verdict.Latency.Seconds())
		}
	})
}

// Followed counts what became of an accepted block.
func (m *Meter) Followed(standing work.Standing) {
	m.stats.locked(func() {
		switch standing {
		case work.Confirmed:
			m.device.Shares.Confirmed++
		case work.Orphaned:
			m.device.Shares.Orphaned++
		}
	})
}

// HardwareError counts a wrong result.
func (m *Meter) HardwareError() { m.stats.locked(func() { m.device.HardwareErrors++ }) }

// Restarted counts a restart by the watchdog.
func (m *Meter) Restarted() { m.stats.locked(func() { m.device.Restarts++ }) }

// Sense records the latest reading of the device's sensors.
func (m *Meter) Sense(r hardware.Reading) {
	known := func(v hardware.Value) *float64 {
		if !v.Known {
			return nil
		}
		return &v.Value
	}
	m.stats.locked(func() {
		d := &m.device
		d.Celsius, d.Watts, d.FanPercent = known(r.Temperature), known(r.Power), known(r.Fan)
		d.CoreMHz, d.MemoryMHz, d.MemoryCelsius = known(r.CoreClock), known(r.MemoryClock), known(r.MemoryTemperature)
		d.Throttle, d.Throttled = r.Throttle, r.Throttle.String()
	})
}

func (m *Meter) snapshot(now time.Time) Device {
	d := m.device
	d.Rates = m.rates(func(s sample) float64 { return s.work })
	d.Rates.Average = m.average(d.Work, now)
	if d.Rates.Over10s != nil && d.Watts != nil && *d.Watts > 0 {
		d.TriesPerJoule = new(*d.Rates.Over10s / *d.Watts)
	}
	if d.Scanned > 0 {
		d.GateRates = m.rates(func(s sample) float64 { return s.scanned })
		d.GateRates.Average = m.average(float64(d.Scanned), now)
	}
	return d
}
