// Package planner turns settings and the machine's cards into a miner's plan, and does so
// again whenever either changes.
package planner

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"btxminer/cmd/btxminer/internal/backends"
	"btxminer/cmd/btxminer/internal/coins"
	"btxminer/cmd/btxminer/internal/miner"
	"btxminer/config"
	"btxminer/device/overclock"
	"btxminer/internal/rules/work"
)

// The wait between two surveys is a quarter of the time for which a card has been lacking, within these bounds.
const soonestSurvey, latestSurvey = 2 * time.Second, 2 * time.Minute

// Settings are those that a plan is made from.
type Settings struct {
	Sources   []coins.Source
	Hardware  config.Hardware
	Operation config.Operation
	Tuning    config.Tuning
	Steering  config.Steering
}

// A Planner is safe for concurrent use.
type Planner struct {
	miner     *miner.Miner
	overclock *overclock.Manager
	log       *slog.Logger
	updated   chan struct{}

	mu      sync.Mutex
	running context.Context // nil until Start
	current state
	senders sync.WaitGroup // of saved blocks
}

// A state is a plan with what it was made from, and what the next one carries over.
type state struct {
	settings  Settings
	inventory backends.Inventory
	lineup    backends.Lineup
	dealt     map[string]overclock.Settings // from the lists by position, by device id
	ambiguity error                         // of those lists
	plan      miner.Plan
}

// New makes the first plan, and touches neither a card nor the network.
func New(settings Settings, inventory backends.Inventory, m *miner.Miner, manager *overclock.Manager, log *slog.Logger) (*Planner, error) {
	first, err := state{}.next(settings, inventory, log, log)
	if err == nil && first.ambiguity != nil && !first.lacksCards() {
		err = first.ambiguity
	}
	return &Planner{miner: m, overclock: manager, log: log, updated: make(chan struct{}, 1), current: first}, err
}

// Start sets the cards and applies the first plan. Nothing else should be left that can refuse a start.
func (p *Planner) Start(ctx context.Context) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	first := p.current
	first.announce(state{}, p.log)
	if err := p.overclock.Start(ctx, first.plan.Overclocking()); err != nil {
		return err
	}
	p.running, p.current = ctx, state{}
	p.apply(first)
	return nil
}

// Update applies other settings, or says why it cannot and changes nothing.
func (p *Planner) Update(settings Settings) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.running == nil || p.running.Err() != nil {
		return errors.New("the miner is starting or stopping")
	}
	next, err := p.current.next(settings, p.current.inventory, p.log, silent)
	if err != nil {
		return err
	}
	if next.ambiguity != nil && !sameLists(settings.Tuning, p.current.settings.Tuning) {
		return next.ambiguity
	}
	if wanted := next.plan.Overclocking(); !maps.Equal(wanted, p.current.plan.Overclocking()) {
		if err := p.overclock.Check(p.running, wanted); err != nil {
			return err
		}
	}
	next.announce(p.current, p.log)
	p.apply(next)
	select {
	case p.updated <- struct{}{}:
	default:
	}
	return nil
}

var silent = slog.New(slog.DiscardHandler)

func (p *Planner) apply(next state) {
	fresh := slices.DeleteFunc(slices.Clone(next.plan.Sources), func(s work.Source) bool { return slices.Contains(p.current.plan.Sources, s) })
	p.senders.Go(func() { coins.SendSaved(p.running, fresh) })
	p.current = next
	p.miner.Apply(next.plan)
}

// Run surveys the machine for as long as the plan lacks a card, and takes on those that
// turn up. It returns once Start's context has ended.
func (p *Planner) Run() {
	defer p.senders.Wait()
	for since := time.Now(); ; {
		p.mu.Lock()
		ctx, current := p.running, p.current
		p.mu.Unlock()
		var due <-chan time.Time
		if ctx.Err() != nil {
			return
		} else if current.lacksCards() {
			due = time.After(min(max(time.Since(since)/4, soonestSurvey), latestSurvey))
		}
		select {
		case <-due:
			p.survey(ctx, current.inventory)
		case <-p.updated:
			since = time.Now()
		case <-ctx.Done():
		}
	}
}

func (p *Planner) survey(ctx context.Context, earlier backends.Inventory) {
	inventory, err := earlier.Again(ctx) // takes seconds, in which a reload must not wait
	p.mu.Lock()
	defer p.mu.Unlock()
	if err != nil {
		return // ctx has ended, since the options have passed before
	}
	next, err := p.current.next(p.current.settings, inventory, p.log, silent)
	if err != nil {
		p.log.Debug("the cards that were found make no plan", "error", err)
		return
	}
	next.announce(p.current, p.log)
	p.apply(next)
}
