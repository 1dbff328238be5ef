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
	"btxminer/device/internal/testrig/gputest"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/episode"
)

// A pacedCard takes simulated time for each launch, in proportion to its work.
type pacedCard struct {
	gputest.TimedCard
	shared float64 // with so many programs
}

// newPacedCard takes a rate in multiply-adds a second.
func newPacedCard(rate float64, units int, memory, maxBuffer uint64) *pacedCard {
	c := &pacedCard{shared: 1}
	c.Described = driver.Facts{Info: device.Info{Memory: memory}, Language: driver.PTX, Capability: 61, Units: units, MaxBuffer: maxBuffer}
	c.Takes = func(kernel string, grid driver.Grid, scalars []uint32) time.Duration {
		work := float64(1 << 22) // of a group that hashes
		switch kernel {
		case "episode_dp4a":
			work += 128 * 128 * 32 * float64(scalars[3])
		case "episode_deep":
			work += 16 * 32 * 32 * float64(scalars[3])
		}
		waves := ceilDiv(grid.X, units)
		return time.Duration(c.shared * work * float64(waves*units) / rate * 1e9)
	}
	return c
}

func loadMainnet(t *testing.T, card *pacedCard, intensity int, options device.LoadOptions) (device.Searcher, error) {
	lanes, err := openEngine(t, card, gpu.Options{Intensity: intensity}).Load(t.Context(), puzzleOf(t, episode.Mainnet()), options)
	if err != nil {
		return nil, err
	}
	return lanes[0].(device.Searcher), nil
}

func searchEpisodes(ctx context.Context, lane device.Searcher, episodes uint64) (uint64, error) {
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
		card := newPacedCard(1e15, 1, test.memory<<20, test.maxBuffer<<20)
		_, err := loadMainnet(t, card, 0, device.LoadOptions{})
		if refused := test.refusal != ""; refused != errors.Is(err, device.ErrUnfit) || !strings.Contains(fmt.Sprint(err), test.refusal) {
			t.Errorf("%+v: got %v", test, err)
		}
		if got := gpu.Mebibytes(card.Used); got != gpu.Mebibytes(test.want<<20) {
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
				card := newPacedCard(test.rate, test.units, 4<<30, 1<<30)
				lane, err := loadMainnet(t, card, test.intensity, device.LoadOptions{Progress: func(p device.Progress) {
					if p.Done < last.Done || p.Done > p.Total {
						t.Errorf("progress went from %+v to %+v", last, p)
					}
					last, silence, heard = p, max(silence, time.Since(heard)), time.Now()
				}})
				if err == nil {
					_, err = searchEpisodes(t.Context(), lane, 1)
				}
				if err != nil || last.Done != last.Total || last.Total == 0 {
					t.Fatalf("ended at %+v: %v", last, err)
				}
				duty := int(100*card.Busy.Seconds()/time.Since(start).Seconds() + 0.5)
				if duty != test.intensity || card.Longest > 2*gpu.FullLaunch || silence > 200*time.Millisecond {
					t.Errorf("busy %d%% of the time, with a launch of %v and a silence of %v", duty, card.Longest, silence)
				}
			})
		})
	}
}

func TestAFastCardSeldomRunsDryInAnEpisode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		card := newPacedCard(3e14, 170, 4<<30, 1<<30)
		lane, err := loadMainnet(t, card, 0, device.LoadOptions{})
		must(t, err)
		for i := range 30 {
			card.Launches, card.Drains = 0, 0
			_, err = searchEpisodes(t.Context(), lane, 1)
			if must(t, err); i > 0 && (card.Launches > 900 || card.Drains > 8) { // the first learns the speeds
				t.Fatalf("episode %d had %d launches, and the queue ran dry %d times", i, card.Launches, card.Drains)
			}
		}
	})
}

func TestANewParentStopsAnEpisodeWithin100ms(t *testing.T) {
	for _, card := range []*pacedCard{newPacedCard(3e14, 170, 4<<30, 1<<30), newPacedCard(1e12, 8, 4<<30, 1<<30)} {
		synctest.Test(t, func(t *testing.T) {
			lane, err := loadMainnet(t, card, 0, device.LoadOptions{})
			must(t, err)
			stop := func(after time.Duration) (late time.Duration) {
				ctx, cancel := context.WithTimeout(t.Context(), after)
				defer cancel()
				start := time.Now()
				if _, err := searchEpisodes(ctx, lane, 1000); !errors.Is(err, context.DeadlineExceeded) {
					t.Fatalf("cancelled after %v: %v", after, err)
				}
				return time.Since(start) - after
			}
			for _, card.shared = range []float64{1, 3} {
				for after := time.Millisecond; after < 10*time.Second; after += after / 4 {
					if late := stop(after); late > 100*time.Millisecond {
						t.Errorf("%d units shared by %v: cancelled after %v, and stopped %v late", card.Described.Units, card.shared, after, late)
					}
				}
				_, err := searchEpisodes(t.Context(), lane, 1)
				must(t, err)
				card.shared = 3
				stop(time.Second) // in which it notices the other programs
			}
		})
	}
}

func TestTheIntensityChangesWhileTheCardWorks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		card := newPacedCard(2e13, 28, 4<<30, 1<<30)
		d := newDevice(card, gpu.Options{})
		lanes, err := devicetest.Open(t, d).Load(t.Context(), puzzleOf(t, episode.Mainnet()), device.LoadOptions{})
		must(t, err)
		for _, percent := range []int{25, 100, 60} {
			time.AfterFunc(time.Second, func() { gpu.IntensityOf(d).Set(percent) })
			_, err = searchEpisodes(t.Context(), lanes[0].(device.Searcher), 1)
			must(t, err)
			card.Busy, card.Longest = 0, 0
			start := time.Now()
			_, err = searchEpisodes(t.Context(), lanes[0].(device.Searcher), 1)
			must(t, err)
			duty, launch := int(100*card.Busy.Seconds()/time.Since(start).Seconds()+0.5), gpu.FullLaunch*time.Duration(percent)/100
			if duty != percent || card.Longest > 2*launch || card.Longest < launch/2 {
				t.Errorf("at %d%% it is busy %d%% of the time, in launches of up to %v", percent, duty, card.Longest)
			}
		}
	})
}
