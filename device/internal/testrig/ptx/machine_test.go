package ptx

import (
	"bytes"
	"testing"
)

func TestHugeAllocationsHoldJunkAndKeepWhatIsWritten(t *testing.T) {
	const size = 1<<30 + 5
	m := NewCard(61).NewMachine()
	base, err := m.Alloc(size)
	if err != nil {
		t.Fatal(err)
	}
	at := func(offset, length uint64) []byte {
		data, err := m.Memory(base+offset, length)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	at(pageBytes-1, 1)[0] = 7
	if got := at(pageBytes-2, 4); !bytes.Equal(got, []byte{junk, 7, junk, junk}) {
		t.Errorf("the end of a page holds %x", got)
	}
	if got := at(size-1, 1); got[0] != junk {
		t.Errorf("the last byte is %x", got)
	}
	_, err = m.Memory(base+size-1, 2)
	wantError(t, err, "out of bounds")
	m.Free(base)
	_, err = m.Memory(base, 1)
	wantError(t, err, "nothing is allocated")
}
