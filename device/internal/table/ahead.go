package table

// A Rotator is a Store that can be filled while the device searches. It is given
// places past a whole table too, for the first elements of the next height's.
type Rotator interface {
	Store
	// Rotate numbers the places anew, so that place n is the first and those before
	// it come last. Nothing is copied.
	Rotate(n uint32)
}

// aheadSpare is the memory that the next table leaves to a display and to other
// programs, or half of what the present table leaves if that is less.
const aheadSpare = 512 << 20

// Ahead returns the elements of the next height that have a place and are not yet
// built. Element i belongs in the store's place N + i.
func (t *Table) Ahead() (first, end uint32) {
	if t.built < t.n {
		return 0, 0
	}
	return t.builtAhead, t.roomAhead
}

// BuiltAhead notes that the store has the next height's elements up to end.
func (t *Table) BuiltAhead(end uint32) { t.builtAhead = end }

// mostAhead is how many elements of the next height are allowed beside a whole table.
func (t *Table) mostAhead(room uint64) uint64 {
	if _, can := t.store.(Rotator); !can || t.limit != whole {
		return 0
	}
	table := uint64(t.n) * ElementBytes
	left := room - table
	left -= min(left/2, aheadSpare)
	if t.options.Cap > 0 {
		left = min(left, uint64(t.options.Cap)-table)
	}
	return min(left, table) / ElementBytes
}

// takeAhead makes what was built ahead the start of the table. The rest, and then
// the table after it, go over the one that has just expired.
func (t *Table) takeAhead(elements uint32) {
	if t.built = elements; elements > 0 {
		t.store.(Rotator).Rotate(t.n)
	}
}
