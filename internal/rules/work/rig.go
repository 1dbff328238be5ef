package work

import "btxminer/internal/rules/pow"

// A Rig is a Feed that can say how mining goes.
type Rig interface {
	// Metrics returns false while the rig works for another source.
	Metrics() (Metrics, bool)
}

// Metrics are what a pool's dashboard shows of a rig. A nil figure is unknown.
type Metrics struct {
	Kind           pow.Kind
	Rate, GateRate *float64 // per second
	Backend        string
	GPUs           []GPU
	Shares         uint64 // answered on this connection; the source fills it in
}

// A GPU is the state of one card.
type GPU struct{ Watts, Celsius *float64 }
