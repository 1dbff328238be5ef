package overclock

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"btxminer/device"
	"btxminer/internal/base/text"
)

const (
	applyTime   = 20 * time.Second // NVML can take seconds to start
	restoreTime = 4 * time.Second  // Windows allows five once the console is closed
)

var errNoAnswer = errors.New("the driver does not answer")

// A knob is one wish for a card.
type knob struct {
	setting Setting
	value   int
	control
	turned bool
}

func (k knob) blame(err error) error {
	return fmt.Errorf("cannot set --%s %d: %w", k.setting, k.value, err)
}

type card struct {
	info    device.Info
	find    finder
	log     *slog.Logger
	retired atomic.Bool

	busy      chan struct{} // guards what follows
	knobs     []knob
	inspected bool
	viaNVML   bool
}

func (c *card) name() string { return fmt.Sprintf("%s (%s)", c.info.ID(), text.Printable(c.info.Name)) }

// do runs one task on the card at a time, and waits only so long. A driver that
// hangs holds one goroutine.
func (c *card) do(ctx context.Context, patience time.Duration, task func() error) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	select {
	case c.busy <- struct{}{}:
	case <-ctx.Done():
		return errNoAnswer
	}
	done := make(chan error, 1)
	go func() {
		done <- task()
		<-c.busy
	}()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return errNoAnswer
	}
}

// inspect notes what is on the card and checks the wishes, without a change. It
// looks once, so that a value of ours is never taken for the owner's.
func (c *card) inspect() error {
	if c.inspected {
		return nil
	}
	found, err := c.find(c.info)
	if err != nil {
		return c.knobs[0].blame(err)
	}
	_, c.viaNVML = found.(nvidia)
	for i := range c.knobs {
		k := &c.knobs[i]
		if k.control, err = found.control(k.setting); err != nil {
			return k.blame(err)
		}
		if k.value < k.Low || k.value > k.High {
			return k.blame(fmt.Errorf("the card takes %d to %s", k.Low, k.setting.Format(k.High)))
		}
	}
	c.inspected = true
	return nil
}

// tune applies all of the card's wishes or none.
func (c *card) tune(ctx context.Context) error {
	return c.do(ctx, applyTime, func() error {
		if c.retired.Load() {
			return os.ErrClosed
		}
		if err := c.inspect(); err != nil {
			return err
		}
		var news []slog.Attr
		for i := range c.knobs {
			k := &c.knobs[i]
			if err := k.Set(k.value); err != nil {
				return errors.Join(k.blame(err), c.restore())
			}
			if !k.turned {
				k.turned, news = true, append(news, slog.Int(k.setting.String(), k.value))
			}
		}
		if c.retired.Load() { // the driver kept us until Close had given up
			return errors.Join(os.ErrClosed, c.restore())
		}
		if len(news) > 0 {
			c.log.LogAttrs(ctx, slog.LevelInfo, "tuned", news...)
		}
		return nil
	})
}

// restore leaves a knob that fails for the next call to try again.
func (c *card) restore() (err error) {
	for i, k := range slices.Backward(c.knobs) {
		if !k.turned {
			continue
		}
		if failure := k.Restore(); failure != nil {
			err = errors.Join(err, fmt.Errorf("--%s stays at %d: %w", k.setting, k.value, failure))
		} else {
			c.knobs[i].turned = false
		}
	}
	return err
}

func restoreAll(cards ...*card) {
	var all sync.WaitGroup
	for _, c := range cards {
		all.Go(func() {
			if err := c.do(context.Background(), restoreTime, c.restore); err != nil {
				c.log.Warn("the card's settings could not be restored", "error", err)
			}
		})
	}
	all.Wait()
}
