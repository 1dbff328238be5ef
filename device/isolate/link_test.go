package isolate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device"
	"btxminer/device/gpus"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/kheavyhash"
)

// A pretender is a worker on goroutines, so that it runs on synctest's clock.
type pretender struct {
	io.Reader
	io.Writer
	die      func()
	done     chan struct{}
	immortal bool
}

func (p *pretender) ended() <-chan struct{} { return p.done }
func (*pretender) ending() string           { return "killed" }
func (p *pretender) Close() error           { p.die(); return nil }

func (p *pretender) kill() {
	if !p.immortal {
		p.die()
	}
}

// A scripted card does what its test says in each Search.
type scripted struct {
	search    func(ctx context.Context, found func(pow.Hit)) error
	computing atomic.Bool
	immortal  bool // it is stuck in the system's kernel
	pci       string

	ours, theirs gpus.Intensity // in the miner and in the worker

	options gpus.Options
	load    device.LoadOptions
	latest  *pretender
}

func (s *scripted) Info() device.Info            { return device.Info{Backend: "fake", PCI: s.pci} }
func (s *scripted) Open() (device.Engine, error) { return s, nil }
func (*scripted) Close() error                   { return nil }
func (*scripted) Batch() int                     { return 7 }
func (*scripted) Kernel() string                 { return "scripted" }

func (s *scripted) Load(_ context.Context, _ pow.Puzzle, options device.LoadOptions) ([]device.Lane, error) {
	s.load = options
	return []device.Lane{s}, nil
}

func (s *scripted) Search(ctx context.Context, span pow.Span, _ pow.Number, found func(pow.Hit)) (uint64, error) {
	if span.Count == 0 {
		return 0, nil
	}
	return span.Count, s.search(ctx, found)
}

func (s *scripted) launch(log *slog.Logger) (*link, error) {
	theirRequests, requests := io.Pipe()
	messages, theirMessages := io.Pipe()
	p := &pretender{Reader: messages, Writer: requests, done: make(chan struct{}), immortal: s.immortal}
	p.die = sync.OnceFunc(func() {
		_, _ = theirRequests.Close(), theirMessages.Close()
		close(p.done)
	})
	var spent time.Duration
	go serve(theirRequests, theirMessages, func(_ string, options gpus.Options) ([]gpus.Card, error) {
		s.options = options
		return []gpus.Card{{Device: s, Intensity: &s.theirs}}, nil
	}, func() time.Duration {
		if s.computing.Load() {
			spent += time.Second
		}
		return spent
	})
	s.latest = p
	return newLink(p, log), nil
}

// lane returns the card's lane in a worker, after a first Search if it is to be warm.
func (s *scripted) lane(t *testing.T, options gpus.Options, warm bool) (device.Searcher, engine) {
	s.ours.Set(options.Intensity)
	opened, err := card{s.launch, s.Info(), options, &s.ours}.Open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = opened.Close() })
	lanes, err := opened.Load(t.Context(), kheavyhash.Puzzle{}, device.LoadOptions{})
	if err == nil && warm {
		_, err = lanes[0].(device.Searcher).Search(t.Context(), pow.Span{}, pow.Max(), nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	return lanes[0].(device.Searcher), opened.(engine)
}

func search(ctx context.Context, lane device.Searcher) (hits int, took time.Duration, err error) {
	began := time.Now()
	_, err = lane.Search(ctx, pow.Span{Count: 1}, pow.Max(), func(pow.Hit) { hits++ })
	return hits, time.Since(began), err
}

func TestAWorkerThatNeitherReportsNorComputesHasHung(t *testing.T) {
	const slow = 100 * time.Second
	for name, c := range map[string]struct {
		cold, computing, reporting, immortal bool
		intensity                            int
		want                                 time.Duration
	}{
		"mining":             {want: 10 * time.Second},
		"a first launch":     {cold: true, want: time.Minute},
		"at a low intensity": {intensity: 5, want: time.Minute},
		"and will not die":   {immortal: true, want: 10*time.Second + dyingTime},
		"compiling":          {computing: true, want: slow},
		"a long episode":     {reporting: true, want: slow},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := &scripted{immortal: c.immortal}
			s.search = func(context.Context, func(pow.Hit)) error {
				for range slow / time.Second {
					if time.Sleep(time.Second); c.reporting {
						s.load.Report(device.Progress{})
					}
				}
				return nil
			}
			s.computing.Store(c.computing)
			lane, _ := s.lane(t, gpus.Options{Intensity: c.intensity}, !c.cold)
			_, took, err := search(t.Context(), lane)
			if took != c.want || (err == nil) != (took == slow) || err != nil && !strings.Contains(err.Error(), "the driver hangs") {
				t.Errorf("%s: %v after %v", name, err, took)
			}
			if _, _, again := search(t.Context(), lane); !errors.Is(again, err) {
				t.Errorf("%s: the next call gave %v", name, again)
			}
			time.Sleep(slow)
		})
	}
}

func TestAnIntensityReachesTheWorkerInTheMiddleOfACall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &scripted{}
		s.search = func(ctx context.Context, _ func(pow.Hit)) error {
			before := s.theirs.Percent()
			s.ours.Set(30)
			if time.Sleep(1100 * time.Millisecond); before != 70 || s.theirs.Percent() != 30 {
				t.Errorf("the worker's intensity went from %d to %d, want 70 to 30", before, s.theirs.Percent())
			}
			return ctx.Err()
		}
		lane, _ := s.lane(t, gpus.Options{Intensity: 70}, true)
		if _, _, err := search(t.Context(), lane); err != nil {
			t.Error(err)
		}
	})
}

func TestAListenerThatHoldsTheWorkerBackIsNoHang(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lane, _ := (&scripted{search: func(_ context.Context, found func(pow.Hit)) error {
			for range 5 {
				found(pow.Hit{})
			}
			return nil
		}}).lane(t, gpus.Options{}, true)
		if tried, err := lane.Search(t.Context(), pow.Span{Count: 9}, pow.Max(), func(pow.Hit) { time.Sleep(time.Hour) }); tried != 9 || err != nil {
			t.Errorf("tried %d: %v", tried, err)
		}
	})
}

func TestNoHitIsLostHoweverACallEnds(t *testing.T) {
	for way, want := range map[string]string{"cancelled": "deadline exceeded", "crashed": "process ended", "killed": "process ended", "unfit": "too small"} {
		synctest.Test(t, func(t *testing.T) {
			s := new(scripted)
			s.search = func(ctx context.Context, found func(pow.Hit)) error {
				if way == "cancelled" {
					<-ctx.Done()
				}
				switch found(pow.Hit{}); way {
				case "crashed":
					s.latest.die()
				case "killed":
					<-t.Context().Done()
				case "unfit":
					return fmt.Errorf("%w: too small", device.ErrUnfit)
				}
				return ctx.Err()
			}
			lane, e := s.lane(t, gpus.Options{}, true)
			ctx, stop := context.WithTimeout(t.Context(), time.Second)
			defer stop()
			defer time.AfterFunc(2*time.Second, e.Kill).Stop()
			hits, took, err := search(ctx, lane)
			if hits != 1 || took > 2*time.Second || err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, device.ErrUnfit) != (way == "unfit") {
				t.Errorf("%s: %d hits and %v after %v", way, hits, err, took)
			}
		})
	}
}

func TestOptionsGoToTheWorkerAndItsLogComesBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		s := new(scripted)
		s.search = func(context.Context, func(pow.Hit)) error {
			s.options.Log.Debug("below the level")
			s.options.Log.With("device", "x").Warn("table", "height", uint32(5), "by", -1, "part", 0.5, "took", time.Second, "error", io.EOF)
			return nil
		}
		lane, _ := s.lane(t, gpus.Options{Kernel: "k", TableMemory: -1, Log: slog.New(slog.NewJSONHandler(&log, nil))}, false)
		if _, _, err := search(t.Context(), lane); err != nil || s.options.Kernel != "k" || s.options.TableMemory != -1 {
			t.Errorf("%v, with %+v", err, s.options)
		}
		const want = `"level":"WARN","msg":"table","device":"x","height":5,"by":-1,"part":0.5,"took":1000000000,"error":"EOF"}` + "\n"
		if _, got, _ := strings.Cut(log.String(), ","); got != want || lane.Batch() != 7 || lane.(device.NamedLane).Kernel() != "scripted" {
			t.Errorf("batch %d, and the log %s", lane.Batch(), got)
		}
	})
}

func TestACardThatHasDroppedOutIsNotMistakenForItsNeighbour(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		neighbour := &scripted{pci: "0000:02:00.0"}
		if _, err := (card{neighbour.launch, device.Info{PCI: "0000:01:00.0"}, gpus.Options{}, nil}).Open(); err == nil || !strings.Contains(err.Error(), "no longer lists") {
			t.Errorf("got %v", err)
		}
	})
}
