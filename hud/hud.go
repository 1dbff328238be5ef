// Package hud draws the terminal dashboard.
package hud

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/gdamore/tcell/v2"
	"github.com/rivo/tview"

	"btxminer/internal/base/logging"
	"btxminer/internal/hardware"
	"btxminer/internal/stats"
)

const (
	refreshInterval = 500 * time.Millisecond
	maxEvents       = 200
)

// A Miner is what the dashboard shows and controls.
type Miner interface {
	Snapshot() stats.Snapshot
	SetPaused(bool)
}

// A Rig is a miner whose cards can be paused one by one.
type Rig interface {
	Snapshot() stats.Snapshot
	// SetPaused pauses or resumes the device with an ID, or the whole rig for "".
	SetPaused(device string, paused bool) error
	// Reload applies the config file.
	Reload() error
}

// wholeRig makes a Rig of a Miner.
type wholeRig struct{ Miner }

func (r wholeRig) Reload() error { return errors.ErrUnsupported }

func (r wholeRig) SetPaused(device string, paused bool) error {
	if device != "" {
		return errors.ErrUnsupported
	}
	r.Miner.SetPaused(paused)
	return nil
}

// A Dashboard runs once.
type Dashboard struct {
	screen tcell.Screen
	color  bool

	mu     sync.Mutex
	events []logging.Line
}

// New returns a dashboard for a screen that has not been initialised.
func New(screen tcell.Screen, color bool) *Dashboard { return &Dashboard{screen: screen, color: color} }

// Log adds a line to the event log. It does not block.
func (d *Dashboard) Log(line logging.Line) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.events = append(d.events[max(len(d.events)+1-maxEvents, 0):], line)
}

// Events returns the latest lines of the event log, oldest first.
func (d *Dashboard) Events() []logging.Line {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.events)
}

// Run is RunRig for a miner that can only pause as a whole.
func (d *Dashboard) Run(ctx context.Context, miner Miner) error {
	return d.RunRig(ctx, wholeRig{miner})
}

// RunRig takes over the terminal until ctx ends or the user quits, and restores it.
func (d *Dashboard) RunRig(ctx context.Context, miner Rig) error {
	if err := d.screen.Init(); err != nil {
		return err
	}
	var chosen string // the device that p pauses, or "" for all
	view := tview.NewBox().SetBackgroundColor(tcell.ColorDefault)
	view.SetDrawFunc(func(screen tcell.Screen, x, y, width, height int) (int, int, int, int) {
		for i, row := range layout(miner.Snapshot(), d.Events(), chosen, width, height) {
			row.draw(screen, x, y+i, width, d.color)
		}
		return x, y, width, height
	})
	app := tview.NewApplication().SetScreen(initialised{d.screen}).SetRoot(view, true)
	app.SetInputCapture(func(key *tcell.EventKey) *tcell.EventKey {
		switch {
		case key.Key() == tcell.KeyF64: // only a redraw
		case key.Rune() == 'p' || key.Rune() == 'P' || key.Rune() == ' ':
			_ = miner.SetPaused(chosen, !pausedByUser(miner.Snapshot(), chosen)) // the device may just have gone
		case key.Key() == tcell.KeyDown:
			chosen = neighbour(miner.Snapshot(), chosen, 1)
		case key.Key() == tcell.KeyUp:
			chosen = neighbour(miner.Snapshot(), chosen, -1)
		case key.Key() == tcell.KeyEscape:
			chosen = ""
		case key.Rune() == 'r' || key.Rune() == 'R':
			go func() { _ = miner.Reload() }() // which logs its own failure
		case key.Rune() == 'q' || key.Rune() == 'Q':
			app.Stop()
		default:
			return key // Ctrl-C stops the application
		}
		return nil
	})

	// Posting keys never blocks, even once the application has stopped, and
	// leaves every call to the application on its own goroutine.
	done := make(chan struct{})
	defer close(done)
	go func() {
		ticks := time.NewTicker(refreshInterval)
		defer ticks.Stop()
		for stop, key := ctx.Done(), tcell.KeyF64; ; _ = d.screen.PostEvent(tcell.NewEventKey(key, 0, tcell.ModNone)) {
			select {
			case <-ticks.C:
			case <-stop:
				stop, key = nil, tcell.KeyCtrlC
			case <-done:
				return
			}
		}
	}()
	return app.Run()
}

// neighbour goes round the devices, with the whole rig between the last and the first.
func neighbour(s stats.Snapshot, id string, step int) string {
	ids := []string{""}
	for _, d := range s.Devices {
		ids = append(ids, d.ID)
	}
	return ids[(max(slices.Index(ids, id), 0)+step+len(ids))%len(ids)]
}

// pausedByUser is for a device, or for "" the whole rig.
func pausedByUser(s stats.Snapshot, id string) bool {
	if id == "" { // a Miner may tell of no holds
		return s.PausedByUser() || s.Paused && !slices.ContainsFunc(s.Devices, func(d stats.Device) bool { return len(d.Holds) > 0 })
	}
	return slices.ContainsFunc(s.Devices, func(d stats.Device) bool { return d.ID == id && d.Held(hardware.HoldUser) })
}

// An initialised screen keeps tview from initialising it again, which would
// hide the error.
type initialised struct{ tcell.Screen }

func (initialised) Init() error { return nil }
