package table

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device"
	"btxminer/internal/base/memory"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
)

const (
	height = 1_900_000
	n      = 238_614_390 // 7.64 GB
	fast   = 100e6       // elements a second
	slow   = 1e6
)

// A rig is a store that only counts and sleeps, and the table on top of it.
type rig struct {
	*testing.T
	table       *Table
	log         strings.Builder
	room, takes uint64 // what the store promises, and what it gives
	speed       uint32
	fault       error

	size, height, valid uint32
	computed            uint64
	allocations         int
	reports             []device.Progress
}

func (r *rig) Room() (uint64, error) { return r.room, r.fault }

func (r *rig) Resize(elements uint32) error {
	if r.size, r.valid = 0, 0; uint64(elements)*ElementBytes > r.takes {
		return ErrNoRoom
	}
	if r.size = elements; elements > 0 {
		r.allocations++
	}
	return nil
}

func (r *rig) Fill(ctx context.Context, height, first, end uint32) (uint32, error) {
	if first >= end || end > r.size || first > 0 && (first != r.valid || height != r.height) {
		r.Fatalf("asked for %d to %d of height %d, holding %d of %d of height %d", first, end, height, r.valid, r.size, r.height)
	}
	time.Sleep(100 * time.Millisecond)
	r.height, r.valid = height, min(end, first+r.speed/10)
	r.computed += uint64(r.valid - first)
	return r.valid, ctx.Err()
}

func onRig(t *testing.T, options Options, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, room: 24e9, takes: 24e9, speed: fast}
		options.Log = slog.New(slog.NewTextHandler(&r.log, nil))
		r.table = New(r, options)
		test(r)
	})
}

func (r *rig) try(ctx context.Context, puzzle autolykos.Puzzle, brief bool) (uint32, error) {
	return r.table.Load(ctx, puzzle, device.LoadOptions{Brief: brief, Progress: func(p device.Progress) { r.reports = append(r.reports, p) }})
}

func (r *rig) load(puzzle autolykos.Puzzle, brief bool) uint32 {
	r.Helper()
	stored, err := r.try(r.Context(), puzzle, brief)
	if err != nil || stored > 0 && (stored > r.valid || r.height != puzzle.Height) {
		r.Fatalf("%d elements of height %d, %v; the store holds %d of height %d", stored, puzzle.Height, err, r.valid, r.height)
	}
	return stored
}

func (r *rig) wantOneLine(parts ...string) {
	r.Helper()
	for _, part := range parts {
		if log := r.log.String(); strings.Count(log, "\n") != 1 || !strings.Contains(log, part) {
			r.Errorf("want one line with %q, got %q", part, log)
		}
	}
}

func at(height uint32) autolykos.Puzzle { return autolykos.New(pow.Bytes32{}, height) }

func host(available memory.Size, known bool) Options {
	return Options{HostMemory: func() (memory.Size, bool) { return available, known }}
}

func TestSize(t *testing.T) {
	for name, c := range map[string]struct {
		options     Options
		room, takes uint64
		speed, want uint32
		says        string
	}{
		"plenty":           {Options{}, 24e9, 24e9, fast, n, "INFO msg=\"built the Autolykos table of 7.64 GB"},
		"just in time":     {Options{}, 24e9, 24e9, n / 115, n, "built"},
		"just too slow":    {Options{}, 24e9, 24e9, n / 125, 0, "WARN msg=\"mining without"},
		"slow":             {Options{}, 24e9, 24e9, slow, 0, "it would take 3m58s"},
		"slow and small":   {Options{}, 1e9, 1e9, slow, 0, "it would take 3m58s"},
		"small card":       {Options{}, 4e9, 4e9, fast, 125e6, "partial Autolykos table, 4 GB of 7.64 GB: there is memory"},
		"hopeful driver":   {Options{}, 6.4e9, 6.3e9, fast, 200e6 - 6_250_001, "6.2 GB of 7.64 GB: there is memory"},
		"full card":        {Options{}, 24e9, 0, fast, 0, "without the Autolykos table of 7.64 GB: there is memory"},
		"capped":           {Options{Cap: 3.2e9}, 24e9, 24e9, fast, 100e6, "INFO msg=\"mining with a partial"},
		"capped and slow":  {Options{Cap: 9e9}, 24e9, 24e9, slow, n, "built"},
		"cap past memory":  {Options{Cap: 9e9}, 4e9, 4e9, fast, 125e6, "there is memory"},
		"forbidden":        {Options{Cap: -1}, 24e9, 24e9, fast, 0, "without the Autolykos table of 7.64 GB: the table-memory setting"},
		"host":             {host(8.4e9, true), 24e9, 24e9, fast, 200e6, "6.4 GB of"},
		"small host":       {host(640e6, true), 24e9, 24e9, fast, 10e6, "320 MB of"},
		"host unaccounted": {host(0, false), 24e9, 24e9, fast, 31.25e6, "1 GB of"},
	} {
		t.Run(name, func(t *testing.T) {
			onRig(t, c.options, func(r *rig) {
				r.room, r.takes, r.speed = c.room, c.takes, c.speed
				r.load(autolykos.Puzzle{Height: height, N: 97}, false) // as the self-test does
				for block := range uint32(3) {
					if stored := r.load(at(height+block), false); stored != c.want || r.size != c.want {
						r.Fatalf("block %d: %d elements in a store of %d, want %d", block, stored, r.size, c.want)
					}
					time.Sleep(blockTime)
				}
				r.wantOneLine(c.says)
				if last := len(r.reports) - 1; last >= 0 && r.reports[last].Done != r.reports[last].Total {
					r.Errorf("the progress ends at %+v", r.reports[last])
				}
			})
		})
	}
}

func TestKeptUntilTheHeightChanges(t *testing.T) {
	onRig(t, Options{}, func(r *rig) {
		r.load(at(height), false)
		if first, last := r.reports[0], r.reports[len(r.reports)-1]; first != (device.Progress{Task: "table", Total: n}) || last.Done != n {
			r.Errorf("progress from %+v to %+v", first, last)
		}
		if r.load(at(7), true) != 0 || r.load(at(height), true) != n || r.load(autolykos.New(pow.Bytes32{1}, height), false) != n || r.computed != n {
			r.Errorf("brief loads and a new message computed %d elements in all", r.computed)
		}
		if r.load(at(height+1), false) != n || r.computed != 2*n || r.allocations != 1 {
			r.Errorf("a new height: %d elements computed, %d allocations", r.computed, r.allocations)
		}
		if stored := r.load(at(1_945_600), false); stored != 250_545_015 {
			r.Errorf("%d elements after N grew", stored)
		}
	})
}

func TestCancelledBuild(t *testing.T) {
	for next, redone := range map[uint32]bool{height: false, height + 1: true} {
		onRig(t, Options{}, func(r *rig) {
			ctx, cancel := context.WithTimeout(r.Context(), 450*time.Millisecond)
			defer cancel()
			if _, err := r.try(ctx, at(height), false); !errors.Is(err, context.DeadlineExceeded) || r.computed != fast/2 {
				r.Fatalf("%v after %d elements", err, r.computed)
			}
			if stored := r.load(at(next), false); stored != n || (r.computed > n) != redone {
				r.Errorf("height %d next: %d elements stored, %d computed", next, stored, r.computed)
			}
		})
	}
}

func TestSlowDeviceTriesAgainOnceABlock(t *testing.T) {
	onRig(t, Options{}, func(r *rig) {
		r.speed = slow
		start := time.Now()
		for block := range uint32(10) {
			r.load(at(height+block), false)
		}
		if took := time.Since(start); took > 2*trialTime {
			r.Errorf("ten heights in a row wasted %s", took)
		}
		r.speed = fast
		time.Sleep(blockTime)
		if stored := r.load(at(height+10), false); stored != n {
			r.Errorf("%d elements once the device was fast", stored)
		}
	})
}

func TestAChainThatOutrunsEveryBuildIsMinedWithoutATable(t *testing.T) {
	for block, wantMined := range map[time.Duration]int{time.Second: 16, 30 * time.Second: 0} {
		onRig(t, Options{}, func(r *rig) {
			r.speed = n / 100
			mined := 0
			for i := range uint32(20) {
				ctx, cancel := context.WithTimeout(r.Context(), block)
				if _, err := r.try(ctx, at(height+i), false); err == nil {
					mined++
				}
				cancel()
			}
			if mined != wantMined {
				r.Errorf("mined on %d of 20 blocks of %s, want %d", mined, block, wantMined)
			}
			if wantMined > 0 {
				r.wantOneLine("WARN", "longer to build than a block lasts")
			}
		})
	}
}

func TestStopsWhenOthersTakeTheMemory(t *testing.T) {
	onRig(t, Options{}, func(r *rig) {
		r.table.options.HostMemory = func() (memory.Size, bool) { return memory.Size(10e9 - 2*ElementBytes*r.computed), true }
		if stored := r.load(at(height), false); stored != 150e6 {
			r.Errorf("%d elements, want the first step that leaves under 1 GB", stored)
		}
		r.wantOneLine("WARN", "4.8 GB of 7.64 GB")
	})
}

func TestFaultIsNotRemembered(t *testing.T) {
	onRig(t, Options{}, func(r *rig) {
		r.fault = errors.New("lost")
		if _, err := r.try(r.Context(), at(height), false); !errors.Is(err, r.fault) {
			r.Fatalf("got %v", err)
		}
		if r.fault = nil; r.load(at(height), false) != n {
			r.Error("no table after the fault passed")
		}
	})
}
