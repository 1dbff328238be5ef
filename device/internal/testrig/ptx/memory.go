package ptx

import (
	"encoding/binary"
	"slices"
)

// A generic address is a window, the index of a region in it, and an offset.
// Regions lie so far apart that no overrun reaches the next.
const (
	windowShift = 60
	regionShift = 36
	maxRegions  = 1 << (windowShift - regionShift)
)

type window uint64

const (
	allocationWindow window = iota + 1
	variableWindow
	constWindow
	paramWindow
	sharedWindow
	localWindow
)

// junk fills memory that nothing has written, so that relying on it shows.
const junk = 0xa5

func fillWithJunk(data []byte) {
	for n := copy(data, []byte{junk}); n < len(data); n *= 2 {
		copy(data[n:], data[:n])
	}
}

// A region is an allocation, a variable or a kernel's parameter.
type region struct {
	name string
	data []byte
	// untouched marks the pages that are still owed their junk, so that a huge
	// allocation costs only what is used of it. It is nil if none ever was.
	untouched []bool
}

const pageBytes = 64 << 10

func newAllocation(size int) *region {
	r := &region{name: "a buffer", data: make([]byte, size)}
	if size <= 16*pageBytes {
		fillWithJunk(r.data)
	} else {
		r.untouched = slices.Repeat([]bool{true}, (size+pageBytes-1)/pageBytes)
	}
	return r
}

// bytes returns a part of the region, which the caller has found to be in bounds.
func (r *region) bytes(offset, size uint64) []byte {
	if r.untouched != nil {
		r.touch(offset, size)
	}
	return r.data[offset:][:size]
}

func (r *region) touch(offset, size uint64) {
	for page := offset / pageBytes; page*pageBytes < offset+size; page++ {
		if r.untouched[page] {
			r.untouched[page] = false
			fillWithJunk(r.data[page*pageBytes : min((page+1)*pageBytes, uint64(len(r.data)))])
		}
	}
}

func regionAddress(w window, index int) uint64 {
	return uint64(w)<<windowShift | uint64(index)<<regionShift
}

func (w window) space() space {
	return [16]space{
		allocationWindow: globalSpace, variableWindow: globalSpace, constWindow: constSpace,
		paramWindow: paramSpace, sharedWindow: sharedSpace, localWindow: localSpace,
	}[w]
}

// genericBase returns what cvta adds to an address of a space. Its low half is
// not zero, so that truncating a generic address is no substitute.
func genericBase(sp space) uint64 {
	switch sp {
	case sharedSpace:
		return regionAddress(sharedWindow, 0) + 1<<30
	case localSpace:
		return regionAddress(localWindow, 0) + 1<<30
	default:
		return 0
	}
}

// A use is what an instruction does with memory.
type use uint8

const (
	reads    use = 1 << iota
	writes       // with reads, an atomic update
	strong       // atomic or volatile: it does not race with its like
	deferred     // the write of a cp.async
	byWarp       // on behalf of other lanes

	warpRead = reads | byWarp
)

// locate checks an access by the warp's current lane and returns its bytes.
func (w *warp) locate(sp space, address, size uint64, u use) []byte {
	if address&(size-1) != 0 {
		failf("misaligned access of %d bytes at %#x", size, address)
	}
	if sp == genericSpace {
		sp = window(address >> windowShift).space()
		address -= genericBase(sp)
	}
	switch sp {
	case sharedSpace:
		w.banks.note(w.lane, address)
		return w.shared.access(w.thread(w.lane), address, size, u)
	case localSpace:
		frame := w.kernel.frameBytes
		if address >= frame || size > frame-address {
			failf("out of bounds: %d bytes at %d of %d bytes of local memory", size, int64(address), frame)
		}
		return w.frames[uint64(w.lane)*frame+address:][:size]
	default:
		return w.inRegion(sp, address, size, u)
	}
}

func (l *launch) inRegion(sp space, address, size uint64, u use) []byte {
	win, index, offset := window(address>>windowShift), address>>regionShift%maxRegions, address%(1<<regionShift)
	if index >= uint64(len(l.regions[win])) || l.regions[win][index] == nil {
		failf("out of bounds: nothing is allocated at %#x", address)
	}
	r := l.regions[win][index]
	if own := win.space(); own != sp || own != globalSpace && u&writes != 0 {
		failf("%s is .%s memory", r.name, own)
	}
	if offset+size > uint64(len(r.data)) {
		failf("out of bounds: %d bytes at offset %d of %s, which has %d", size, offset, r.name, len(r.data))
	}
	if win <= variableWindow {
		l.tally.bytesRead += size * bit(u&reads != 0)
		l.tally.bytesWritten += size * bit(u&writes != 0)
	}
	return r.bytes(offset, size)
}

func getUint(b []byte, size uint64) uint64 {
	switch size {
	case 4:
		return uint64(binary.LittleEndian.Uint32(b))
	case 8:
		return binary.LittleEndian.Uint64(b)
	case 2:
		return uint64(binary.LittleEndian.Uint16(b))
	default:
		return uint64(b[0])
	}
}

func putUint(b []byte, size, v uint64) {
	switch size {
	case 4:
		binary.LittleEndian.PutUint32(b, uint32(v))
	case 8:
		binary.LittleEndian.PutUint64(b, v)
	case 2:
		binary.LittleEndian.PutUint16(b, uint16(v))
	default:
		b[0] = byte(v)
	}
}
