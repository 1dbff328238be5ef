package episode

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/device/internal/testrig/ptx/native"
	"btxminer/internal/base/isa"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/testrig/testenv"
	cpu "btxminer/kernels/cpu/episode"
	"btxminer/kernels/cpu/int8x"
)

func digestOnCPU(t *testing.T, shape episode.Shape) pow.Number {
	t.Helper()
	level, err := isa.Choose("auto")
	must(t, err)
	player, err := cpu.NewPlayer(int8x.Best(level), shape, 2)
	must(t, err)
	defer player.Close()
	digest, err := player.Digest(t.Context(), trialOf(shape).Candidate, 0, func(_, _ uint64) {})
	must(t, err)
	return digest
}

func TestTheTimingCasesDigest(t *testing.T) {
	testenv.Large(t)
	timing := mainnetTimingCase()
	if got := digestOnCPU(t, timing.shape); got != timing.digest {
		t.Errorf("the processor gives %s", got)
	}
}

// This is the one run of whole products and expansions at their real size.
func TestTheTimingCaseOnOpenCL(t *testing.T) {
	testenv.Large(t)
	timing := mainnetTimingCase()
	e := loadEpisode(t, gputest.PoCL(t), gpu.Options{Kernel: "float"}, timing.shape)
	must(t, e.check(t.Context(), e.choice[0], timing.digest, device.LoadOptions{}))
}

// shortCase has a depth for each role: 1 slab for scoring, 2 upward and 3 downward.
func shortCase() episode.Shape {
	return episode.Shape{Rounds: 1, Layers: 1, DHead: 32, NQ: 32, NCtx: 32, DModel: 64, DFF: 96, BSeq: 32, Leaf: 1024}
}

// A timedCard is a Turing card whose products on the short case take the time, on the
// test's clock, that a function gives. That may also change them or fail.
type timedCard struct {
	driver.Device
	product func(kernel string, r role, scalars []uint32) (time.Duration, error)
	compile func(program string)
	wakeUp  func() time.Duration // of a host that has had to wait
}

type timedQueue struct {
	driver.Context
	card   timedCard
	idleAt time.Time
	done   map[string]int // since a result was last read; the interpreter need not repeat them
}

func (c timedCard) Open() (driver.Context, error) {
	queue, err := c.Device.Open()
	return &timedQueue{Context: queue, card: c, done: map[string]int{}}, err
}

func (q *timedQueue) Compile(name, code string) (driver.Program, error) {
	q.card.compile(name)
	return q.Context.Compile(name, code)
}

func (q *timedQueue) Launch(kernel driver.Kernel, grid driver.Grid, scalars []uint32, buffers ...driver.Buffer) error {
	if name := (gemm{name: kernel.Name()}).String(); strings.HasPrefix(name, "mma") || name == "dp4a" {
		if r, timed := map[[2]uint32]role{{1, 1}: scoring, {3, 2}: upward, {2, 3}: downward}[[2]uint32(scalars[2:])]; timed {
			took, err := q.card.product(name, r, scalars)
			if q.idleAt = time.Now().Add(max(time.Until(q.idleAt), 0) + took); err != nil {
				return err
			}
		}
	}
	launch := fmt.Sprintf("%s %v %d", kernel.Name(), scalars, buffers)
	if q.done[launch]++; q.done[launch] > 4 { // as no episode does
		return nil
	}
	return q.Context.Launch(kernel, grid, scalars, buffers...)
}

func (q *timedQueue) await(done time.Time) {
	if time.Until(done) > 0 {
		time.Sleep(time.Until(done) + q.card.wakeUp())
	}
}

func (q *timedQueue) Finish() error {
	q.await(q.idleAt)
	return q.Context.Finish()
}

func (q *timedQueue) NewReadback(bytes int) (driver.Readback, error) {
	readback, err := q.Context.NewReadback(bytes)
	return &timedReadback{Readback: readback, queue: q}, err
}

type timedReadback struct {
	driver.Readback
	queue *timedQueue
	ready time.Time
}

func (r *timedReadback) Start(src driver.Buffer, offset, bytes int) error {
	if r.ready = r.queue.idleAt; bytes > 4 { // more than a mark in the queue
		clear(r.queue.done)
	}
	return r.Readback.Start(src, offset, bytes)
}

func (r *timedReadback) Wait() ([]byte, error) {
	r.queue.await(r.ready)
	return r.Readback.Wait()
}

// A rig starts one process after another on the same card and cache.
type rig struct {
	t     *testing.T
	card  timedCard
	cache string
	tick  time.Duration // of the clock
	log   bytes.Buffer
}

func inRig(t *testing.T, test func(t *testing.T, r *rig)) {
	skipIfShort(t)
	synctest.Test(t, func(t *testing.T) {
		test(t, &rig{t: t, card: timedCard{ptx.NewCard(75), usualTimes, func(string) {}, func() time.Duration { return 0 }}, cache: filepath.Join(t.TempDir(), "btxminer")})
	})
}

func usualTimes(kernel string, r role, _ []uint32) (time.Duration, error) {
	if kernel == [...]string{upward: "mma", downward: "mma-pair", scoring: "dp4a"}[r] {
		return 220 * time.Millisecond, nil
	}
	return 300 * time.Millisecond, nil
}

func (r *rig) options() gpu.Options {
	return gpu.Options{CacheDir: r.cache, Log: slog.New(slog.NewTextHandler(&r.log, nil))}
}

func (r *rig) engine() *engine {
	r.log.Reset()
	e := newEngine(gputest.OpenSession(r.t, r.card, r.options())).(*engine)
	e.session.Now = func() time.Time { return time.Now().Truncate(r.tick) }
	digest, err := trialOf(shortCase()).Digest(r.t.Context(), 0)
	must(r.t, err)
	e.timingCase = timingCase{shape: shortCase(), digest: digest}
	return e
}

// start wants a choice within 30 s, timed or not, and a log that says so much.
func (r *rig) start(want string, timed bool, says string) *engine {
	r.t.Helper()
	e, began := r.engine(), time.Now()
	_, err := e.Load(r.t.Context(), puzzleOf(r.t, episode.Toy()), device.LoadOptions{})
	log := r.log.String()
	if err != nil || e.Kernel() != want || strings.Contains(log, "timing") != timed || time.Since(began) > 30*time.Second {
		r.t.Errorf("chose %s in %v, %v; want %s. The log: %s", e.Kernel(), time.Since(began), err, want, log)
	}
	if !strings.Contains(log, says) || says == "" && strings.Contains(log, "WARN") {
		r.t.Errorf("the log should have %q: %s", says, log)
	}
	return e
}

func TestACardKeepsTheFastestKernelForEachProduct(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.start("mma,mma-pair,dp4a", true, "")
		r.start("mma,mma-pair,dp4a", false, "")
		if got := newDevice(r.card, r.options()).Info().Kernel; got != "mma,mma-pair,dp4a" {
			t.Errorf("the closed card names %q", got)
		}
	})
}

func TestAnUnwritableCacheOnlyCostsTheTime(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		must(t, os.WriteFile(r.cache, nil, 0o600))
		r.start("mma,mma-pair,dp4a", true, "timed again at the next start")
	})
}

func TestAKernelThatIsWrongOnTheTimingCaseLoses(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.card.product = func(kernel string, of role, scalars []uint32) (time.Duration, error) {
			if kernel == "mma" && of == downward {
				scalars[4]++ // its first row
			}
			return usualTimes(kernel, of, scalars)
		}
		r.start("mma-pair,mma-pair,dp4a", true, "wrong result")
		if kept := loadCache(r.card.Facts(), r.options()).Kernel; kept != "" {
			t.Errorf("one flipped bit could have settled on %s for good", kept)
		}
	})
}

func TestAKernelThatLosesTheCardIsLeftOutForAWhile(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.card.product = func(kernel string, of role, scalars []uint32) (time.Duration, error) {
			if kernel == "mma" && of == upward {
				return 0, driver.ErrDeviceLost
			}
			return usualTimes(kernel, of, scalars)
		}
		if _, err := r.engine().Load(t.Context(), puzzleOf(t, episode.Toy()), device.LoadOptions{}); !errors.Is(err, driver.ErrDeviceLost) {
			t.Fatalf("got %v", err)
		}
		e := r.start("mma-pair,mma-pair,dp4a", true, "crashed or hung")
		time.Sleep(banTime)
		r.card.product = usualTimes
		e.session.Queue.(*timedQueue).card = r.card
		if _, err := e.Load(t.Context(), puzzleOf(t, episode.Toy()), device.LoadOptions{}); err != nil || e.Kernel() != "mma,mma-pair,dp4a" {
			t.Errorf("an hour later the same process mines with %s, %v", e.Kernel(), err)
		}
		r.start("mma,mma-pair,dp4a", false, "")
	})
}

func TestACardTooSlowToBeTimedTakesTheFirstKernel(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.card.product = func(_ string, of role, _ []uint32) (time.Duration, error) {
			return [...]time.Duration{scoring: time.Millisecond, upward: 9 * time.Second, downward: 9 * time.Second}[of], nil
		}
		r.start("mma-pair", true, "")
	})
}

func TestASlowCardIsTimedWithPatience(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.card.product = func(kernel string, of role, scalars []uint32) (time.Duration, error) {
			took, err := usualTimes(kernel, of, scalars)
			return 50 * took, err
		}
		e, began := r.engine(), time.Now()
		e.session.Facts.Patience = 500
		if _, err := e.Load(t.Context(), puzzleOf(t, episode.Toy()), device.LoadOptions{}); err != nil || e.Kernel() != "mma,mma-pair,dp4a" || time.Since(began) > 10*time.Minute {
			t.Errorf("chose %s in %v, %v", e.Kernel(), time.Since(began), err)
		}
	})
}

func TestRetuningReportsEveryKernelAndStage(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		whole := shortCase()
		whole.Rounds = 4
		got, err := r.engine().retune(t.Context(), whole, device.LoadOptions{})
		must(t, err)
		want := []gpu.KernelTiming{
			{Kernel: "mma-pair", Samples: 2, Up: 1200, Down: 880, Attention: 1200},
			{Kernel: "mma", Samples: 2, Up: 880, Down: 1200, Attention: 1200},
			{Kernel: "dp4a", Samples: 2, Up: 1200, Down: 1200, Attention: 880},
		}
		if !slices.Equal(got.Kernels, want) || got.Kernel != "mma,mma-pair,dp4a" || got.Stages[goingUp] != (gpu.Stage{Name: "up", Time: 880, Share: 1.0 / 3}) {
			t.Errorf("got %+v", got)
		}
	})
}

func TestAKernelTwoPercentFasterWinsOnACoarseClock(t *testing.T) {
	for seed := range uint64(6) {
		inRig(t, func(t *testing.T, r *rig) {
			random := rand.New(rand.NewPCG(seed, 19))
			winners, slowRuns := []string{"mma", "mma-pair"}, 0
			usual := 6*time.Millisecond + time.Duration(random.Int64N(4e6))
			r.tick = 15625 * time.Microsecond
			r.card.wakeUp = func() time.Duration { return time.Duration(random.Int64N(300e3)) }
			r.card.product = func(kernel string, of role, _ []uint32) (time.Duration, error) {
				switch kernel {
				case "dp4a":
					slowRuns++
					return 6 * usual, nil
				case winners[(int(seed)+int(of))%2]:
					return usual * 98 / 100, nil
				}
				return usual, nil
			}
			r.start([]string{"mma-pair,mma", "mma,mma-pair"}[seed%2], true, "")
			if spent := time.Duration(slowRuns) * 6 * usual; spent > 2*time.Second {
				t.Errorf("the hopeless kernel took %v", spent)
			}
		})
	}
}

// The kernel that draws less power is slower until the card has reached its cap.
func TestKernelsAreRankedAtThePowerCap(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		var last string
		var busy time.Duration
		r.card.product = func(kernel string, _ role, _ []uint32) (time.Duration, error) {
			if kernel != last {
				last, busy = kernel, 0
			}
			took := map[string]time.Duration{"mma-pair": 95e5, "mma": 100e5, "dp4a": 600e5}[kernel]
			if busy += took; busy > 100*time.Millisecond && kernel == "mma-pair" {
				took = 105e5
			}
			return took, nil
		}
		r.start("mma", true, "")
	})
}

func TestASlowCompilerCostsNoKernelItsTurn(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.card.compile = func(string) { time.Sleep(time.Minute) }
		e := r.engine()
		if _, err := e.Load(t.Context(), puzzleOf(t, episode.Toy()), device.LoadOptions{}); err != nil || e.Kernel() != "mma,mma-pair,dp4a" {
			t.Errorf("chose %s, %v", e.Kernel(), err)
		}
	})
}

func TestAStopWhileAKernelCompilesIsNoCrash(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		var noted []int
		r.card.compile = func(program string) {
			if program == "episode_mma" {
				noted = append(noted, len(loadCache(r.card.Facts(), r.options()).Trying))
				stop()
				time.Sleep(time.Second) // by when the worker would have been killed
				noted = append(noted, len(loadCache(r.card.Facts(), r.options()).Trying))
			}
		}
		if _, err := r.engine().Load(ctx, puzzleOf(t, episode.Toy()), device.LoadOptions{}); !errors.Is(err, context.Canceled) || !slices.Equal(noted, []int{1, 0}) {
			t.Errorf("error %v, and before and after the stop %v trials were on record", err, noted)
		}
	})
}

func TestInterruptedAutotuningGoesOnFromWhereItWas(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		e := r.engine()
		for tries := 1; !e.settled; tries++ {
			ctx, hold := context.WithTimeout(t.Context(), 10*time.Second)
			_, err := e.Load(ctx, puzzleOf(t, episode.Toy()), device.LoadOptions{})
			if hold(); tries > 4 || err == nil && (tries == 1 || e.Kernel() != "mma,mma-pair,dp4a") {
				t.Fatalf("try %d: %s, %v", tries, e.Kernel(), err)
			}
			must(t, e.session.Drain())
			clear(e.session.Queue.(*timedQueue).done)
		}
	})
}

// This is every launch of an episode at its real size, each after those that it depends on.
func TestTheTimingCaseWithEveryCUDAKernel(t *testing.T) {
	testenv.Slow(t)
	testenv.Tool(t, native.Clang)
	onCards(t, ptx.NewFastCard, func(t *testing.T, card *ptx.Card, options gpu.Options) {
		if inCI := []string{"86_mma-crew", "86_mma-pair", "86_mma", "61_dp4a"}; !slices.Contains(inCI, path.Base(t.Name())) {
			testenv.Large(t) // another build of one of those kernels
		}
		timing := mainnetTimingCase()
		if options.Kernel == "dp4a" && !isa.AVX512.Supported() && !testenv.IsLarge() {
			t.Log("an eighth of the rows: without AVX-512 the whole takes minutes, and needs TEST_LARGE=1")
			timing.shape.BSeq /= 8
			timing.digest = digestOnCPU(t, timing.shape)
		}
		e := loadEpisode(t, card, options, timing.shape)
		must(t, e.check(t.Context(), e.choice[0], timing.digest, device.LoadOptions{}))
	})
}
