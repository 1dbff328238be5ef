package autolykos

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/table"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
)

// A launch is what a kernel's scalars ask for.
type launch struct {
	nonces uint32
	fill   run
}

func launchOf(kernel string, scalars []uint32) (l launch) {
	const searchArgs = 22 // words
	if kernel != "autolykos_fill" {
		l.nonces, scalars = scalars[2], scalars[searchArgs:]
	}
	if len(scalars) > 0 {
		l.fill = run{height: scalars[0], first: scalars[1], count: scalars[2]}
	}
	return l
}

func (l launch) String() string {
	var words []string
	if l.nonces > 0 {
		words = append(words, "search")
	}
	if r := l.fill; r.count > 0 {
		words = append(words, fmt.Sprintf("fill %d[%d:%d]", r.height, r.first, r.first+r.count))
	}
	return strings.Join(words, "+")
}

func TestOrderOfLaunches(t *testing.T) {
	type job struct {
		height, n uint32
		launches  string
	}
	for name, c := range map[string]struct {
		cap  int64 // in elements
		jobs []job
	}{
		"two tables fit": {0, []job{
			{7, 20, "fill 7[0:20], search+fill 8[0:20]"},
			{7, 20, "search"},
			{8, 20, "search+fill 9[0:20]"},
			{9, 20, "search+fill 10[0:20]"},
		}},
		"a part fits, and the tables go round": {32, []job{
			{7, 20, "fill 7[0:20], search+fill 8[0:12]"},
			{8, 20, "fill 8[12:20], search+fill 9[0:12]"},
			{9, 20, "fill 9[12:20], search+fill 10[0:4]"},
			{9, 20, "search+fill 10[4:12]"},
			{10, 20, "fill 10[12:20], search+fill 11[0:12]"},
		}},
		"a block comes early": {0, []job{
			{7, 130, "fill 7[0:128], fill 7[128:130], search+fill 8[0:128]"},
			{8, 130, "fill 8[128:130], search+fill 9[0:128]"},
		}},
		"a reorganisation": {0, []job{
			{7, 20, "fill 7[0:20], search+fill 8[0:20]"},
			{8, 20, "search+fill 9[0:20]"},
			{7, 20, "fill 7[0:20], search+fill 8[0:20]"},
			{9, 20, "fill 9[0:20], search+fill 10[0:20]"},
		}},
		"a step in N": {0, []job{
			{7, 20, "fill 7[0:20], search+fill 8[0:20]"},
			{8, 21, "fill 8[0:21], search+fill 9[0:21]"},
			{9, 21, "search+fill 10[0:21]"},
		}},
		"a cap of one table": {20, []job{
			{7, 20, "fill 7[0:20], search"},
			{8, 20, "fill 8[0:20], search"},
		}},
	} {
		t.Run(name, func(t *testing.T) {
			var launches []string
			card := &gputest.FaultyCard{Device: ptx.NewCard(86), Launched: func(kernel string, scalars []uint32) {
				launches = append(launches, launchOf(kernel, scalars).String())
			}}
			engine := devicetest.Open(t, newDevice(card, gpu.Options{TableMemory: c.cap * table.ElementBytes}))
			for i, job := range c.jobs {
				launches = nil
				devicetest.SameAsReference(t, engine, autolykos.Puzzle{Msg: pow.Bytes32{byte(i)}, Height: job.height, N: job.n}, 8)
				if got := strings.Join(launches, ", "); got != job.launches {
					t.Errorf("job %d launched %q, want %q", i, got, job.launches)
				}
			}
		})
	}
}

func TestARunThatFailedIsBuiltAgain(t *testing.T) {
	card, puzzle := &gputest.FaultyCard{Device: ptx.NewCard(86)}, autolykos.Puzzle{Height: 7, N: 20}
	engine := devicetest.Open(t, newDevice(card, gpu.Options{}))
	lanes, err := engine.Load(t.Context(), puzzle, device.LoadOptions{})
	if card.LaunchError = driver.ErrOutOfMemory; err == nil {
		_, err = device.Digest(t.Context(), lanes[0], puzzle, 0)
	}
	if !errors.Is(err, card.LaunchError) {
		t.Fatalf("got %v", err)
	}
	card.LaunchError, puzzle.Height = nil, 8
	devicetest.SameAsReference(t, engine, puzzle, 2)
}

// Waves of filling lie among the groups that search. No nonce and no element may be missed.
func TestALaunchOfManyWaves(t *testing.T) {
	const units, n, nonces = 3, 5*3*threads - 50, 40*threads - 9
	digests := func(options gpu.Options) (all []pow.Number) {
		e := newEngine(gputest.OpenSession(t, gputest.PoCL(t), options)).(*engine)
		e.session.Facts.Units = units
		e.store.tuner = e.session.NewTuner(units*threads, gpu.SweepMost)
		for height := range uint32(2) {
			puzzle := autolykos.Puzzle{Height: height, N: n}
			if _, err := e.Load(t.Context(), puzzle, device.LoadOptions{}); err != nil {
				t.Fatal(err)
			}
			e.store.tuner.Size, e.sweeper.Tuner.Size = 4*n, nonces
			some, err := device.Digests(t.Context(), e, puzzle, pow.Span{Count: nonces})
			if first, end := e.table.Ahead(); err != nil || first != end {
				t.Fatalf("%d of %d elements are built ahead: %v", first, end, err)
			}
			all = append(all, some...)
		}
		return all
	}
	if !slices.Equal(digests(gpu.Options{}), digests(gpu.Options{TableMemory: n * table.ElementBytes})) {
		t.Error("building ahead changes the digests")
	}
}

const (
	height    = 1_900_000
	mainnetN  = 238_614_390
	longBlock = 30 * time.Second // time enough to build ahead on any model card
)

// A timedMiner mines at mainnet's size on a card that only takes time.
type timedMiner struct {
	*testing.T
	gputest.TimedCard
	engine device.Engine
	lane   device.Searcher

	nonces, ahead float64       // tried and built, in all
	aheadUntil    time.Duration // of Busy
}

func onTimedCard(t *testing.T, card modelCard, options gpu.Options, test func(*timedMiner)) {
	synctest.Test(t, func(t *testing.T) {
		m := &timedMiner{T: t}
		m.Described = driver.Facts{
			Info: device.Info{Memory: card.memory, GPU: true}, Language: driver.PTX, Capability: 86, Units: card.units, MaxBuffer: card.memory,
		}
		m.Takes = func(kernel string, _ driver.Grid, scalars []uint32) time.Duration {
			l := launchOf(kernel, scalars)
			took := time.Duration(card.seconds(float64(l.nonces), float64(l.fill.count)) * 1e9)
			if m.nonces += float64(l.nonces); l.nonces > 0 && l.fill.count > 0 {
				m.ahead, m.aheadUntil = m.ahead+float64(l.fill.count), m.Busy+took
			}
			return took
		}
		m.engine = devicetest.Open(t, newDevice(&m.TimedCard, options))
		test(m)
	})
}

func (m *timedMiner) load(height uint32) {
	lanes, err := m.engine.Load(m.Context(), autolykos.New(pow.Bytes32{}, height), device.LoadOptions{})
	if err != nil {
		m.Fatal(err)
	}
	m.lane = lanes[0].(device.Searcher)
}

func (m *timedMiner) mine(lasts time.Duration) {
	ctx, cancel := context.WithTimeout(m.Context(), lasts)
	defer cancel()
	if _, err := m.lane.Search(ctx, pow.Span{Count: math.MaxUint64}, pow.Number{}, func(pow.Hit) {}); !errors.Is(err, context.DeadlineExceeded) {
		m.Fatal(err)
	}
}

func TestWhereTwoTablesFitANewHeightStartsWithin100ms(t *testing.T) {
	for _, card := range []modelCard{rtx4060, rtx4090} {
		onTimedCard(t, card, gpu.Options{}, func(m *timedMiner) {
			m.load(height)
			m.mine(time.Second) // in which the launches grow to their size, once
			for block := range uint32(4) {
				began, tried, lasts := time.Now(), m.nonces, longBlock+time.Duration(block)*gpu.FullLaunch/4
				m.mine(lasts)
				if share := card.seconds(m.nonces-tried, 0) / time.Since(began).Seconds(); share < 0.99 {
					t.Errorf("%s searched at %.1f%% of its rate", card.name, 100*share)
				}
				m.load(height + block + 1)
				if wait := m.IdleAt.Sub(began.Add(lasts)); wait > 100*time.Millisecond {
					t.Errorf("%s was busy for %v after the block", card.name, wait)
				}
			}
			if m.Longest > gpu.FullLaunch*5/4 {
				t.Errorf("%s had a launch of %v", card.name, m.Longest)
			}
		})
	}
}

func TestAPausedCardDoesNotBuildAhead(t *testing.T) {
	onTimedCard(t, rtx4060, gpu.Options{}, func(m *timedMiner) {
		m.load(height)
		m.mine(time.Second)
		paused, built := time.Now(), m.ahead
		if time.Sleep(time.Hour); m.IdleAt.After(paused) || built == 0 || built == mainnetN {
			t.Errorf("it was busy for %v of the pause, with %.0f elements built", m.IdleAt.Sub(paused), built)
		}
		m.load(height)
		if m.mine(longBlock); m.ahead != mainnetN {
			t.Errorf("it built %.0f elements ahead in all", m.ahead)
		}
	})
}

func TestBuildingAheadKeepsToTheIntensity(t *testing.T) {
	onTimedCard(t, rtx4090, gpu.Options{Intensity: 25}, func(m *timedMiner) {
		m.load(height)
		before := m.Busy
		m.mine(4 * time.Second)
		if busy := m.Busy - before; busy > 1050*time.Millisecond || m.ahead == 0 {
			t.Errorf("it was busy for %v of 4 s, and built %.0f elements", busy, m.ahead)
		}
	})
}
