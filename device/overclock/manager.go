// Package overclock sets the power limit, clocks and fans of graphics cards, and
// puts back what was there.
package overclock

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"syscall"

	"btxminer/device"
	"btxminer/device/internal/nvml"
	"btxminer/internal/hardware"
)

// ErrRefused marks settings that cannot be met, which is the user's mistake.
var ErrRefused = errors.New("the settings cannot be met")

// Wanted holds the settings of every device in use.
type Wanted map[device.Info]Settings

// A Manager keeps cards at their wanted settings. It is safe for concurrent use.
type Manager struct {
	log  *slog.Logger
	find finder

	mu     sync.Mutex
	cards  map[string]*card // by device id
	closed bool
}

// New returns a manager that has touched nothing.
func New(log *slog.Logger) *Manager {
	return &Manager{log: log, find: machine{nvml.Installed(), "/sys/bus/pci/devices"}.find, cards: map[string]*card{}}
}

// Check changes nothing, and tells whether the settings can be met.
func (t *Manager) Check(ctx context.Context, wanted Wanted) error {
	for info, settings := range wanted {
		if c := t.newCard(info, settings); len(c.knobs) > 0 {
			if err := c.do(ctx, applyTime, c.inspect); err != nil && !outOfOrder(err) {
				return fmt.Errorf("%w: %s: %w", ErrRefused, c.name(), err)
			}
		}
	}
	return nil
}

// Set takes on the cards that are new to the manager.
func (t *Manager) Set(wanted Wanted) { t.admit(wanted) }

// Observe takes a card's latest reading.
func (t *Manager) Observe(device.Info, hardware.Reading, bool) {}

// Start applies the first settings. If they cannot be met it leaves the cards as they were.
func (t *Manager) Start(ctx context.Context, wanted Wanted) (err error) {
	cards := t.admit(wanted)
	var sound []*card
	for _, c := range cards {
		switch failure := c.do(ctx, applyTime, c.inspect); {
		case failure == nil:
			sound = append(sound, c)
		case !outOfOrder(failure):
			err = errors.Join(err, fmt.Errorf("%s: %w", c.name(), failure))
		}
	}
	// NVML tells of missing rights only by refusing a change, so its cards go first.
	for _, viaNVML := range []bool{true, false} {
		for _, c := range sound {
			if err == nil && c.viaNVML == viaNVML {
				if failure := c.tune(ctx); failure != nil && !outOfOrder(failure) {
					err = fmt.Errorf("%s: %w", c.name(), failure)
				}
			}
		}
	}
	if err != nil {
		restoreAll(cards...)
		return fmt.Errorf("%w: %w", ErrRefused, err)
	}
	return nil
}

// admit returns the new cards of which anything is asked.
func (t *Manager) admit(wanted Wanted) (admitted []*card) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for info, settings := range wanted {
		if c := t.newCard(info, settings); len(c.knobs) > 0 && t.cards[info.ID()] == nil && !t.closed {
			t.cards[info.ID()], admitted = c, append(admitted, c)
		}
	}
	return admitted
}

func (t *Manager) newCard(info device.Info, settings Settings) *card {
	c := &card{info: info, find: t.find, log: t.log.With("device", info.ID()), busy: make(chan struct{}, 1)}
	for setting, v := range settings[:MemoryOffset] {
		if v.Kind == Fixed && info.GPU {
			c.knobs = append(c.knobs, knob{setting: Setting(setting), value: v.N})
		}
	}
	return c
}

// outOfOrder tells a card's fault from a mistake in what was asked of it.
func outOfOrder(err error) bool {
	if result, ok := errors.AsType[nvml.Error](err); ok {
		return result != nvml.ErrInvalidArgument && result != nvml.ErrNoPermission && !errors.Is(result, errors.ErrUnsupported)
	}
	return slices.ContainsFunc([]error{errNoAnswer, syscall.EIO, syscall.ENODEV, syscall.EBUSY, syscall.ETIME},
		func(fault error) bool { return errors.Is(err, fault) })
}

func (t *Manager) card(info device.Info) *card {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.cards[info.ID()]
}

// Apply sets a card again, as is due before each self-test: a reset undoes the
// settings. It leaves alone a device for which Start has had no wish.
func (t *Manager) Apply(ctx context.Context, info device.Info) error {
	if c := t.card(info); c != nil {
		return c.tune(ctx)
	}
	return nil
}

// Restore puts back what was on a card, and logs a failure.
func (t *Manager) Restore(info device.Info) {
	if c := t.card(info); c != nil {
		restoreAll(c)
	}
}

// Close restores every card for good. A second call does nothing.
func (t *Manager) Close() {
	t.mu.Lock()
	var cards []*card
	for _, c := range t.cards {
		if !c.retired.Swap(true) {
			cards = append(cards, c)
		}
	}
	t.closed = true
	t.mu.Unlock()
	restoreAll(cards...)
}
