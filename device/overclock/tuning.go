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
)

// A Tuner keeps what it found on each card, so it belongs in the process that
// outlives a card's crash. It is safe for concurrent use.
type Tuner struct {
	wishes Wishes
	log    *slog.Logger
	find   finder

	mu     sync.Mutex
	cards  map[string]*card // by device id
	closed bool
}

// New returns a tuner that has touched nothing. Without wishes it never will.
func New(wishes Wishes, log *slog.Logger) *Tuner {
	return newTuner(wishes, log, machine{nvml.Installed(), "/sys/bus/pci/devices"}.find)
}

func newTuner(wishes Wishes, log *slog.Logger, find finder) *Tuner {
	return &Tuner{wishes: wishes, log: log, find: find, cards: map[string]*card{}}
}

// Start tunes those of the chosen devices that are new to it. A list of values
// goes by their order. If a wish cannot be met, Start says why and leaves them all
// as they were. A card that is merely out of order is left for Apply to report.
func (t *Tuner) Start(ctx context.Context, chosen []device.Info) error {
	cards, err := t.admit(chosen)
	if err != nil {
		return err
	}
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
	}
	return err
}

// admit deals out the wishes, and returns the new cards that got any.
func (t *Tuner) admit(chosen []device.Info) (admitted []*card, err error) {
	if !slices.ContainsFunc(t.wishes[:], Values.asked) {
		return nil, nil
	}
	gpus := slices.DeleteFunc(slices.Clone(chosen), func(info device.Info) bool { return !info.GPU })
	if len(gpus) == 0 {
		t.log.Warn("there is no GPU in use for the tuning settings to act on")
		return nil, nil
	}
	for setting, values := range t.wishes {
		if values.asked() && len(values) > 1 && len(values) != len(gpus) {
			return nil, fmt.Errorf("--%s lists %d values, but the number of cards in use is %d: give one value, or one for each with _ to skip a card",
				Setting(setting), len(values), len(gpus))
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	for place, info := range gpus {
		if t.cards[info.ID()] != nil || t.closed {
			continue
		}
		c := &card{info: info, find: t.find, log: t.log.With("device", info.ID()), busy: make(chan struct{}, 1)}
		for setting, values := range t.wishes {
			if values.asked() && values[place%len(values)] != nil {
				c.knobs = append(c.knobs, knob{setting: Setting(setting), value: *values[place%len(values)]})
			}
		}
		if len(c.knobs) > 0 {
			t.cards[info.ID()], admitted = c, append(admitted, c)
		}
	}
	return admitted, nil
}

// outOfOrder tells a card's fault from a mistake in what was asked of it.
func outOfOrder(err error) bool {
	if result, ok := errors.AsType[nvml.Error](err); ok {
		return result != nvml.ErrInvalidArgument && result != nvml.ErrNoPermission && !errors.Is(result, errors.ErrUnsupported)
	}
	return slices.ContainsFunc([]error{errNoAnswer, syscall.EIO, syscall.ENODEV, syscall.EBUSY, syscall.ETIME},
		func(fault error) bool { return errors.Is(err, fault) })
}

func (t *Tuner) card(info device.Info) *card {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.cards[info.ID()]
}

// Apply sets a card again, as is due before each self-test: a reset undoes the
// settings. It leaves alone a device for which Start has had no wish.
func (t *Tuner) Apply(ctx context.Context, info device.Info) error {
	if c := t.card(info); c != nil {
		return c.tune(ctx)
	}
	return nil
}

// Restore puts back what was on a card, and logs a failure.
func (t *Tuner) Restore(info device.Info) {
	if c := t.card(info); c != nil {
		restoreAll(c)
	}
}

// Close restores every card for good. A second call does nothing.
func (t *Tuner) Close() {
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
