package episode

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/episode"
)

// A paperCard computes nothing, so it can go through the motions of a mainnet
// episode. Its launches take simulated time in proportion to their work.
type paperCard struct {
	driver.Context
	facts  driver.Facts
	rate   float64 // multiply-adds a second
	shared float64 // with so many programs

	used             uint64
	idleAt           time.Time
	busy, longest    time.Duration
	launches, drains int
}

func newPaperCard(rate float64, units int, memory, maxBuffer uint64) *paperCard {
	return &paperCard{rate: rate, facts: driver.Facts{
		Info: device.Info{Memory: memory}, Language: driver.PTX, Capability: 61, Units: units, MaxBuffer: maxBuffer,
	}}
}

type paperKernel string

func (k paperKernel) Name() string { return string(k) }

type paperBuffer struct {
	card  *paperCard
	bytes int
}

func (b paperBuffer) Size() int { return b.bytes }
func (b paperBuffer) Free()     { b.card.used -= uint64(b.bytes) }

type paperReadback struct {
	card  *paperCard
	ready time.Time
	bytes int
}

func (r *paperReadback) Start(_ driver.Buffer, _, bytes int) error {
	r.ready, r.bytes = r.card.idleAt, bytes
	return nil
}

func (r *paperReadback) Wait() ([]byte, error) {
	if r.ready.Equal(r.card.idleAt) && time.Until(r.ready) > 0 {
		r.card.drains++
	}
	time.Sleep(time.Until(r.ready))
	return make([]byte, r.bytes), nil
}

func (r *paperReadback) Free() {}

func (c *paperCard) Facts() driver.Facts                            { return c.facts }
func (c *paperCard) Open() (driver.Context, error)                  { return c, nil }
func (c *paperCard) Close() error                                   { return nil }
func (c *paperCard) Compile(string, string) (driver.Program, error) { return c, nil }
func (c *paperCard) Kernel(name string) (driver.Kernel, error)      { return paperKernel(name), nil }
func (c *paperCard) Available() (uint64, error)                     { return c.facts.Memory - c.used, nil }
func (c *paperCard) Write(driver.Buffer, int, []byte) error         { return nil }
func (c *paperCard) NewReadback(int) (driver.Readback, error)       { return &paperReadback{card: c}, nil }

func (c *paperCard) Alloc(bytes int) (driver.Buffer, error) {
	c.used += uint64(bytes)
	return paperBuffer{c, bytes}, nil
}

func (c *paperCard) Finish() error {
	if wait := time.Until(c.idleAt); wait > 0 {
		c.drains++
		time.Sleep(wait)
	}
	return nil
}

func (c *paperCard) Launch(kernel driver.Kernel, grid driver.Grid, scalars []uint32, _ ...driver.Buffer) error {
	work := float64(1 << 22) // of a group that hashes
	switch kernel.Name() {
	case "episode_dp4a":
		work += 128 * 128 * 32 * float64(scalars[3])
	case "episode_deep":
		work += 16 * 32 * 32 * float64(scalars[3])
	}
	work *= max(1, c.shared)
	waves := ceilDiv(grid.X, c.facts.Units)
	took := time.Duration(work * float64(waves*c.facts.Units) / c.rate * 1e9)
	c.idleAt = time.Now().Add(max(time.Until(c.idleAt), 0) + took)
	c.busy, c.longest, c.launches = c.busy+took, max(c.longest, took), c.launches+1
	return nil
}

func loadMainnet(t *testing.T, card *paperCard, intensity int, options device.LoadOptions) (device.Searcher, error) {
	lanes, err := openEngine(t, card, gpu.Options{Intensity: intensity}).Load(t.Context(), puzzleOf(t, episode.Mainnet()), options)
	if err != nil {
		return nil, err
	}
	return lanes[0].(device.Searcher), nil
}

func searchOnPaper(ctx context.Context, lane device.Searcher, episodes uint64) (uint64, error) {
	return lane.Search(ctx, pow.Span{Count: episodes}, pow.Number{}, func(pow.Hit) {})
}

func TestMainnetEpisodeMemory(t *testing.T) {
	for _, test := range []struct {
		memory, maxBuffer, want uint64 // MiB
		refusal                 string
	}{
		{memory: 4096, maxBuffer: 4096, want: 909},
		{memory: 1024, maxBuffer: 128, want: 644}, // the least that OpenCL promises
		{memory: 800, maxBuffer: 800, refusal: "needs 909 MiB of memory and the card has 800 MiB free"},
		{memory: 4096, maxBuffer: 64, refusal: "96 MiB of it in one buffer, and a buffer can have 64 MiB"},
	} {
		card := newPaperCard(1e15, 1, test.memory<<20, test.maxBuffer<<20)
		_, err := loadMainnet(t, card, 0, device.LoadOptions{})
		if refused := test.refusal != ""; refused != errors.Is(err, device.ErrUnfit) || !strings.Contains(fmt.Sprint(err), test.refusal) {
			t.Errorf("%+v: got %v", test, err)
		}
		if got := gpu.Mebibytes(card.used); got != gpu.Mebibytes(test.want<<20) {
			t.Errorf("%+v: allocated %s", test, got)
		}
	}
}

func TestMainnetEpisodeLaunches(t *testing.T) {
	for _, test := range []struct {
		rate             float64
		units, intensity int
	}{{3e14, 170, 100}, {3e14, 170, 50}, {2e13, 28, 100}, {2e13, 28, 10}, {1e12, 8, 100}} {
		t.Run(fmt.Sprintf("%+v", test), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var last device.Progress
				var silence time.Duration
				start := time.Now()
				heard := start
				card := newPaperCard(test.rate, test.units, 4<<30, 1<<30)
				lane, err := loadMainnet(t, card, test.intensity, device.LoadOptions{Progress: func(p device.Progress) {
					if p.Done < last.Done || p.Done > p.Total {
						t.Errorf("progress went from %+v to %+v", last, p)
					}
					last, silence, heard = p, max(silence, time.Since(heard)), time.Now()
				}})
				if err == nil {
					_, err = searchOnPaper(t.Context(), lane, 1)
				}
				if err != nil || last.Done != last.Total || last.Total == 0 {
					t.Fatalf("ended at %+v: %v", last, err)
				}
				duty := int(100*card.busy.Seconds()/time.Since(start).Seconds() + 0.5)
				if duty != test.intensity || card.longest > 2*gpu.FullLaunch || silence > 200*time.Millisecond {
					t.Errorf("busy %d%% of the time, with a launch of %v and a silence of %v", duty, card.longest, silence)
				}
			})
		})
	}
}

func TestAFastCardSeldomRunsDryInAnEpisode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		card := newPaperCard(3e14, 170, 4<<30, 1<<30)
		lane, err := loadMainnet(t, card, 0, device.LoadOptions{})
		must(t, err)
		for i := range 30 {
			card.launches, card.drains = 0, 0
			_, err = searchOnPaper(t.Context(), lane, 1)
			if must(t, err); i > 0 && (card.launches > 900 || card.drains > 8) { // the first learns the speeds
				t.Fatalf("episode %d had %d launches, and the queue ran dry %d times", i, card.launches, card.drains)
			}
		}
	})
}

func TestANewParentStopsAnEpisodeWithin100ms(t *testing.T) {
	for _, card := range []*paperCard{newPaperCard(3e14, 170, 4<<30, 1<<30), newPaperCard(1e12, 8, 4<<30, 1<<30)} {
		synctest.Test(t, func(t *testing.T) {
			lane, err := loadMainnet(t, card, 0, device.LoadOptions{})
			must(t, err)
			stop := func(after time.Duration) (late time.Duration) {
				ctx, cancel := context.WithTimeout(t.Context(), after)
				defer cancel()
				start := time.Now()
				if _, err := searchOnPaper(ctx, lane, 1000); !errors.Is(err, context.DeadlineExceeded) {
					t.Fatalf("cancelled after %v: %v", after, err)
				}
				return time.Since(start) - after
			}
			for _, card.shared = range []float64{1, 3} {
				for after := time.Millisecond; after < 10*time.Second; after += after / 4 {
					if late := stop(after); late > 100*time.Millisecond {
						t.Errorf("%d units shared by %v: cancelled after %v, and stopped %v late", card.facts.Units, card.shared, after, late)
					}
				}
				_, err := searchOnPaper(t.Context(), lane, 1)
				must(t, err)
				card.shared = 3
				stop(time.Second) // in which it notices the other programs
			}
		})
	}
}

func TestTheIntensityChangesWhileTheCardWorks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		card := newPaperCard(2e13, 28, 4<<30, 1<<30)
		d := newDevice(card, gpu.Options{})
		lanes, err := devicetest.Open(t, d).Load(t.Context(), puzzleOf(t, episode.Mainnet()), device.LoadOptions{})
		must(t, err)
		for _, percent := range []int{25, 100, 60} {
			time.AfterFunc(time.Second, func() { gpu.IntensityOf(d).Set(percent) })
			_, err = searchOnPaper(t.Context(), lanes[0].(device.Searcher), 1)
			must(t, err)
			card.busy, card.longest = 0, 0
			start := time.Now()
			_, err = searchOnPaper(t.Context(), lanes[0].(device.Searcher), 1)
			must(t, err)
			duty, launch := int(100*card.busy.Seconds()/time.Since(start).Seconds()+0.5), gpu.FullLaunch*time.Duration(percent)/100
			if duty != percent || card.longest > 2*launch || card.longest < launch/2 {
				t.Errorf("at %d%% it is busy %d%% of the time, in launches of up to %v", percent, duty, card.longest)
			}
		}
	})
}
