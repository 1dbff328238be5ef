package episode

import (
	"bytes"
	"errors"
	"log/slog"
	"os"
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
	"btxminer/internal/base/isa"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/testrig/testenv"
	cpu "btxminer/kernels/cpu/episode"
	"btxminer/kernels/cpu/int8x"
)

func TestTheCoursesDigest(t *testing.T) {
	testenv.Large(t)
	level, err := isa.Choose("auto")
	must(t, err)
	course := mainnetCourse()
	player, err := cpu.NewPlayer(int8x.Best(level), course.shape, 2)
	must(t, err)
	defer player.Close()
	if got, err := player.Digest(t.Context(), trialOf(course.shape).Candidate, 0, func(_, _ uint64) {}); err != nil || got != course.digest {
		t.Errorf("the processor gives %s, %v", got, err)
	}
}

// This is the one run of whole products and expansions at their real size.
func TestTheCourseOnOpenCL(t *testing.T) {
	testenv.Large(t)
	course := mainnetCourse()
	e := loadEpisode(t, gputest.PoCL(t), gpu.Options{Kernel: "float"}, course.shape)
	must(t, e.check(t.Context(), e.choice[0], course.digest, device.LoadOptions{}))
}

// shortCourse has a depth for each role: 1 slab for scoring, 2 upward and 3 downward.
func shortCourse() episode.Shape {
	return episode.Shape{Rounds: 1, Layers: 1, DHead: 32, NQ: 32, NCtx: 32, DModel: 64, DFF: 96, BSeq: 32, Leaf: 1024}
}

// A timedCard is a Turing card whose products on the short course take the time, on the
// test's clock, that a function gives. That may also change them or fail.
type timedCard struct {
	driver.Device
	product func(kernel string, r role, scalars []uint32) (time.Duration, error)
}

type timedQueue struct {
	driver.Context
	card timedCard
}

func (c timedCard) Open() (driver.Context, error) {
	queue, err := c.Device.Open()
	return timedQueue{queue, c}, err
}

func (q timedQueue) Launch(kernel driver.Kernel, grid driver.Grid, scalars []uint32, buffers ...driver.Buffer) error {
	if name := (gemm{name: kernel.Name()}).String(); strings.HasPrefix(name, "mma") || name == "dp4a" {
		if r, onCourse := map[[2]uint32]role{{1, 1}: scoring, {3, 2}: upward, {2, 3}: downward}[[2]uint32(scalars[2:])]; onCourse {
			took, err := q.card.product(name, r, scalars)
			if time.Sleep(took); err != nil {
				return err
			}
		}
	}
	return q.Context.Launch(kernel, grid, scalars, buffers...)
}

// A rig starts one process after another on the same card and cache.
type rig struct {
	t     *testing.T
	card  timedCard
	cache string
	log   bytes.Buffer
}

func inRig(t *testing.T, test func(t *testing.T, r *rig)) {
	skipIfShort(t)
	synctest.Test(t, func(t *testing.T) {
		test(t, &rig{t: t, card: timedCard{ptx.NewCard(75), usualTimes}, cache: filepath.Join(t.TempDir(), "btxminer")})
	})
}

func usualTimes(kernel string, r role, _ []uint32) (time.Duration, error) {
	if kernel == [...]string{upward: "mma", downward: "mma-pair", scoring: "dp4a"}[r] {
		return 200 * time.Millisecond, nil
	}
	return 300 * time.Millisecond, nil
}

func (r *rig) options() gpu.Options {
	return gpu.Options{CacheDir: r.cache, Log: slog.New(slog.NewTextHandler(&r.log, nil))}
}

func (r *rig) engine() *engine {
	r.log.Reset()
	e := newEngine(gputest.OpenSession(r.t, r.card, r.options())).(*engine)
	digest, err := trialOf(shortCourse()).Digest(r.t.Context(), 0)
	must(r.t, err)
	e.course = course{shape: shortCourse(), digest: digest}
	return e
}

// start wants a choice within 30 s, with a race or without, and a log that says so much.
func (r *rig) start(want string, races bool, says string) {
	r.t.Helper()
	e, began := r.engine(), time.Now()
	_, err := e.Load(r.t.Context(), puzzleOf(r.t, episode.Toy()), device.LoadOptions{})
	log := r.log.String()
	if err != nil || e.Kernel() != want || strings.Contains(log, "timing") != races || time.Since(began) > 30*time.Second {
		r.t.Errorf("chose %s in %v, %v; want %s. The log: %s", e.Kernel(), time.Since(began), err, want, log)
	}
	if !strings.Contains(log, says) || says == "" && strings.Contains(log, "WARN") {
		r.t.Errorf("the log should have %q: %s", says, log)
	}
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

func TestAKernelThatIsWrongOnTheCourseLoses(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.card.product = func(kernel string, of role, scalars []uint32) (time.Duration, error) {
			if kernel == "mma" && of == downward {
				scalars[4]++ // its first row
			}
			return usualTimes(kernel, of, scalars)
		}
		r.start("mma-pair,mma-pair,dp4a", true, "wrong result")
		if kept := recall(r.card.Facts(), r.options()).Kernel; kept != "" {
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
		r.start("mma-pair,mma-pair,dp4a", true, "crashed or hung")
		time.Sleep(grudge)
		if m := recall(r.card.Facts(), r.options()); m.Kernel != "" || len(m.Trying) > 0 {
			t.Errorf("an hour later the memo is %+v", m)
		}
	})
}

func TestACardTooSlowToRaceTakesTheFirstKernel(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.card.product = func(_ string, of role, _ []uint32) (time.Duration, error) {
			return [...]time.Duration{scoring: time.Millisecond, upward: 9 * time.Second, downward: 9 * time.Second}[of], nil
		}
		r.start("mma-pair", true, "")
	})
}

func TestRetuningReportsEveryKernelAndStage(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		whole := shortCourse()
		whole.Rounds = 4
		race, err := r.engine().retune(t.Context(), whole, device.LoadOptions{})
		must(t, err)
		runners := []gpu.Runner{
			{Kernel: "mma-pair", Laps: 4, Up: 1200, Down: 800, Attention: 1200},
			{Kernel: "mma", Laps: 4, Up: 800, Down: 1200, Attention: 1200},
			{Kernel: "dp4a", Laps: 4, Up: 1200, Down: 1200, Attention: 800},
		}
		if !slices.Equal(race.Runners, runners) || race.Kernel != "mma,mma-pair,dp4a" || race.Stages[goingUp] != (gpu.Stage{Name: "up", Time: 800, Share: 1.0 / 3}) {
			t.Errorf("got %+v", race)
		}
	})
}
