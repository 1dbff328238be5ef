package config

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/pflag"

	"btxminer/device/overclock"
)

// Tuning holds what is set on the cards while they work, as lists by position.
type Tuning struct {
	Lists overclock.Lists
	// Wishes holds the numbers in the first five lists, with nil where a card has none.
	//
	// Deprecated: it cannot hold auto or the other settings. Use Lists.
	Wishes [overclock.CoreOffset + 1]numbers
}

type numbers []*int

func (n numbers) String() string {
	list := make(overclock.List, len(n))
	for i, number := range n {
		if number != nil {
			list[i] = overclock.Number(*number)
		}
	}
	return list.String()
}

func (t *Tuning) set(s overclock.Setting, list overclock.List) {
	if t.Lists[s] = list; int(s) < len(t.Wishes) {
		t.Wishes[s] = make(numbers, len(list))
		for i, v := range list {
			if v.Kind == overclock.Fixed {
				t.Wishes[s][i] = &v.N
			}
		}
	}
}

// Declare adds the flags that set t.
func (t *Tuning) Declare(flags *pflag.FlagSet) {
	for _, s := range overclock.All() {
		flags.Var(perCard{s, t}, s.String(), s.Help()+"; one value, or a list by card in which _ skips one")
	}
}

// Deal returns the settings of each of so many cards. A list of another length is
// left out of them, and named by an AmbiguousListError.
func (t *Tuning) Deal(cards int) (dealt []overclock.Settings, err error) {
	dealt = make([]overclock.Settings, cards)
	for _, s := range slices.Backward(overclock.All()) { // offsets first, which go with their clocks
		list := t.Lists[s]
		if !list.Asks() {
			continue
		}
		ambiguous := len(list) != 1 && len(list) != cards
		if ambiguous && cards > 0 {
			err = errors.Join(&AmbiguousListError{s, len(list), cards}, err)
		}
		for i := range dealt {
			if ambiguous {
				dealt[i] = dealt[i].Without(s)
			} else if v := list[i%len(list)]; v.Kind != overclock.Skip {
				dealt[i][s] = v
			}
		}
	}
	return dealt, err
}

// An AmbiguousListError means that a list's places no longer tell whose value is whose.
type AmbiguousListError struct {
	Setting       overclock.Setting
	Values, Cards int
}

func (e *AmbiguousListError) Error() string {
	return fmt.Sprintf("--%s lists %d values, but the number of cards in use is %d, so it is not known whose is whose: "+
		"give each card its own by PCI id, under cards: in a config file", e.Setting, e.Values, e.Cards)
}

// A perCard takes its whole list at once, since an item's place names its card.
type perCard struct {
	setting overclock.Setting
	tuning  *Tuning
}

func (p perCard) Type() string   { return "per-card" }
func (p perCard) String() string { return p.tuning.Lists[p.setting].String() }

func (p perCard) Set(s string) error {
	list, err := p.setting.ParseList(s)
	if err != nil {
		return err
	}
	if had := p.tuning.Lists[p.setting]; had != nil && !slices.Equal(had, list) {
		return fmt.Errorf("it is already %s: give it once, with a value for each card, as in --%s %s", had, p.setting, slices.Concat(had, list))
	}
	p.tuning.set(p.setting, list)
	return nil
}
