package overclock

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"sync"
	"time"

	"btxminer/device"
	"btxminer/internal/base/text"
)

const (
	applyTime   = 20 * time.Second // NVML can take seconds to start
	restoreTime = 4 * time.Second  // Windows allows five once the console is closed
)

var errNoAnswer = errors.New("the driver does not answer")

// A card has the settings that are wanted and those that it has, and applies the difference.
type card struct {
	info   device.Info
	driver Driver
	dir    string // of its record
	log    *slog.Logger

	mu      sync.Mutex
	wanted  Settings
	inUse   bool // otherwise it is to have its own settings
	fan     fanControl
	lacks   [controlCount]bool
	pending bool // a change is on its way

	turn      chan struct{} // guards what follows
	record    *record       // nil unless the card is ours to set
	applied   Settings
	complaint string
}

func (c *card) name() string { return fmt.Sprintf("%s (%s)", c.info.ID(), text.Printable(c.info.Name)) }

func (c *card) change(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
}

// target returns what the controls should hold now, and whether the fan's value is our own.
func (c *card) target() (target Settings, steered bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.inUse {
		return target, false
	}
	copy(target[:controlCount], c.wanted[:])
	target[Fan] = c.fan.value(c.wanted)
	for s, lacks := range c.lacks {
		if lacks && c.wanted.asks(Setting(s)) {
			target = target.Without(Setting(s))
		}
	}
	return target, c.wanted[FanTarget].asked()
}

// do runs one task on the card at a time, and gives it only so long.
func (c *card) do(ctx context.Context, limit time.Duration, task func(context.Context) error) error {
	ctx, cancel := context.WithTimeoutCause(ctx, limit, errNoAnswer)
	defer cancel()
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
		return task(ctx)
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (c *card) call(ctx context.Context, q Request) (Range, error) {
	q.Card = c.info
	r, err := c.driver.Do(ctx, q)
	switch {
	case err != nil && ctx.Err() != nil:
		err = context.Cause(ctx)
	case r.Failure != nil:
		err = r.Failure
	}
	return r.Range, err
}

// admits changes nothing, and returns the control if it can take a value.
func (c *card) admits(ctx context.Context, s Setting, v Value) (Range, error) {
	r, err := c.call(ctx, Request{Setting: s})
	if err == nil && v.Kind == Fixed && (v.N < r.Low || v.N > r.High) {
		err = &Failure{fmt.Sprintf("the card takes %d to %s", r.Low, s.Format(r.High)), Refused}
	}
	return r, err
}

func cannotSet(s Setting, v Value, err error) error {
	return fmt.Errorf("cannot set --%s %s: %w", s, v, err)
}

// reconcile gives the card its target. With again it sets even what seems to be so already.
func (c *card) reconcile(ctx context.Context, again bool) (err error) {
	target, _ := c.target()
	if c.record == nil && target != (Settings{}) {
		if err := c.claim(); err != nil {
			return err
		}
	}
	if c.record == nil {
		return nil
	}
	err = c.restore(ctx, target)
	var news []slog.Attr
	for s := range controlCount {
		target, steered := c.target() // which a control that the card lacks has changed
		v, first := target[s], !c.applied[s].asked()
		if err != nil || !v.asked() || v == c.applied[s] && !again {
			continue
		}
		fresh := v != c.applied[s] && (first || s != Fan || !steered)
		if err = c.set(ctx, s, v, s == Fan && steered); err == nil && fresh {
			news = append(news, logged(s, v))
		} else if kindOf(err) == Unsupported && s != PowerLimit { // a power limit may be what a supply depends on
			c.log.Warn("mining without a setting that this card lacks", "error", err)
			c.change(func() { c.lacks[s] = true })
			target, _ = c.target()
			err = c.restore(ctx, target)
		}
	}
	if len(news) > 0 && err == nil {
		c.log.LogAttrs(ctx, slog.LevelInfo, "tuned", news...)
	}
	return err
}

func logged(s Setting, v Value) slog.Attr {
	if v.Kind == Auto {
		return slog.String(s.String(), v.String())
	}
	return slog.Int(s.String(), v.N)
}

func (c *card) claim() (err error) {
	if c.info.PCI == "" { // nothing can be set, as the first inspection will tell
		c.record = &record{}
		return nil
	}
	if c.record, err = claim(c.dir, c.info); err != nil {
		return err
	}
	for name := range c.record.Originals {
		s, _ := Named(name)
		c.applied[s] = Value{Fixed, math.MinInt} // whatever a killed process has set
	}
	return nil
}

// set notes what a control holds before its first change, so that a value of ours is
// never taken for the owner's. A steered speed gives way to the card's range.
func (c *card) set(ctx context.Context, s Setting, v Value, steered bool) error {
	_, noted := c.record.Originals[s.String()]
	var err error
	if !noted || v.Kind == Fixed { // a fan is handed back even if nothing can be read
		var r Range
		if r, err = c.admits(ctx, s, v); steered && kindOf(err) == Refused && r.High > 0 {
			err = nil
		}
		if !noted && err == nil {
			c.record.Originals[s.String()] = r.State
			if err = c.record.save(); err != nil {
				delete(c.record.Originals, s.String())
			}
		}
		if err == nil && v.Kind == Fixed {
			_, err = c.call(ctx, Request{Setting: s, Value: Number(min(max(v.N, r.Low), r.High))})
		}
	}
	if err == nil && v.Kind == Auto {
		_, err = c.call(ctx, Request{Setting: s, Value: v})
	}
	if err != nil {
		return cannotSet(s, v, err)
	}
	c.applied[s] = v
	return nil
}

// restore puts back each original that the target has no value for, offsets first.
// One that fails stays on record.
func (c *card) restore(ctx context.Context, target Settings) (err error) {
	for _, s := range slices.Backward(All()[:controlCount]) {
		state, noted := c.record.Originals[s.String()]
		if !noted || target[s].asked() {
			continue
		}
		if _, failure := c.call(ctx, Request{Setting: s, State: state}); failure != nil && !c.untouched(s, failure) {
			err = errors.Join(err, fmt.Errorf("--%s stays as the miner set it: %w", s, failure))
			continue
		}
		c.applied[s] = Value{}
		delete(c.record.Originals, s.String())
		err = errors.Join(err, c.record.save())
	}
	return err
}

// untouched reports whether a control that cannot be restored could not be set either.
func (c *card) untouched(s Setting, failure error) bool {
	return !c.applied[s].asked() && (kindOf(failure) == Unsupported || kindOf(failure) == Denied)
}

// apply sets all that is wanted, or else leaves the card with its own settings.
func (c *card) apply(ctx context.Context) error {
	c.change(func() { c.inUse = true })
	err := c.do(ctx, applyTime, func(ctx context.Context) error { return c.reconcile(ctx, true) })
	if err != nil {
		c.leave(false)
	}
	return err
}

// leave gives the card its own settings back, and with release lets other processes set it.
func (c *card) leave(release bool) {
	c.change(func() { c.inUse = false })
	err := c.do(context.Background(), restoreTime, func(ctx context.Context) error {
		err := c.reconcile(ctx, false)
		if release {
			c.release()
		}
		return err
	})
	if err != nil {
		c.log.Warn("the card's settings could not be restored; btxminer devices --reset tries again", "error", err)
	}
}

func (c *card) release() {
	if c.record != nil && c.record.lock != nil {
		c.record.release()
	}
	c.record, c.applied = nil, Settings{}
}

// follow reconciles while the card mines. What fails is tried again at the next reading.
func (c *card) follow(ctx context.Context) {
	late := c.do(ctx, applyTime, func(ctx context.Context) error {
		var idle bool
		c.change(func() { c.pending, idle = false, c.wanted == Settings{} })
		err := c.reconcile(ctx, false)
		if complaint := fmt.Sprint(err); err != nil && complaint != c.complaint && !errors.Is(err, context.Canceled) {
			c.log.Error("the card does not have the settings that are wanted", "error", err)
		}
		if c.complaint = fmt.Sprint(err); idle && err == nil {
			c.release()
		}
		return nil
	})
	if late != nil {
		c.change(func() { c.pending = false })
	}
}
