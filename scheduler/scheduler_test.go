package scheduler

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

// These tests run on synctest's clock, which also fails them if a goroutine leaks.

var never = math.Inf(1)

func tally(t *testing.T, lists ...[]try) map[try]bool {
	seen := map[try]bool{}
	for _, list := range lists {
		for _, x := range list {
			if seen[x] {
				t.Fatalf("%+v came twice", x)
			}
			seen[x] = true
		}
	}
	return seen
}

func TestEveryHitIsSentOnceAndNoNonceIsSearchedTwice(t *testing.T) {
	for _, puzzles := range [][2]pow.Puzzle{
		{toy{seed: 1}, toy{seed: 2}},
		{stagedToy{toy{seed: 1}, 1}, stagedToy{toy{seed: 2}, 300}},
	} {
		synctest.Test(t, func(t *testing.T) {
			cpu, gpu := &fake{cpu: true, lanes: 3, batch: 1, perNonce: 3 * time.Millisecond}, &fake{lanes: 1, batch: 16, perNonce: time.Millisecond}
			r := startRig(t, cpu, gpu)
			for i := range 20 { // the same two headers again and again, from nearby starts
				job := r.job(t.Context(), puzzles[i%2], 5)
				job.Nonces.Start = uint64(i % 3 * 100)
				r.Mine(job)
				time.Sleep(130 * time.Millisecond)
			}
			if err := r.stop(); err != nil {
				t.Fatal(err)
			}
			want := tally(t, cpu.computed, gpu.computed)
			maps.DeleteFunc(want, func(x try, _ bool) bool {
				if staged, ok := x.puzzle.(pow.TwoStage); ok && !staged.Admits(x.nonce) {
					t.Errorf("%+v was multiplied without passing the gate", x)
				}
				digest, _ := x.puzzle.Digest(t.Context(), x.nonce)
				return !digest.Meets(pow.TargetFor(5))
			})
			if got := tally(t, r.sent); len(want) < 100 || !maps.Equal(got, want) || r.stats.Snapshot().Shares.Accepted != uint64(len(want)) {
				t.Errorf("%d hits, %d sent, %+v", len(want), len(got), r.stats.Snapshot().Shares)
			}
		})
	}
}

func TestARangeIsSearchedWholeAndThenTheDeviceIdles(t *testing.T) {
	for puzzle, want := range map[pow.Puzzle]int{toy{}: 1000, stagedToy{oneIn: 10}: 100} {
		synctest.Test(t, func(t *testing.T) {
			f := &fake{lanes: 2, batch: 7, perNonce: time.Millisecond}
			r := startRig(t, f)
			job := r.job(t.Context(), puzzle, never)
			job.Nonces = work.Nonces{First: math.MaxUint64 - 999, Start: math.MaxUint64 - 5, Last: math.MaxUint64}
			r.Mine(job)
			time.Sleep(time.Minute)
			synctest.Wait()
			if got := tally(t, f.computed); len(got) != want || r.device(0).State != stats.Idle {
				t.Errorf("%d nonces, state %s", len(got), r.device(0).State)
			}
		})
	}
}

func TestAnEpisodeSurvivesAJobButNotAParent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := &fake{lanes: 1, batch: 1, perNonce: 20 * time.Second}
		r := startRig(t, f)
		parent, newParent := context.WithCancel(t.Context())
		for seed := range uint64(5) {
			r.Mine(r.job(parent, toy{seed: seed}, 1))
			time.Sleep(4500 * time.Millisecond)
		}
		if sent, _ := r.counts(); sent != 1 || r.sent[0].puzzle != (toy{seed: 0}) {
			t.Errorf("sent %+v", r.sent)
		}
		newParent()
		r.Mine(r.job(t.Context(), toy{seed: 9}, 1))
		synctest.Wait()
		if puzzle, _, _ := f.state(); puzzle != (toy{seed: 9}) {
			t.Errorf("still on %+v", puzzle)
		}
	})
}

func TestDevicesRestWhenDeadPausedOrHot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first, second := &fake{lanes: 1, batch: 8, perNonce: 10 * time.Millisecond}, &fake{lanes: 1, batch: 1, perNonce: 10 * time.Millisecond}
		r := startRig(t, first, second)
		live, kill := context.WithCancel(t.Context())
		r.Mine(r.job(live, toy{}, never))
		expect := func(want ...stats.State) {
			t.Helper()
			synctest.Wait()
			for i, f := range []*fake{first, second} {
				_, _, before := f.state()
				time.Sleep(40 * time.Second) // past the watchdog's patience
				if _, opened, after := f.state(); r.device(i).State != want[i] || (after > before) != (want[i] == stats.Mining) || opened != 1 {
					t.Errorf("device %d is %s, computed %d and was opened %d times", i, r.device(i).State, after-before, opened)
				}
			}
		}
		r.SetHot(0, true)
		expect(stats.Hot, stats.Mining)
		r.SetPaused(true)
		expect(stats.Paused, stats.Paused)
		r.SetHot(0, false)
		r.SetPaused(false)
		expect(stats.Mining, stats.Mining)
		kill()
		expect(stats.Idle, stats.Idle)
	})
}

func TestAnUnfitDeviceWaitsForOtherWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startRig(t, &fake{lanes: 1, batch: 1, perNonce: 10 * time.Millisecond, loadErr: func(p pow.Puzzle) error {
			if p == (toy{}) {
				return fmt.Errorf("%w: too large", device.ErrUnfit)
			}
			return nil
		}})
		for seed, want := range []stats.State{stats.Unfit, stats.Mining} {
			r.Mine(r.job(t.Context(), toy{seed: uint64(seed)}, never))
			if time.Sleep(time.Minute); r.device(0).State != want || r.device(0).Restarts != 0 {
				t.Errorf("got %+v", r.device(0))
			}
		}
	})
}

func TestSolveFindsTheLowestNonce(t *testing.T) {
	for seed := range uint64(20) {
		synctest.Test(t, func(t *testing.T) {
			puzzle, target, want := stagedToy{toy{seed: seed}, 1}, pow.TargetFor(40), uint64(1000)
			for ; ; want++ {
				if digest, _ := puzzle.Digest(t.Context(), want); digest.Meets(target) {
					break
				}
			}
			options := Options{
				Devices: []device.Device{&fake{lanes: 1, batch: 32, perNonce: 9 * time.Millisecond}, &fake{lanes: 4, batch: 1, perNonce: time.Millisecond}},
				Prove:   new(rig).prove,
			}
			if hit, err := Solve(t.Context(), options, puzzle, target, 1000); err != nil || hit.Nonce != want {
				t.Errorf("got %d, %v; want %d", hit.Nonce, err, want)
			}
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			if _, err := Solve(ctx, options, puzzle, pow.Number{}, 0); !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("an impossible target gave %v", err)
			}
		})
	}
}

func TestNoncesThatPassedTheGateDoNotWaitLongForABatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := &fake{lanes: 1, batch: 64, perNonce: time.Millisecond} // on which a batch takes 6.4 s to fill
		r := startRig(t, f)
		r.Mine(r.job(t.Context(), stagedToy{oneIn: 10_000}, never))
		time.Sleep(2 * fillTime)
		if _, _, computed := f.state(); computed == 0 {
			t.Error("nothing has been multiplied")
		}
	})
}
