package autolykos

import "math/bits"

// An Element is an entry of the table, a number below 2^248, or a sum of such.
// Its least significant word comes first.
type Element [4]uint64

func (e *Element) add(x *Element) {
	var carry uint64
	e[0], carry = bits.Add64(e[0], x[0], 0)
	e[1], carry = bits.Add64(e[1], x[1], carry)
	e[2], carry = bits.Add64(e[2], x[2], carry)
	e[3], _ = bits.Add64(e[3], x[3], carry)
}

func addUpPortable(table []Element, indexes, _ *picks) (sum Element) {
	for _, index := range indexes {
		sum.add(&table[index])
	}
	return sum
}

// An element's message is one word with its index and the height, and then the
// numbers below 1024 as big-endian words.
const elementWords = 1 + 1024

// elementTail is the 64 blocks of that message after the first.
type elementTail [64 * blockWords]uint64

// fill writes the constant words of the message.
func (t *elementTail) fill(head *block) {
	for w := 1; w < elementWords; w++ {
		word := bits.ReverseBytes64(uint64(w - 1))
		if w >= blockWords {
			t[w-blockWords] = word
			continue
		}
		for i := range Batch {
			head[w][i] = word
		}
	}
}

// Fill computes consecutive elements of a height's table, from index first.
func (h *Hasher) Fill(elements []Element, height, first uint32) {
	fetch := h.fetcher(height, nil)
	for i := range elements {
		fetch.element(first+uint32(i), &elements[i])
	}
	fetch.finish()
}

// A fetcher copies elements from a table, and computes those that it
// lacks a whole batch at a time.
type fetcher struct {
	*Hasher
	height  uint32
	table   []Element
	waiting [Batch]*Element
	count   int
}

func (h *Hasher) fetcher(height uint32, table []Element) fetcher {
	return fetcher{Hasher: h, height: height, table: table}
}

// element sets *to, at the latest by the time that finish returns.
func (f *fetcher) element(index uint32, to *Element) {
	if int(index) < len(f.table) {
		*to = f.table[index]
		return
	}
	f.elementMessage[0][f.count] = bits.ReverseBytes64(uint64(index)<<32 | uint64(f.height))
	f.waiting[f.count] = to
	if f.count++; f.count == Batch {
		f.finish()
	}
}

func (f *fetcher) finish() {
	if f.count == 0 {
		return
	}
	f.hash(&f.elementMessage, &f.tail, 8*elementWords, &f.elementDigests)
	for i, element := range f.waiting[:f.count] {
		for w := range element {
			element[w] = bits.ReverseBytes64(f.elementDigests[3-w][i])
		}
		element[3] &= 1<<56 - 1 // drops the digest's first byte
	}
	f.count = 0
}
