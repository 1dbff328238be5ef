// Package isolate keeps GPU drivers out of the miner's process. Each open card
// has a worker, which is this program run again, so a driver that crashes, hangs
// or is left in a sticky error costs one card, and the next Open starts afresh.
//
// The miner keeps all that must last: jobs, leases, counters and found shares.
// A worker gets the calls of device.Engine over a pipe, and streams back what
// they find.
package isolate

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"btxminer/device"
	"btxminer/device/gpus"
	"btxminer/internal/rules/pow"
)

// startTime bounds listing and opening in a driver that spins instead of blocking.
const startTime = 5 * time.Minute

// List is gpus.List in a worker, and its cards open in workers of their own.
// A driver remembers a failed start, so only a new process sees it mended.
func List(ctx context.Context, backend string, options gpus.Options) ([]gpus.Card, error) {
	return launcher(spawn).list(ctx, backend, options)
}

// A launcher starts a worker that logs to the given logger.
type launcher func(*slog.Logger) (*link, error)

func (launch launcher) list(ctx context.Context, backend string, options gpus.Options) ([]gpus.Card, error) {
	l, r, err := launch.begin(ctx, request{Op: opList, Card: device.Info{Backend: backend}}, options)
	if err != nil {
		return nil, err
	}
	l.close()
	cards := make([]gpus.Card, len(r.Cards))
	for i, c := range r.Cards {
		intensity := new(gpus.Intensity)
		intensity.Set(options.Intensity)
		cards[i] = gpus.Card{Device: card{launch, c.Info, options, intensity}, Unusable: c.Unusable.err(), Intensity: intensity}
	}
	return cards, nil
}

// begin starts a worker and makes its first call. If that fails, the worker is gone.
func (launch launcher) begin(ctx context.Context, first request, options gpus.Options) (l *link, r reply, err error) {
	log := options.Log
	if options.Log = nil; log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	if first.Options, err = json.Marshal(options); err != nil {
		return nil, r, err
	}
	if l, err = launch(log); err != nil {
		return nil, r, err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, startTime, fmt.Errorf("the driver has not answered in %v", startTime))
	defer cancel()
	defer context.AfterFunc(ctx, l.kill)()
	if r, err = l.call(context.Background(), first, listener{}); ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	if err != nil {
		l.close()
		return nil, r, err
	}
	return l, r, nil
}

type card struct {
	launch    launcher
	info      device.Info
	options   gpus.Options
	intensity *gpus.Intensity
}

func (c card) Info() device.Info { return c.info }

func (c card) Open() (device.Engine, error) {
	l, _, err := c.launch.begin(context.Background(), request{Op: opOpen, Card: c.info}, c.options)
	if err != nil {
		return nil, err
	}
	l.intensity = c.intensity
	return engine{l}, nil
}

type engine struct{ link *link }

// Load returns one lane, which is all that a GPU has.
func (e engine) Load(ctx context.Context, puzzle pow.Puzzle, options device.LoadOptions) ([]device.Lane, error) {
	r, err := e.link.call(ctx, request{Op: opLoad, Puzzle: puzzle, Brief: options.Brief}, listener{progress: options.Progress})
	if err != nil {
		return nil, err
	}
	loaded := &lane{link: e.link, progress: options.Progress, latest: r}
	if _, staged := puzzle.(pow.TwoStage); staged {
		return []device.Lane{multiplier{loaded}}, nil
	}
	return []device.Lane{searcher{loaded}}, nil
}

// Close ends the worker and leaves the cleaning up to the system, which cannot hang as a driver can.
func (e engine) Close() error {
	e.link.close()
	return nil
}

// Kill ends the worker in the middle of a call, which then fails.
func (e engine) Kill() { e.link.kill() }

type lane struct {
	link     *link
	progress func(device.Progress)
	latest   reply
}

func (l *lane) Batch() int     { return l.latest.Batch }
func (l *lane) Kernel() string { return l.latest.Kernel }

func (l *lane) call(ctx context.Context, q request, listen listener) (reply, error) {
	listen.progress = l.progress
	r, err := l.link.call(ctx, q, listen)
	if r.Batch > 0 {
		l.latest = r
	}
	return r, err
}

type searcher struct{ *lane }

func (s searcher) Search(ctx context.Context, span pow.Span, target pow.Number, found func(pow.Hit)) (uint64, error) {
	r, err := s.call(ctx, request{Op: opSearch, Span: span, Target: target}, listener{found: found})
	return r.Count, err
}

type multiplier struct{ *lane }

func (m multiplier) Gate(ctx context.Context, span pow.Span, passed []uint64) ([]uint64, uint64, error) {
	r, err := m.call(ctx, request{Op: opGate, Span: span}, listener{})
	return append(passed, r.Passed...), r.Count, err
}

func (m multiplier) Multiply(ctx context.Context, nonces []uint64, to device.Ring) error {
	_, err := m.call(ctx, request{Op: opMultiply, Nonces: slices.Clone(nonces)}, listener{ring: to})
	return err
}

// Finish has the worker hash the words: a card's transcripts come to gigabytes a
// second, which no pipe carries.
func (m multiplier) Finish(ctx context.Context, nonces []uint64, target pow.Number, found func(pow.Hit)) error {
	_, err := m.call(ctx, request{Op: opFinish, Nonces: slices.Clone(nonces), Target: target}, listener{found: found})
	return err
}
