package cudatest

import (
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"btxminer/internal/rules/pow"
	"btxminer/internal/testrig/testenv"
)

// A generation is a card, on the oldest driver that has it and that the miner takes.
type generation struct {
	capability, driver string
	kernels            []string // of the episode, its default first
}

var (
	pascal    = generation{"6.1", "11.0", []string{"dp4a"}}
	turing    = generation{"7.5", "11.0", []string{"mma-pair", "mma", "dp4a"}}
	ampere    = generation{"8.6", "11.1", []string{"mma-crew", "mma-pair", "mma", "dp4a"}}
	blackwell = generation{"12.0", "12.8", ampere.kernels}
)

func (g generation) card(t *testing.T, faults ...string) *Cards {
	t.Helper()
	c := New(t, g.capability, faults...)
	c.Env = append(c.Env, "EMULATED_CUDA_DRIVER="+g.driver)
	return c
}

func (g generation) fastCard(t *testing.T) *Cards {
	t.Helper()
	c := g.card(t)
	testenv.Tool(t, "clang-19")
	c.Env = append(c.Env, "EMULATED_CUDA_FAST=1")
	return c
}

// emulatedMiner skips before it builds.
func emulatedMiner(t *testing.T) string {
	t.Helper()
	New(t, ampere.capability)
	return Miner(t)
}

func TestHashGivesTheKnownAnswers(t *testing.T) {
	miner, known := emulatedMiner(t), knownAnswers(t)
	for _, g := range []generation{pascal, turing, ampere, blackwell} {
		for name, want := range known {
			t.Run(g.capability+"/"+name, func(t *testing.T) {
				t.Parallel()
				if got := results[digest](start(t, miner, g.card(t), want.inputs, "hash", "-a", name)); !slices.Equal(got, want.digests) {
					t.Errorf("got %v\nwant %v", got, want.digests)
				}
			})
		}
	}
}

func TestEachEpisodeKernelGivesTheKnownAnswers(t *testing.T) {
	miner, want := emulatedMiner(t), knownAnswers(t)["btx-rc"]
	for _, g := range []generation{turing, blackwell} {
		for _, kernel := range g.kernels {
			t.Run(g.capability+"/"+kernel, func(t *testing.T) {
				t.Parallel()
				r := start(t, miner, g.card(t), want.inputs, "hash", "-a", "btx-rc", "--kernel", kernel)
				if got := results[digest](r); !slices.Equal(got, want.digests) {
					t.Errorf("got %v\nwant %v", got, want.digests)
				}
			})
		}
	}
}

// The interpreter gives the same answers, in the two tests above.
func TestTheFastCardGivesTheKnownAnswers(t *testing.T) {
	testenv.Slow(t)
	miner, known := emulatedMiner(t), knownAnswers(t)
	for _, g := range []generation{pascal, blackwell} {
		for name, want := range known {
			t.Run(g.capability+"/"+name, func(t *testing.T) {
				if got := results[digest](start(t, miner, g.fastCard(t), want.inputs, "hash", "-a", name)); !slices.Equal(got, want.digests) {
					t.Errorf("got %v\nwant %v", got, want.digests)
				}
			})
		}
	}
}

func TestDevicesNamesTheKernels(t *testing.T) {
	miner := emulatedMiner(t)
	for _, g := range []generation{pascal, turing, ampere, blackwell} {
		card := results[struct{ Kernel string }](start(t, miner, g.card(t), "", "devices"))[0]
		if strings.TrimPrefix(card.Kernel, "the fastest of ") != strings.Join(g.kernels, ", ") {
			t.Errorf("%s has %q, want %q", g.capability, card.Kernel, g.kernels)
		}
	}
}

func TestTuningGivesUpOnASlowCardAndNamesTheDefault(t *testing.T) {
	type variant struct{ Kernel, Error string }
	type timings struct {
		Kernel   string
		Variants []variant
	}
	want := timings{Kernel: ampere.kernels[0]}
	for _, kernel := range ampere.kernels {
		want.Variants = append(want.Variants, variant{kernel, "it is too slow to be timed"})
	}
	if got := results[timings](start(t, emulatedMiner(t), ampere.card(t), "", "bench", "--tune"))[0]; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestSelfTestPassesOnTheFastCard(t *testing.T) {
	testenv.Slow(t)
	selfTestPasses(t, func(g generation, t *testing.T) *Cards {
		c := g.fastCard(t)
		c.Env = append(c.Env, "GOMAXPROCS=1") // or a large machine would not skip mainnet's episode
		return c
	})
}

func TestSelfTestPassesOnTheInterpreter(t *testing.T) {
	testenv.Large(t)
	selfTestPasses(t, func(g generation, t *testing.T) *Cards { return g.card(t) })
}

func selfTestPasses(t *testing.T, newCard func(generation, *testing.T) *Cards) {
	type report struct {
		ID, Name string
		SelfTest []struct {
			Algorithm       pow.Kind
			Passed          bool
			Kernel, Mainnet string
		} `json:"self_test"`
	}
	miner := emulatedMiner(t)
	for _, g := range []generation{pascal, blackwell} { // which loads the PTX of ampere
		t.Run(g.capability, func(t *testing.T) {
			card := results[report](start(t, miner, newCard(g, t), "", "devices", "--self-test"))[0]
			if want := "Emulated sm_" + strings.ReplaceAll(g.capability, ".", ""); card.ID != "cuda:0" || card.Name != want {
				t.Errorf("the card is %s, %s", card.ID, card.Name)
			}
			var passed []pow.Kind
			for _, test := range card.SelfTest {
				if test.Passed {
					passed = append(passed, test.Algorithm)
				}
				if test.Algorithm == pow.Episode && (test.Kernel != g.kernels[0] || !strings.HasPrefix(test.Mainnet, "skipped")) {
					t.Errorf("episodes ran on the kernel %q, and mainnet's is %q", test.Kernel, test.Mainnet)
				}
			}
			if !slices.Equal(passed, []pow.Kind{pow.M31, pow.Episode, pow.KHeavyHash, pow.Autolykos}) {
				t.Errorf("only %v passed", passed)
			}
		})
	}
}

type summary struct {
	Accepted, Rejected int
	HardwareErrors     int     `json:"hardware_errors"`
	GateRate           float64 `json:"gate_rate"`
}

// demo mines until each card has had so many shares accepted.
func demo(t *testing.T, miner string, cards *Cards, count, shares int, args ...string) (*run, summary) {
	t.Helper()
	r := start(t, miner, cards, "", append([]string{"demo", "--duration=0"}, args...)...)
	accepted, satisfied := map[string]int{}, 0
	r.await(func(line logLine) bool {
		if line.Msg == "share accepted" {
			if accepted[line.Device]++; accepted[line.Device] == shares {
				satisfied++
			}
		}
		return satisfied == count || line.Level == "ERROR"
	})
	must(t, r.Process.Signal(os.Interrupt))
	s := results[summary](r)[0]
	if satisfied < count || s.Accepted < count*shares || s.Rejected > 0 || s.HardwareErrors > 0 {
		t.Errorf("shares by card %v, in all %+v\n%s", accepted, s, &r.said)
	}
	return r, s
}

func TestDemoHasSharesAccepted(t *testing.T) {
	miner := emulatedMiner(t)
	run, wait := atOnce(t)
	defer wait()
	for _, g := range []generation{pascal, ampere, blackwell} {
		run(g.capability+"/btx-rc", func(t *testing.T) {
			// Whatever the log says, a card with tensor cores does not get by without them.
			var faults []string
			if g.kernels[0] != "dp4a" {
				faults = []string{"sticky,kernel=episode_dp4a"}
			}
			r, _ := demo(t, miner, g.card(t, faults...), 1, 2, "-a", "btx-rc")
			if !slices.ContainsFunc(r.log, func(line logLine) bool { return line.Device == "cuda:0" && line.Kernel == g.kernels[0] }) {
				t.Errorf("the log does not name %s:\n%s", g.kernels[0], &r.said)
			}
		})
		run(g.capability+"/kheavyhash", func(t *testing.T) { demo(t, miner, g.card(t), 1, 2, "-a", "kheavyhash") })
		run(g.capability+"/btx-m31", func(t *testing.T) {
			if _, s := demo(t, miner, g.card(t), 1, 2, "-a", "btx", "--matrix-size=64"); s.GateRate == 0 {
				t.Error("no nonce went through the gate")
			}
		})
	}
	run("two cards", func(t *testing.T) { demo(t, miner, New(t, "7.5,12.0"), 2, 1, "-a", "kheavyhash") })
}
