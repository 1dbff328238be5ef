package memory

import (
	"fmt"
	"math"
	"unsafe"
)

// hugePage is the size of a transparent huge page on amd64 and most of arm64.
const hugePage = 2 << 20

// A Buffer is zeroed, page-aligned memory outside the Go heap, in huge pages
// where the system has them. The collector neither scans nor frees it, so it
// must hold no pointers and must be freed.
type Buffer struct {
	mapping, bytes []byte
}

// Allocate returns a buffer of size bytes. Systems promise more than they
// have, so call Check first.
func Allocate(size Size) (*Buffer, error) {
	if size == 0 {
		return &Buffer{}, nil
	}
	if size > math.MaxInt-hugePage {
		return nil, fmt.Errorf("cannot allocate %s: it exceeds the address space", size)
	}
	slack := 0
	if size >= hugePage {
		slack = hugePage // room to start on a huge page's boundary
	}
	mapping, err := reserve(int(size) + slack)
	if err != nil {
		return nil, fmt.Errorf("cannot allocate %s: %w", size, err)
	}
	bytes := mapping
	if slack > 0 {
		bytes = mapping[-uintptr(unsafe.Pointer(&mapping[0]))%hugePage:]
		PreferHugePages(bytes)
	}
	return &Buffer{mapping, bytes[:size:size]}, nil
}

// Bytes returns the buffer's memory, which is valid until Free.
func (b *Buffer) Bytes() []byte { return b.bytes }

// Free returns the memory to the system. It does nothing to a nil or freed buffer.
func (b *Buffer) Free() error {
	if b == nil || b.mapping == nil {
		return nil
	}
	mapping := b.mapping
	*b = Buffer{}
	return release(mapping)
}

// View returns the same memory as elements of type T, which must hold no
// pointers. Bytes past the last whole element are left out.
func View[T any](bytes []byte) []T {
	first := (*T)(unsafe.Pointer(unsafe.SliceData(bytes)))
	return unsafe.Slice(first, uintptr(len(bytes))/unsafe.Sizeof(*first))
}
