package hardware

// A Hold is a reason for a sound device not to mine.
type Hold string

// The holds.
const (
	HoldUser    Hold = "user"    // a key or an order over the API
	HoldClock   Hold = "clock"   // the time of day
	HoldCommand Hold = "command" // the user's command says no
	HoldHeat    Hold = "heat"
)

// Holds lists every hold.
func Holds() []Hold { return []Hold{HoldUser, HoldClock, HoldCommand, HoldHeat} }

// Planned reports whether the user wants the pause, so that it is no cause for alarm.
func (h Hold) Planned() bool { return h != HoldHeat }
