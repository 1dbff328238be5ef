// Package stats gathers the miner's events into snapshots, from which the
// dashboard, the log and the API all draw.
package stats

import (
	"slices"
	"sync"
	"time"

	"btxminer/internal/hardware"
	"btxminer/internal/rules/work"
)

// Stats is safe for concurrent use, and none of its methods blocks for long.
type Stats struct {
	version string
	started time.Time

	mu      sync.Mutex // guards the meters too
	meters  []*Meter
	added   []*Meter // by number: a meter that is used again has several
	worker  string
	node    *work.NodeStatus
	job     *work.Job // the latest, even if dead
	source  Source
	history []float64
}

// New returns the statistics of a miner with the given devices.
func New(version string, devices ...hardware.Info) *Stats {
	s := &Stats{version: version, started: time.Now(), source: Source{Reason: "connecting"}}
	for _, info := range devices {
		s.Add(info)
	}
	return s
}

// Add returns the meter of one more device. One that has been here before, by its
// ID, gets its retired meter back.
func (s *Stats) Add(info hardware.Info) *Meter {
	s.mu.Lock()
	defer s.mu.Unlock()
	i := slices.IndexFunc(s.meters, func(m *Meter) bool { return m.retired && m.device.ID == info.ID() })
	if i < 0 {
		i, s.meters = len(s.meters), append(s.meters, &Meter{stats: s})
	}
	m := s.meters[i]
	d := &m.device
	d.ID, d.Name, d.Backend, d.PCI = info.ID(), info.Name, info.Backend, info.PCI
	d.State, d.Reason, d.Holds, m.retired = Starting, "", []hardware.Hold{}, false
	s.added = append(s.added, m)
	return m
}

// Meter returns the meter that the ith call of Add returned.
func (s *Stats) Meter(i int) (m *Meter) {
	s.locked(func() { m = s.added[i] })
	return m
}

func (s *Stats) locked(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

// Job records the job that the named source has given.
func (s *Stats) Job(source string, job *work.Job) {
	s.locked(func() {
		if s.job != nil && s.job.Puzzle.Kind() != job.Puzzle.Kind() {
			s.history = nil
		}
		if source != s.source.Name {
			s.source.LatencySeconds = nil
		}
		s.job, s.source.Name, s.source.Working, s.source.Reason = job, source, true, ""
		s.source.Jobs++
	})
}

// Idle records why there is no job.
func (s *Stats) Idle(reason string) {
	s.locked(func() { s.source.Working, s.source.Reason = false, reason })
}

// SourceFailed counts a lost or refused connection.
func (s *Stats) SourceFailed() { s.locked(func() { s.source.Failures++ }) }

// SetBackup records whether the source of the latest job is a backup.
func (s *Stats) SetBackup(backup bool) { s.locked(func() { s.source.Backup = backup }) }

// SetNode records the state of the connected node, or nil if there is none.
func (s *Stats) SetNode(node *work.NodeStatus) { s.locked(func() { s.node = node }) }

// SetWorker records the name of the rig.
func (s *Stats) SetWorker(name string) { s.locked(func() { s.worker = name }) }

// Sample marks the present for the rates over time. Call it once a second.
func (s *Stats) Sample() {
	s.locked(func() {
		now, rate := time.Now(), 0.0
		for _, m := range s.meters {
			if latest := m.sample(now); s.current(m) {
				rate += latest
			}
		}
		s.history = appendBounded(s.history, rate)
	})
}

// current reports whether a device's figures are in the unit of the latest job.
func (s *Stats) current(m *Meter) bool {
	return s.job != nil && !m.retired && m.device.Algorithm == s.job.Puzzle.Kind()
}

// Snapshot returns the present state.
func (s *Stats) Snapshot() Snapshot {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	out := Snapshot{
		Version: s.version, UptimeSeconds: now.Sub(s.started).Seconds(),
		Worker: s.worker, Source: s.source, History: slices.Clone(s.history),
	}
	for _, m := range s.meters {
		d := m.snapshot(now)
		if !m.retired {
			out.Devices = append(out.Devices, d)
		}
		out.HardwareErrors += d.HardwareErrors
		out.Shares.Found += d.Shares.Found
		out.Shares.Blocks += d.Shares.Blocks
		out.Shares.Confirmed += d.Shares.Confirmed
		out.Shares.Orphaned += d.Shares.Orphaned
		for _, outcome := range work.Outcomes() {
			*out.Shares.Of(outcome) += *d.Shares.Of(outcome)
		}
		if s.current(m) {
			out.Rates, out.GateRates = out.Rates.plus(d.Rates), out.GateRates.plus(d.GateRates)
			out.CreditedRate = sum(out.CreditedRate, m.average(m.credited, now))
		}
	}
	out.Paused = len(out.Devices) > 0 && !slices.ContainsFunc(out.Devices, func(d Device) bool {
		return !slices.ContainsFunc(d.Holds, hardware.Hold.Planned)
	})
	if n := s.node; n != nil {
		out.Source.Node = &Node{Version: n.Version, Warning: n.Warning}
		if !n.TipTime.IsZero() {
			out.Source.Node.TipAgeSeconds = new(max(now.Sub(n.TipTime).Seconds(), 0))
		}
		if n.Peers >= 0 {
			out.Source.Node.Peers = new(float64(n.Peers))
		}
	}
	if s.job != nil {
		out.describe(s.job)
	}
	return out
}

func (s *Snapshot) describe(job *work.Job) {
	s.Algorithm, s.Unit = job.Puzzle.Kind(), job.Puzzle.Kind().Unit()+"/s"
	s.Source.Solo, s.Source.Height, s.Source.Rule = job.Solo, job.Height, job.Puzzle.String()
	if s.Source.Working && job.Live.Err() != nil {
		s.Source.Working, s.Source.Reason = false, "waiting for a job"
	}
	s.Source.ShareDifficulty = job.Target.Tries()
	if job.BlockTarget != [32]byte{} {
		s.Source.BlockDifficulty = job.BlockTarget.Tries()
	}
	if rate := s.Rates.Steady(); rate != nil && *rate > 0 {
		s.SecondsPerShare = new(s.Source.ShareDifficulty / *rate)
		if s.Source.BlockDifficulty > 0 {
			s.SecondsPerBlock = new(s.Source.BlockDifficulty / *rate)
		}
	}
}

// Metrics returns what a pool's dashboard shows of the rig.
func (s *Stats) Metrics() work.Metrics {
	now := s.Snapshot()
	m := work.Metrics{Kind: now.Algorithm, Backend: "cpu", Rate: now.Rates.Steady(), GateRate: now.GateRates.Steady()}
	for _, d := range now.Devices {
		if d.Backend != "cpu" {
			m.Backend, m.GPUs = d.Backend, append(m.GPUs, work.GPU{Watts: d.Watts, Celsius: d.Celsius})
		}
	}
	return m
}
