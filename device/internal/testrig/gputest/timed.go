package gputest

import (
	"time"

	"btxminer/device/internal/driver"
)

// A TimedCard computes nothing, so that the host's side can be run at mainnet's size.
// Its launches take time, which under testing/synctest is simulated, and all reads give zeros.
type TimedCard struct {
	Described driver.Facts
	Takes     func(kernel string, grid driver.Grid, scalars []uint32) time.Duration

	Used          uint64    // bytes
	IdleAt        time.Time // when all that is queued will be done
	Busy, Longest time.Duration
	Launches      int
	Drains        int // waits that ended with an empty queue
}

func (c *TimedCard) Facts() driver.Facts                            { return c.Described }
func (c *TimedCard) Open() (driver.Context, error)                  { return c, nil }
func (c *TimedCard) Close() error                                   { return nil }
func (c *TimedCard) Compile(string, string) (driver.Program, error) { return c, nil }
func (c *TimedCard) Kernel(name string) (driver.Kernel, error)      { return timedKernel(name), nil }
func (c *TimedCard) Available() (uint64, error)                     { return c.Described.Memory - c.Used, nil }
func (c *TimedCard) Write(driver.Buffer, int, []byte) error         { return nil }
func (c *TimedCard) Zero(driver.Buffer, int) error                  { return nil }

func (c *TimedCard) NewReadback(bytes int) (driver.Readback, error) {
	return &timedReadback{card: c, zeros: make([]byte, bytes)}, nil
}

func (c *TimedCard) Alloc(bytes int) (driver.Buffer, error) {
	c.Used += uint64(bytes)
	return timedBuffer{c, bytes}, nil
}

func (c *TimedCard) Launch(kernel driver.Kernel, grid driver.Grid, scalars []uint32, _ ...driver.Buffer) error {
	took := c.Takes(kernel.Name(), grid, scalars)
	c.IdleAt = time.Now().Add(max(time.Until(c.IdleAt), 0) + took)
	c.Busy, c.Longest, c.Launches = c.Busy+took, max(c.Longest, took), c.Launches+1
	return nil
}

func (c *TimedCard) Finish() error {
	c.await(c.IdleAt)
	return nil
}

func (c *TimedCard) await(done time.Time) {
	if done.Equal(c.IdleAt) && time.Until(done) > 0 {
		c.Drains++
	}
	time.Sleep(time.Until(done))
}

type timedKernel string

func (k timedKernel) Name() string { return string(k) }

type timedBuffer struct {
	card  *TimedCard
	bytes int
}

func (b timedBuffer) Size() int { return b.bytes }
func (b timedBuffer) Free()     { b.card.Used -= uint64(b.bytes) }

type timedReadback struct {
	card  *TimedCard
	zeros []byte
	ready time.Time
}

func (r *timedReadback) Start(_ driver.Buffer, _, bytes int) error {
	r.ready, r.zeros = r.card.IdleAt, r.zeros[:bytes]
	return nil
}

func (r *timedReadback) Wait() ([]byte, error) {
	r.card.await(r.ready)
	return r.zeros, nil
}

func (*timedReadback) Free() {}
