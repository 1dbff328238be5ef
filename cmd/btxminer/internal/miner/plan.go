package miner

import (
	"context"
	"slices"
	"time"

	"btxminer/cmd/btxminer/internal/backends"
	"btxminer/config"
	"btxminer/device/overclock"
	"btxminer/internal/hardware"
	"btxminer/internal/rules/work"
)

// A Plan is all that can change while a miner runs.
type Plan struct {
	Sources        []work.Source // in order of preference; one that the last plan had stays connected
	Worker         string
	Cards          []Card
	Steering       config.Steering
	StatusInterval time.Duration // zero logs no status
}

// A Card is a device with its settings.
type Card struct {
	backends.Found
	Settings config.Card
}

func (c Card) is(other Card) bool {
	return c.Info().ID() == other.Info().ID() && c.Missing == other.Missing
}

// Overclocking returns what the plan asks of each GPU that is there.
func (p Plan) Overclocking() overclock.Wanted {
	wanted := overclock.Wanted{}
	for _, c := range p.Cards {
		if c.Info().GPU && !c.Missing {
			wanted[c.Info()] = c.Settings.Overclock
		}
	}
	return wanted
}

// A card is a Card that the scheduler has.
type card struct {
	Card
	number      int // the scheduler's
	holds       holds
	stopSensors context.CancelFunc
}

// Apply changes what differs between the plan and the last one, and disturbs nothing else.
// Starting is applying the first plan, which may come before Run.
func (m *Miner) Apply(plan Plan) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.running.Err() != nil {
		return
	}
	if plan.Steering.MineIf != m.plan.Steering.MineIf {
		m.follow(plan.Steering.MineIf)
	}
	m.plan = plan
	m.stats.SetWorker(plan.Worker)
	m.holdRig(hardware.HoldClock, plan.Steering.PausesAt(time.Now()))
	m.options.Overclock.Set(plan.Overclocking())
	m.applyCards(plan.Cards)
	m.failover.SetSources(plan.Sources)
}

func (m *Miner) applyCards(wanted []Card) {
	paused := map[string]bool{} // by the user, which outlasts a card's absence
	m.cards = slices.DeleteFunc(m.cards, func(c *card) bool {
		if slices.ContainsFunc(wanted, c.is) {
			return false
		}
		paused[c.Info().ID()] = c.holds[hardware.HoldUser]
		c.stopSensors()
		m.scheduler.Remove(c.number)
		return true
	})
	for _, w := range wanted {
		if i := slices.IndexFunc(m.cards, func(c *card) bool { return c.is(w) }); i >= 0 {
			m.cards[i].Settings = w.Settings
			m.cards[i].Intensity.Set(w.Settings.Intensity)
		} else if c := m.add(w); paused[w.Info().ID()] {
			m.hold(c, hardware.HoldUser, true)
		}
	}
}

func (m *Miner) add(wanted Card) *card {
	c := &card{Card: wanted, number: m.added, holds: holds{}, stopSensors: func() {}}
	c.Intensity.Set(c.Settings.Intensity)
	m.scheduler.Add(c.Device)
	m.cards, m.added = append(m.cards, c), m.added+1
	for hold, on := range m.holds {
		m.hold(c, hold, on)
	}
	if info := c.Info(); (info.GPU || info.PCI != "") && !c.Missing {
		c.stopSensors = m.watch(func(ctx context.Context) { m.watchSensors(ctx, c) })
	}
	return c
}
