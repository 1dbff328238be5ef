package ptx

import (
	"errors"
	"strings"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/testrig/gputest"
)

func TestCardKeepsTheDriverContract(t *testing.T) { gputest.Driver(t, NewCard(61)) }

func TestBadLaunchesAreRefused(t *testing.T) {
	sound := kernelAround("")
	bounded := strings.Replace(sound, "[4]) {", "[4]) .maxntid 64, 1, 1 {", 1)
	for _, c := range []struct {
		code string
		grid driver.Grid
		want string
	}{
		{sound, driver.Grid{X: 1, Y: 1, Threads: 1025}, "no block can have"},
		{sound, driver.Grid{X: 0, Y: 1, Threads: 32}, "no grid can have"},
		{sound, driver.Grid{X: 1, Y: 1 << 16, Threads: 32}, "no grid can have"},
		{sound, driver.Grid{X: 1, Y: 1, Threads: 32, DynamicShared: 95<<10 + 1}, "a block can have 101376"},
		{bounded, driver.Cover(1, 65), "launch bounds"},
		{strings.Replace(sound, "k_scalars[4]", "k_scalars[8]", 1), driver.Cover(1, 1), "argument 2 has 4 bytes, not 8"},
		{header + ".entry k() {}", driver.Cover(1, 1), "3 arguments for 0 parameters"},
	} {
		_, err := execute(NewCard(86), c.code, c.grid, nil, 0)
		wantError(t, err, c.want)
	}
}

func TestMemoryIsAccountedFor(t *testing.T) {
	card := NewCard(61)
	card.Memory = 1000
	q := &queue{card: card}
	first, err := q.Alloc(600)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := q.Alloc(401); !errors.Is(err, driver.ErrOutOfMemory) {
		t.Errorf("allocating past the card's memory gives %v", err)
	}
	wantError(t, q.Write(first, 599, []byte{1, 2}), "out of bounds")
	wantError(t, q.Close(), "never freed")
	first.Free()
	wantError(t, q.Zero(first, 4), "not allocated")
	if free, _ := q.Available(); free != 1000 || card.PeakMemory() != 600 {
		t.Errorf("%d bytes are free after a peak of %d", free, card.PeakMemory())
	}
}

func TestWorkMayNotOverwriteACopyUnderWay(t *testing.T) {
	q := gputest.Open(t, NewCard(61))
	source := gputest.Alloc(t, q, 8)
	r, err := q.NewReadback(4)
	if err != nil {
		t.Fatal(err)
	}
	wantError(t, r.Start(source, 0, 8), "room for 4")
	if err := errors.Join(r.Start(source, 0, 4), q.Zero(source, 4)); err != nil {
		t.Fatal(err)
	}
	wantError(t, r.Start(source, 0, 4), "before the wait")
	_, err = r.Wait()
	wantError(t, err, "changed while it was being copied")
	_, err = r.Wait()
	wantError(t, err, "never started")
}
