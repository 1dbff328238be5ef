package stats

import (
	"time"

	"btxminer/internal/hardware"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

// A Snapshot is the state of the miner at one moment. Its JSON is what
// /summary serves, so members may be added but never renamed. A nil figure is
// one that is not known yet, which is not the same as zero.
type Snapshot struct {
	Version       string   `json:"version"`
	Worker        string   `json:"worker"` // the name of the rig
	UptimeSeconds float64  `json:"uptime_seconds"`
	Algorithm     pow.Kind `json:"algorithm"` // of the latest job
	Unit          string   `json:"unit"`      // of Rates and CreditedRate
	Paused        bool     `json:"paused"`    // every device is under a planned hold
	Source        Source   `json:"source"`

	Rates        Rates    `json:"rates"`
	GateRates    Rates    `json:"gate_rates"`    // nonces/s scanned by the M31 gate
	CreditedRate *float64 `json:"credited_rate"` // what the accepted shares are worth

	SecondsPerShare *float64 `json:"expected_share_seconds"`
	SecondsPerBlock *float64 `json:"expected_block_seconds"`

	Shares         Shares   `json:"shares"`
	HardwareErrors uint64   `json:"hardware_errors"`
	Devices        []Device `json:"devices"`

	History []float64 `json:"-"` // the rate in each of the last seconds, oldest first
}

// Source describes where the work comes from.
type Source struct {
	Name            string   `json:"name"`
	Backup          bool     `json:"backup"`  // it is not the first of the user's sources
	Working         bool     `json:"working"` // there is a live job
	Reason          string   `json:"reason"`  // why there is none
	Solo            bool     `json:"solo"`
	Height          uint64   `json:"height"`
	Rule            string   `json:"rule"`
	ShareDifficulty float64  `json:"share_difficulty"` // expected tries; zero if unknown
	BlockDifficulty float64  `json:"block_difficulty"`
	LatencySeconds  *float64 `json:"latency_seconds"` // of the last answered share
	Jobs            uint64   `json:"jobs"`
	Failures        uint64   `json:"failures"` // of connections, to any source
	Node            *Node    `json:"node"`     // if a node is connected
}

// A Node is what a node says of itself.
type Node struct {
	Version       string   `json:"version"`
	Peers         *float64 `json:"peers"`
	TipAgeSeconds *float64 `json:"tip_age_seconds"`
	Warning       string   `json:"warning"`
}

// Rates are per second. A window longer than the first has no figure until it has filled.
type Rates struct {
	Over10s *float64 `json:"10s"`
	Over60s *float64 `json:"60s"`
	Over15m *float64 `json:"15m"`
	Average *float64 `json:"average"` // since work of this kind began
}

// Shares counts hits by what became of them.
type Shares struct {
	Found      uint64 `json:"found"`
	Accepted   uint64 `json:"accepted"`
	Stale      uint64 `json:"stale"`
	Duplicate  uint64 `json:"duplicate"`
	Invalid    uint64 `json:"invalid"`
	Refused    uint64 `json:"refused"`
	Unanswered uint64 `json:"unanswered"`
	Expired    uint64 `json:"expired"`
	Blocks     uint64 `json:"blocks"`    // solo blocks among Accepted
	Confirmed  uint64 `json:"confirmed"` // among Blocks
	Orphaned   uint64 `json:"orphaned"`  // likewise
}

// Of returns the count of an outcome.
func (s *Shares) Of(outcome work.Outcome) *uint64 {
	switch outcome {
	case work.Accepted:
		return &s.Accepted
	case work.Stale:
		return &s.Stale
	case work.Duplicate:
		return &s.Duplicate
	case work.Invalid:
		return &s.Invalid
	case work.Unanswered:
		return &s.Unanswered
	case work.Expired:
		return &s.Expired
	default:
		return &s.Refused
	}
}

// Rejected counts the shares that a source turned down for any reason but lateness.
func (s Shares) Rejected() uint64 { return s.Duplicate + s.Invalid + s.Refused }

// Late counts the shares whose job died first, whether or not they were sent.
func (s Shares) Late() uint64 { return s.Stale + s.Expired }

// A State is what a device is doing.
type State string

// The states of a device.
const (
	Starting   State = "starting" // opening, or proving itself on known answers
	Loading    State = "loading"
	Mining     State = "mining"
	Idle       State = "idle"   // there is no live job
	Paused     State = "paused" // under a planned hold
	Hot        State = "hot"    // held by heat alone
	Unfit      State = "unfit"  // it cannot take the job
	Restarting State = "restarting"
	LeftOut    State = "left_out" // it does not work, and is tried again now and then
)

// States lists every state.
func States() []State {
	return []State{Starting, Loading, Mining, Idle, Paused, Hot, Unfit, Restarting, LeftOut}
}

// A Device is the state of one device.
type Device struct {
	ID        string          `json:"id"` // such as cuda:0
	Name      string          `json:"name"`
	Backend   string          `json:"backend"`
	PCI       string          `json:"pci"`
	State     State           `json:"state"`
	Reason    string          `json:"reason"` // the fault that has kept it from mining since it last did
	Holds     []hardware.Hold `json:"holds"`  // oldest first; it mines while there is none
	Algorithm pow.Kind        `json:"algorithm"`
	Kernel    string          `json:"kernel"` // in use, where the device has a choice

	Work      float64 `json:"work"`        // tries of this algorithm, with finished parts of episodes
	Scanned   uint64  `json:"gate_nonces"` // of this algorithm
	Rates     Rates   `json:"rates"`
	GateRates Rates   `json:"gate_rates"`
	Task      *Task   `json:"task"`

	Shares         Shares `json:"shares"`
	HardwareErrors uint64 `json:"hardware_errors"`
	Restarts       uint64 `json:"restarts"`

	Celsius       *float64          `json:"temperature_celsius"`
	MemoryCelsius *float64          `json:"memory_temperature_celsius"`
	Watts         *float64          `json:"power_watts"`
	TriesPerJoule *float64          `json:"tries_per_joule"` // over 10 s
	FanPercent    *float64          `json:"fan_percent"`
	CoreMHz       *float64          `json:"core_mhz"`
	MemoryMHz     *float64          `json:"memory_mhz"`
	Throttled     string            `json:"throttled"`
	Throttle      hardware.Throttle `json:"-"`

	// Tried counts whole tries only. Elapsed runs from the start of work to the
	// latest count, so the two give a rate with no rounding in it.
	Tried   uint64        `json:"-"`
	Elapsed time.Duration `json:"-"`
}

// A Task is a long piece of work under way: an episode or a table.
type Task struct {
	Name     string  `json:"name"`
	Fraction float64 `json:"fraction"`
}
