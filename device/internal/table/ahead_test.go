package table

import (
	"testing"

	"btxminer/internal/base/memory"
)

const tableBytes = n * ElementBytes

// A rotatingRig holds so many elements of the next height, which the test says it has built.
type rotatingRig struct {
	*rig
	ahead uint32
}

func (r *rotatingRig) Rotate(by uint32) {
	if by != n {
		r.Fatalf("rotated by %d", by)
	}
	r.height, r.valid = r.height+1, r.ahead
}

func onRotatingRig(t *testing.T, options Options, test func(*rotatingRig)) {
	t.Helper()
	onRig(t, options, func(r *rig) {
		rotating := &rotatingRig{rig: r}
		r.table.store = rotating
		test(rotating)
	})
}

func (r *rotatingRig) buildAhead(most uint32) {
	_, end := r.table.Ahead()
	r.ahead = min(end, most)
	r.table.BuiltAhead(r.ahead)
}

// computedFor is how many elements a device must stop and build for a height.
func (r *rotatingRig) computedFor(height uint32) uint64 {
	before := r.computed
	r.load(at(height), false)
	return r.computed - before
}

func TestRoomAhead(t *testing.T) {
	for name, c := range map[string]struct {
		options     Options
		room, takes uint64
		ahead       uint32
		says        string
	}{
		"two fit":            {Options{}, 24e9, 24e9, n, "7.64 GB; the next one is built while mining"},
		"a part fits":        {Options{}, tableBytes + aheadSpare + 3.2e9, 24e9, 100e6, "7.64 GB; 3.2 GB of the next one"},
		"little is left":     {Options{}, tableBytes + 64e6, 24e9, 1e6, "32 MB of the next one"},
		"one fits":           {Options{}, tableBytes, 24e9, 0, `7.64 GB"`},
		"none fits":          {Options{}, 4e9, 4e9, 0, "partial"},
		"hopeful driver":     {Options{}, 24e9, 2*tableBytes - 1, n - (n/8 + 1), "6.68 GB of the next one"},
		"it takes just one":  {Options{}, 24e9, tableBytes, 0, `7.64 GB"`},
		"a cap for both":     {Options{Cap: tableBytes + 3.2e9}, 24e9, 24e9, 100e6, "3.2 GB of the next one"},
		"a cap of one":       {Options{Cap: tableBytes}, 24e9, 24e9, 0, `7.64 GB"`},
		"a cap below one":    {Options{Cap: 3.2e9}, 24e9, 24e9, 0, "partial"},
		"forbidden":          {Options{Cap: -1}, 24e9, 24e9, 0, "without"},
		"the system's share": {host(tableBytes+hostSpare+aheadSpare+3.2e9, true), 24e9, 24e9, 100e6, "3.2 GB of the next one"},
	} {
		t.Run(name, func(t *testing.T) {
			onRotatingRig(t, c.options, func(r *rotatingRig) {
				r.room, r.takes = c.room, c.takes
				stored := r.load(at(height), false)
				for block := range uint32(3) {
					r.buildAhead(n)
					if computed := r.computedFor(height + block + 1); r.size != stored+c.ahead || computed != uint64(stored-c.ahead) {
						t.Fatalf("block %d: computed %d of %d elements in a store of %d, want %d ahead", block, computed, stored, r.size, c.ahead)
					}
				}
				r.wantOneLine(c.says)
			})
		})
	}
}

func TestWhatIsBuiltAheadServesOnlyTheNextHeight(t *testing.T) {
	const step = 1_945_600 // the first height with a larger N
	for name, c := range map[string]struct {
		from, to, ahead uint32
		computed        uint64
	}{
		"the next block":   {height, height + 1, n, 0},
		"an early block":   {height, height + 1, 1000, n - 1000},
		"an instant block": {height, height + 1, 0, n},
		"a new message":    {height, height, n, 0},
		"a reorganisation": {height, height - 1, n, n},
		"a missed block":   {height, height + 2, n, n},
		"a step in N":      {step - 1, step, n, uint64(at(step).N)},
	} {
		onRotatingRig(t, Options{}, func(r *rotatingRig) {
			r.load(at(c.from), false)
			r.buildAhead(c.ahead)
			r.load(at(7), true) // as a recheck does
			if computed := r.computedFor(c.to); computed != c.computed {
				t.Errorf("%s: computed %d elements, want %d", name, computed, c.computed)
			}
			if first, end := r.table.Ahead(); (first > 0) != (c.to == c.from) || end != at(c.to).N {
				t.Errorf("%s: %d to %d are still to be built ahead", name, first, end)
			}
		})
	}
}

func TestTheRoomAheadGoesBackToASystemThatIsShort(t *testing.T) {
	onRotatingRig(t, host(20e9, true), func(r *rotatingRig) {
		r.load(at(height), false)
		r.buildAhead(n)
		r.table.options.HostMemory = func() (memory.Size, bool) { return 15.8e9 - memory.Size(r.size)*ElementBytes, true }
		if stored := r.load(at(height+1), false); stored != n || r.size > 13.8e9/ElementBytes {
			t.Errorf("%d elements in a store of %d", stored, r.size)
		}
	})
}
