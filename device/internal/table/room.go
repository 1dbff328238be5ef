package table

import (
	"errors"

	"btxminer/internal/base/memory"
)

const (
	// hostSpare is left to the rest of the system, or half of all there is if
	// that is less.
	hostSpare memory.Size = 2e9
	// hostGuess stands in for the memory of a system that does not tell.
	hostGuess memory.Size = 2e9
)

// allocate gives the store the largest size that is allowed and that it takes.
func (t *Table) allocate() error {
	if err := t.resize(0, 0); err != nil {
		return err
	}
	size := uint64(t.n)
	t.limit = whole
	if most := uint64(max(t.options.Cap, 0)) / ElementBytes; t.options.Cap != 0 && most < size {
		size, t.limit = most, byCap
	}
	room, err := t.room()
	if err != nil {
		return err
	}
	if most := room / ElementBytes; most < size {
		size, t.limit = most, byMemory
	}
	// Drivers promise memory that they cannot give, as when a display holds some.
	for ahead, less := t.mostAhead(room), size/8+1; ahead > 0; ahead -= min(ahead, less) {
		if err := t.resize(t.n, uint32(ahead)); !errors.Is(err, ErrNoRoom) {
			return err
		}
	}
	for less := size/32 + 1; ; size -= min(size, less) {
		if err := t.resize(uint32(size), 0); size == 0 || !errors.Is(err, ErrNoRoom) {
			return err
		}
		t.limit = byMemory
	}
}

func (t *Table) resize(size, ahead uint32) error {
	t.size, t.built, t.touched, t.roomAhead, t.builtAhead = 0, 0, 0, 0, 0
	if err := t.store.Resize(size + ahead); err != nil {
		return err
	}
	t.size, t.roomAhead = size, ahead
	return nil
}

func (t *Table) room() (uint64, error) {
	room, err := t.store.Room()
	if t.options.HostMemory == nil {
		return room, err
	}
	available, known := t.options.HostMemory()
	if !known {
		available = hostGuess
	}
	spare := min(available/2, hostSpare)
	t.floor = spare / 2
	return min(room, uint64(available-spare)), err
}

// hostIsShort reports whether others have taken the memory that the table
// counted on. The system backs a page only when it is first written.
func (t *Table) hostIsShort() bool {
	if t.options.HostMemory == nil {
		return false
	}
	available, known := t.options.HostMemory()
	return known && available < t.floor
}
