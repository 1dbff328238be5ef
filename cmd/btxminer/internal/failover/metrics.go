package failover

import (
	"cmp"

	"btxminer/internal/rules/work"
)

// Metrics implements work.Rig.
func (s *slot) Metrics() (work.Metrics, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.Stats.Snapshot()
	m := work.Metrics{
		Kind: now.Algorithm, Backend: "cpu",
		Rate: cmp.Or(now.Rates.Over60s, now.Rates.Over10s), GateRate: cmp.Or(now.GateRates.Over60s, now.GateRates.Over10s),
	}
	for _, d := range now.Devices {
		if d.Backend != "cpu" {
			m.Backend, m.GPUs = d.Backend, append(m.GPUs, work.GPU{Watts: d.Watts, Celsius: d.Celsius})
		}
	}
	return m, s == s.active && s.job != nil
}
