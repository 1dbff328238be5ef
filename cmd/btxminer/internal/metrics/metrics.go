// Package metrics gives the miner's state as Prometheus metrics, to be scraped or pushed.
package metrics

import (
	"runtime"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"btxminer/internal/hardware"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

// Gatherer returns the metrics of a snapshot, and the usual ones of a Go process.
func Gatherer(snapshot func() stats.Snapshot) prometheus.Gatherer {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(snapshot), collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return registry
}

// A collector turns a snapshot into metrics. Label values come from small sets
// of our own or from the user's settings, and never from a pool's text. A figure
// that is not known has no series.
type collector func() stats.Snapshot

// Describe sends nothing, which tells the registry that the series vary.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	s, m := c(), metrics{out: out}
	m.with("version", s.Version).with("goversion", runtime.Version()).gauge("build_info", "The running release.", 1)
	worker := m
	if s.Worker != "" {
		worker = m.with("worker", s.Worker)
	}
	worker.gauge("worker_info", "The name of the rig.", 1)
	m.gauge("uptime_seconds", "Time since the miner started.", s.UptimeSeconds)
	m.gauge("paused", "Whether every device is paused by the user, the clock or a command.", oneIf(s.Paused))
	m.source(s.Source)
	if s.Algorithm != "" {
		m.with("algorithm", string(s.Algorithm)).optional("credited_tries_per_second", "The rate that the accepted shares stand for.", s.CreditedRate, 1)
		m.with("algorithm", string(s.Algorithm)).with("source", s.Source.Name).with("rule", s.Source.Rule).gauge("source_info", "Where the latest job came from.", 1)
	}
	m.optional("expected_share_seconds", "Mean time to a share at the present rate.", s.SecondsPerShare, 1)
	m.optional("expected_block_seconds", "Mean time to a block at the present rate.", s.SecondsPerBlock, 1)
	for _, d := range s.Devices {
		m.with("device", d.ID).work(d)
		m.with("device", d.ID).hardware(d)
	}
}

func (m metrics) source(s stats.Source) {
	m.gauge("source_up", "Whether there is a live job.", oneIf(s.Working))
	m.gauge("source_backup", "Whether the latest job came from a backup.", oneIf(s.Backup))
	m.counter("source_failures_total", "Connections that were lost or refused.", float64(s.Failures))
	m.counter("jobs_total", "Jobs received.", float64(s.Jobs))
	m.positive("block_height", "Height of the block being mined.", float64(s.Height))
	m.positive("share_difficulty", "Expected tries for a share.", s.ShareDifficulty)
	m.positive("block_difficulty", "Expected tries for a block.", s.BlockDifficulty)
	m.optional("share_latency_seconds", "Time from sending the last share to its verdict.", s.LatencySeconds, 1)
	if s.Node != nil {
		m.optional("node_peers", "Peers of the node.", s.Node.Peers, 1)
		m.optional("node_tip_age_seconds", "Age of the node's latest block.", s.Node.TipAgeSeconds, 1)
	}
}

func (m metrics) work(d stats.Device) {
	if d.Algorithm != "" {
		m := m.with("algorithm", string(d.Algorithm))
		m.counter("tries_total", "Attempts, episodes or hashes computed. An episode counts as it proceeds.", d.Work)
		for window, rate := range map[string]*float64{"10s": d.Rates.Over10s, "60s": d.Rates.Over60s, "15m": d.Rates.Over15m} {
			m.with("window", window).optional("tries_per_second", "Rate of tries over a window.", rate, 1)
		}
		m.optional("tries_per_joule", "The rate over 10 s, divided by the power drawn.", d.TriesPerJoule, 1)
	}
	m.counter("gate_nonces_total", "Nonces scanned by the M31 gate. Not to be added to tries.", float64(d.Scanned))
	m.counter("shares_found_total", "Shares handed to a source.", float64(d.Shares.Found))
	for _, outcome := range work.Outcomes() {
		m.with("outcome", string(outcome)).counter("shares_total", "Shares by what became of them.", float64(*d.Shares.Of(outcome)))
	}
	m.counter("blocks_found_total", "Solo blocks that a node accepted.", float64(d.Shares.Blocks))
	m.counter("blocks_confirmed_total", "Accepted solo blocks that the chain has built on.", float64(d.Shares.Confirmed))
	m.counter("blocks_orphaned_total", "Accepted solo blocks that the chain went on without.", float64(d.Shares.Orphaned))
	if d.Task != nil {
		m.with("task", d.Task.Name).gauge("device_task_ratio", "Finished part of an episode or a table.", d.Task.Fraction)
	}
}

func (m metrics) hardware(d stats.Device) {
	m.with("name", d.Name).with("backend", d.Backend).with("pci", d.PCI).gauge("device_info", "A device in use.", 1)
	for _, state := range stats.States() {
		m.with("state", string(state)).gauge("device_state", "Whether the device is in a state.", oneIf(d.State == state))
	}
	for _, hold := range hardware.Holds() {
		m.with("reason", string(hold)).gauge("device_held", "Whether a reason keeps the device from mining.", oneIf(d.Held(hold)))
	}
	m.counter("hardware_errors_total", "Wrong results caught before they left the miner.", float64(d.HardwareErrors))
	m.counter("device_restarts_total", "Restarts by the watchdog.", float64(d.Restarts))
	m.optional("device_temperature_celsius", "Core temperature.", d.Celsius, 1)
	m.optional("device_memory_temperature_celsius", "Memory temperature.", d.MemoryCelsius, 1)
	m.optional("device_power_watts", "Power drawn.", d.Watts, 1)
	m.optional("device_fan_ratio", "Fan speed, as a part of full speed.", d.FanPercent, 0.01)
	for clock, mhz := range map[string]*float64{"core": d.CoreMHz, "memory": d.MemoryMHz} {
		m.with("clock", clock).optional("device_clock_hertz", "Clock frequency.", mhz, 1e6)
	}
	if d.Celsius != nil || d.Throttle != 0 {
		for _, reason := range hardware.Throttles() {
			m.with("reason", reason.String()).gauge("device_throttled", "Whether a reason holds the clocks down.", oneIf(d.Throttle&reason != 0))
		}
	}
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
