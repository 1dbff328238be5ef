// Package fleet holds the files that put the miner on rigs and watch them. Its
// tests run fleets of real miners on one devnet.
package fleet

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"time"

	"btxminer/cmd/btxminer/internal/backends"
	"btxminer/cmd/btxminer/internal/coins"
	"btxminer/cmd/btxminer/internal/devnet"
	"btxminer/cmd/btxminer/internal/miner"
	"btxminer/device"
	"btxminer/device/cpu"
	"btxminer/device/overclock"
	"btxminer/device/sensors"
	"btxminer/internal/base/isa"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/testenv"
)

func startDevnet(t *testing.T, algo string, rules coins.ChainRules) *devnet.Net {
	t.Helper()
	chain, err := coins.Chain(algo, rules)
	if err != nil {
		t.Fatal(err)
	}
	net, err := devnet.Start(chain, devnet.Options{ShareInterval: time.Second})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(net.Close)
	return net
}

// A card is the CPU posing as a GPU with sensors. It records what it searches,
// and rests after each lease so that a fleet fits a small machine.
type card struct {
	device.Engine
	mu       sync.Mutex
	searched map[pow.Puzzle][]pow.Span
}

func (*card) Info() device.Info {
	return device.Info{Backend: "cuda", Name: "fake", PCI: "0000:0a:00.0", GPU: true}
}

func (c *card) Open() (engine device.Engine, err error) {
	level, _ := isa.Choose("auto")
	c.Engine, err = cpu.New(cpu.Options{Threads: 1, ISA: level, TableMemory: -1}).Open()
	return c, err
}

func (c *card) Load(ctx context.Context, puzzle pow.Puzzle, options device.LoadOptions) ([]device.Lane, error) {
	lanes, err := c.Engine.Load(ctx, puzzle, options)
	if ergo, ok := puzzle.(autolykos.Puzzle); err != nil || options.Brief || ok && ergo.N < 1000 { // the self-test is the same for all
		return lanes, err
	}
	return []device.Lane{lane{lanes[0], c, puzzle}}, nil
}

type lane struct {
	device.Lane
	card   *card
	puzzle pow.Puzzle
}

func (l lane) record(span pow.Span) {
	l.card.mu.Lock()
	l.card.searched[l.puzzle] = append(l.card.searched[l.puzzle], span)
	l.card.mu.Unlock()
	time.Sleep(100 * time.Millisecond)
}

func (l lane) Search(ctx context.Context, span pow.Span, target pow.Number, found func(pow.Hit)) (uint64, error) {
	l.record(span)
	return l.Lane.(device.Searcher).Search(ctx, span, target, found)
}

func (c *card) leases() (n int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, spans := range c.searched {
		n += len(spans)
	}
	return n
}

type fakeSensors struct{ sensors.Reader }

func (fakeSensors) Forget(string) {}

func (fakeSensors) Read(context.Context, string) (sensors.Reading, error) {
	known := sensors.Known
	return sensors.Reading{Temperature: known(61), MemoryTemperature: known(80), Power: known(300), Fan: known(70), CoreClock: known(2400), MemoryClock: known(9000)}, nil
}

// startMiner returns a miner that runs until stop is called or the test ends.
func startMiner(t *testing.T, algo, url string) (m *miner.Miner, c *card, stop func()) {
	t.Helper()
	source, err := coins.Devnet(algo, url, t.TempDir()).New(nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	c = &card{searched: map[pow.Puzzle][]pow.Span{}}
	silent := slog.New(slog.DiscardHandler)
	m = miner.New(miner.Options{Version: "test", Log: silent, Sensors: fakeSensors{}, Overclock: overclock.New(nil, t.TempDir(), silent)})
	m.Apply(miner.Plan{Sources: []work.Source{source}, Worker: "rig", Cards: []miner.Card{{Found: backends.Found{Device: c}}}})
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- m.Run(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(stop)
	return m, c, stop
}

func TestTwentyMinersNeverRepeatEachOthersWork(t *testing.T) {
	for _, algo := range coins.Algorithms() {
		t.Run(algo, func(t *testing.T) {
			if testing.Short() && algo != "kheavyhash" {
				t.Skip("one coin is enough for a short run")
			}
			net := startDevnet(t, algo, coins.ChainRules{BlockTime: 500 * time.Millisecond, EpisodeHeight: 1})
			var cards []*card
			var stopping sync.WaitGroup
			enough := make(chan struct{})
			for i := range 20 {
				_, c, stop := startMiner(t, algo, []string{net.PoolURL, net.NodeURL}[i%2])
				cards = append(cards, c)
				stopping.Go(func() { <-enough; stop() })
			}
			testenv.Await(t, "every miner to search across several blocks", func() bool {
				counts := net.Counts()
				return counts.Blocks.Accepted >= 3 && counts.Shares.Accepted > 0 && !slices.ContainsFunc(cards, func(c *card) bool { return c.leases() < 10 })
			})
			close(enough)
			stopping.Wait()

			all := map[pow.Puzzle][]pow.Span{}
			for _, c := range cards {
				for puzzle, spans := range c.searched {
					all[puzzle] = append(all[puzzle], spans...)
				}
			}
			for puzzle, spans := range all {
				slices.SortFunc(spans, func(a, b pow.Span) int { return cmp.Compare(a.First, b.First) })
				for i := 1; i < len(spans); i++ {
					if spans[i].First-spans[i-1].First < spans[i-1].Count {
						t.Errorf("%+v: %+v overlaps %+v", puzzle, spans[i-1], spans[i])
					}
				}
			}
			if c := net.Counts(); c.Shares.Duplicate+c.Shares.Invalid+c.Blocks.Duplicate+c.Blocks.Invalid > 0 {
				t.Errorf("the devnet judged %+v", c)
			}
		})
	}
}
