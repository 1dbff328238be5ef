package config

import (
	"github.com/spf13/pflag"

	"btxminer/device/overclock"
)

// Tuning holds what is set on the cards while they work.
type Tuning struct{ Wishes overclock.Wishes }

// Declare adds the flags that set t.
func (t *Tuning) Declare(flags *pflag.FlagSet) {
	declare := func(setting overclock.Setting, usage string) {
		flags.Var(perCard{setting, &t.Wishes[setting]}, setting.String(), usage)
	}
	declare(overclock.PowerLimit, "power limit in `watts`: one value, or a list by card in which _ skips one")
	declare(overclock.CoreClock, "lock the core clock at this many `MHz`; one value or a list")
	declare(overclock.MemoryClock, "lock the memory clock at this many `MHz`; one value or a list")
	declare(overclock.CoreOffset, "shift the core's clock curve by this many `MHz`; one value or a list")
	declare(overclock.Fan, "fan speed in `percent`; one value or a list")
}

// A perCard takes its whole list at once, since an item's place names its card.
type perCard struct {
	setting overclock.Setting
	values  *overclock.Values
}

func (p perCard) Type() string   { return "per-card" }
func (p perCard) String() string { return p.values.String() }

func (p perCard) Set(s string) (err error) {
	*p.values, err = p.setting.Parse(s)
	return err
}
