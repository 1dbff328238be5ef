package overclock

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"btxminer/device"
)

// ErrRefused marks settings that cannot be met, which is the user's mistake.
var ErrRefused = errors.New("the settings cannot be met")

// grace is how long the cards that have answered wait for one that has not.
const grace = 2 * time.Second

// together runs a task for all the cards at once. It returns the results of those that answer
// in time, and leaves the others to finish by themselves.
func together(cards []device.Info, task func(device.Info) []error) map[device.Info][]error {
	type result struct {
		info device.Info
		errs []error
	}
	ended, results := make(chan result, len(cards)), map[device.Info][]error{}
	for _, info := range cards {
		go func() { ended <- result{info, task(info)} }()
	}
	for late := (<-chan time.Time)(nil); len(results) < len(cards); {
		select {
		case r := <-ended:
			results[r.info], late = r.errs, time.After(grace)
		case <-late:
			return results
		}
	}
	return results
}

func (w Wanted) cards() []device.Info {
	return slices.SortedFunc(maps.Keys(w), func(a, b device.Info) int { return strings.Compare(a.ID(), b.ID()) })
}

type ask struct {
	setting Setting
	value   Value
}

func (w Wanted) asks() (all []ask) {
	for _, info := range w.cards() {
		for s := range controlCount {
			if a := (ask{s, w[info][s]}); w[info].asks(s) && !slices.Contains(all, a) {
				all = append(all, a)
			}
		}
	}
	return all
}

// Check changes nothing, and refuses a value that none of the cards can take. Any
// other trouble costs only its card, when that is set.
func (m *Manager) Check(ctx context.Context, wanted Wanted) error {
	_, err := m.check(ctx, wanted)
	return err
}

// check also returns the cards that have answered.
func (m *Manager) check(ctx context.Context, wanted Wanted) (answered []device.Info, _ error) {
	asks := wanted.asks()
	if len(asks) == 0 {
		return nil, nil
	}
	verdicts := together(wanted.cards(), func(info device.Info) (errs []error) {
		ctx, cancel := context.WithTimeoutCause(ctx, applyTime, errNoAnswer)
		defer cancel()
		for _, a := range asks {
			_, err := m.card(info).admits(ctx, a.setting, a.value)
			errs = append(errs, err)
		}
		return errs
	})
	for i, a := range asks {
		var refusals []error
		possible := false
		for _, info := range wanted.cards() {
			errs, answered := verdicts[info]
			if !answered || kindOf(errs[i]) == OutOfOrder {
				possible = true
			} else if wanted[info].asks(a.setting) && wanted[info][a.setting] == a.value {
				refusals = append(refusals, fmt.Errorf("%s: %w", m.card(info).name(), cannotSet(a.setting, a.value, errs[i])))
			}
		}
		if !possible {
			return nil, fmt.Errorf("%w: %w", ErrRefused, errors.Join(refusals...))
		}
	}
	return slices.DeleteFunc(wanted.cards(), func(info device.Info) bool {
		return verdicts[info] == nil || errors.Is(errors.Join(verdicts[info]...), errNoAnswer)
	}), nil
}

// Start puts back what an earlier run has left, and applies the first settings.
// If they are refused it leaves the cards as their owner had them.
func (m *Manager) Start(ctx context.Context, wanted Wanted) error {
	m.restoreLeftovers(ctx)
	cards, err := m.check(ctx, wanted)
	if err != nil {
		return err
	}
	cards = slices.DeleteFunc(cards, func(info device.Info) bool { return wanted[info] == Settings{} })
	for _, info := range wanted.cards() {
		c := m.card(info)
		c.change(func() { c.wanted = wanted[info] })
	}
	// Every card is claimed before any is changed.
	for _, info := range cards {
		c := m.card(info)
		if !slices.ContainsFunc(All()[:controlCount], wanted[info].asks) {
			continue
		}
		if err := c.do(ctx, applyTime, func(context.Context) error { return c.claim() }); errors.Is(err, ErrTaken) {
			m.Close()
			return fmt.Errorf("%s: %w", c.name(), err)
		}
	}
	// NVML tells of missing rights only by refusing a change.
	failures := together(cards, func(info device.Info) []error { return []error{m.Apply(ctx, info)} })
	denied := slices.IndexFunc(cards, func(info device.Info) bool { return kindOf(errors.Join(failures[info]...)) == Denied })
	if denied < 0 {
		return nil
	}
	m.Close()
	return fmt.Errorf("%w: %s: %w", ErrRefused, m.card(cards[denied]).name(), failures[cards[denied]][0])
}

// restoreLeftovers goes on after a while, so that one card whose driver hangs does not hold up the rig.
func (m *Manager) restoreLeftovers(ctx context.Context) {
	infos, err := recorded(m.dir)
	if err != nil {
		m.log.Warn("an earlier run may have left its settings on a card", "error", err)
	}
	together(infos, func(info device.Info) []error {
		switch left := m.newCard(info, info.PCI).reset(ctx); {
		case errors.Is(left.Err, ErrTaken):
		case left.Err != nil:
			m.log.Warn("an earlier run has left its settings on a card", "pci", info.PCI, "error", left.Err)
		case len(left.Settings) > 0:
			m.log.Warn("restored what an earlier run had left on a card", "pci", info.PCI, "settings", strings.Join(left.Settings, ", "))
		}
		return nil
	})
}
