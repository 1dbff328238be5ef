// Package overclock sets the power limit, clocks and fans of graphics cards, and
// puts back what was there, even after the process that set them was killed.
package overclock

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"

	"btxminer/device"
	"btxminer/internal/hardware"
)

// Wanted holds the settings of every GPU in use.
type Wanted map[device.Info]Settings

// A Manager keeps cards at their wanted settings. It is safe for concurrent use.
type Manager struct {
	driver Driver
	dir    string
	log    *slog.Logger

	open      context.Context // until Close
	close     context.CancelFunc
	following sync.WaitGroup

	mu    sync.Mutex
	cards map[string]*card // by PCI id, or else by device id
}

// New returns a manager that has touched nothing. Every process that may set a
// machine's cards must keep its records in the same directory.
func New(driver Driver, dir string, log *slog.Logger) *Manager {
	m := &Manager{driver: driver, dir: dir, log: log, cards: map[string]*card{}}
	m.open, m.close = context.WithCancel(context.Background())
	return m
}

func (m *Manager) card(info device.Info) *card {
	m.mu.Lock()
	defer m.mu.Unlock()
	key := cmp.Or(strings.ToLower(info.PCI), info.ID())
	if m.cards[key] == nil {
		m.cards[key] = m.newCard(info, info.ID())
	}
	return m.cards[key]
}

func (m *Manager) newCard(info device.Info, label string) *card {
	return &card{info: info, driver: m.driver, dir: m.dir, log: m.log.With("device", label), turn: make(chan struct{}, 1)}
}

func (m *Manager) all() []*card {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Collect(maps.Values(m.cards))
}

// Set changes what is wanted, and does not wait for the cards. One that it does not name gets its own settings back.
func (m *Manager) Set(wanted Wanted) {
	settings := map[*card]Settings{}
	for info, s := range wanted {
		settings[m.card(info)] = s
	}
	for _, c := range m.all() {
		m.update(c, func() { c.wanted = settings[c] })
	}
}

// Observe takes a card's latest reading, and whether it is paused or too hot. The card
// controls its own fan then, and while its temperature is unknown.
func (m *Manager) Observe(info device.Info, reading hardware.Reading, held bool) {
	c := m.card(info)
	m.update(c, func() { c.fan.observe(c.wanted, reading.Temperature, held) })
}

func (m *Manager) update(c *card, change func()) {
	var due bool
	c.change(func() {
		change()
		due, c.pending = !c.pending, true
	})
	m.mu.Lock()
	defer m.mu.Unlock()
	if due && m.open.Err() == nil {
		m.following.Go(func() { c.follow(m.open) })
	}
}

// Apply sets a card that is about to be opened, all over again, since a reset undoes the settings.
func (m *Manager) Apply(ctx context.Context, info device.Info) error {
	if !info.GPU {
		return nil
	}
	m.mu.Lock()
	if m.open.Err() != nil {
		m.mu.Unlock()
		return os.ErrClosed
	}
	m.following.Add(1)
	m.mu.Unlock()
	defer m.following.Done()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(m.open, cancel)()
	return m.card(info).apply(ctx)
}

// Restore puts back what was on a card that has been closed, and logs a failure.
func (m *Manager) Restore(info device.Info) {
	if info.GPU {
		m.card(info).leave(false)
	}
}

// Close restores every card for good. A second call does nothing.
func (m *Manager) Close() {
	m.mu.Lock()
	closed := m.open.Err() != nil
	m.close()
	m.mu.Unlock()
	if closed {
		return
	}
	var leaving sync.WaitGroup
	for _, c := range m.all() {
		leaving.Go(func() { c.leave(true) })
	}
	leaving.Wait()
	m.following.Wait()
}

// A Leftover is a card on which an earlier run had left its settings.
type Leftover struct {
	Card     device.Info
	Settings []string // their flags
	Err      error    // why they are still there
}

// Reset puts back what earlier runs have left, but for the cards that a living process has.
// Its own error is for records that cannot be read.
func (m *Manager) Reset(ctx context.Context) ([]Leftover, error) {
	infos, err := recorded(m.dir)
	found := make([]Leftover, len(infos))
	var all sync.WaitGroup
	for i, info := range infos {
		all.Go(func() { found[i] = m.newCard(info, info.PCI).reset(ctx) })
	}
	all.Wait()
	return slices.DeleteFunc(found, func(l Leftover) bool { return len(l.Settings) == 0 && l.Err == nil }), err
}

func (c *card) reset(ctx context.Context) Leftover {
	left := Leftover{Card: c.info}
	left.Err = c.do(ctx, applyTime, func(ctx context.Context) error {
		if err := c.claim(); err != nil {
			return err
		}
		defer c.release()
		left.Settings = slices.Sorted(maps.Keys(c.record.Originals))
		return c.restore(ctx, Settings{})
	})
	return left
}
