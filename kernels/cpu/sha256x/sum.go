package sha256x

import (
	"crypto/sha256"
	"encoding/binary"
	"unsafe"
)

// Sum hashes len(dst) messages that lie one after another in padded, each
// already padded to the given number of blocks. The two must not overlap.
func (k Kernel) Sum(dst [][Size]byte, padded []byte, blocks int) {
	state := Initial()
	k.Finish(flatten(dst), Size, &state, padded[:len(dst)*blocks*BlockSize], blocks)
}

// Finish is Sum from a midstate, for all the messages in padded. It writes
// digest i at dst[i*stride:], which may be inside the next messages to hash.
func (k Kernel) Finish(dst []byte, stride int, state *State, padded []byte, blocks int) {
	size, width := blocks*BlockSize, k.Width()
	count := len(padded) / size
	if count == 0 {
		return
	}
	_ = dst[(count-1)*stride:][Size-1]
	if count < width {
		for i := range count { // every lane hashes the same message
			k.sum(dst[i*stride:], 0, state, padded[i*size:], 0, blocks, 1)
		}
		return
	}
	k.sum(dst, stride, state, padded, size, blocks, count/width)
	if last := count - width; count%width != 0 { // the last group overlaps the one before
		k.sum(dst[last*stride:], stride, state, padded[last*size:], size, blocks, 1)
	}
}

// Counter sets dst[i] to the hash of prefix and first+i, a little-endian
// 64-bit counter. The prefix has at most 47 bytes, so that one block holds both.
func (k Kernel) Counter(dst [][Size]byte, prefix []byte, first uint64) {
	var blocks [2 * MaxWidth][BlockSize]byte
	if len(Pad(blocks[0][:copy(blocks[0][:], prefix)+8])) > BlockSize {
		panic("sha256x: the prefix and the counter do not fit one block")
	}
	for i := range min(len(dst), len(blocks)) {
		blocks[i] = blocks[0]
	}
	for len(dst) > 0 {
		count := min(len(dst), len(blocks))
		for i := range count {
			binary.LittleEndian.PutUint64(blocks[i][len(prefix):], first+uint64(i))
		}
		k.Sum(dst[:count], flatten(blocks[:]), 1)
		dst, first = dst[count:], first+uint64(count)
	}
}

// maxPiece is the longest piece that DoubleSum pads to 17 blocks.
const maxPiece = 17*BlockSize - 10

// DoubleSum cuts data into len(dst) pieces of equal length, and sets dst[i] to
// SHA-256 applied twice to tag and piece i. If pieces have at least Size bytes,
// dst may start where data does, so a Merkle level can replace the one below it.
func (k Kernel) DoubleSum(dst [][Size]byte, tag byte, data []byte) {
	if len(dst) == 0 {
		return
	}
	piece := len(data) / len(dst)
	if piece > maxPiece {
		doubleSumLong(dst, tag, data, piece)
		return
	}
	var messages [MaxWidth * (maxPiece + 10)]byte
	var digests [MaxWidth][BlockSize]byte
	size := len(Pad(messages[:1+piece]))
	for i := range MaxWidth {
		Pad(messages[i*size:][:1+piece])[0] = tag
		Pad(digests[i][:Size])
	}
	for state := Initial(); len(dst) > 0; {
		count := min(len(dst), MaxWidth)
		for i := range count {
			copy(messages[i*size+1:], data[i*piece:][:piece])
		}
		k.Finish(flatten(digests[:]), BlockSize, &state, messages[:count*size], size/BlockSize)
		k.Sum(dst[:count], flatten(digests[:]), 1)
		dst, data = dst[count:], data[count*piece:]
	}
}

func doubleSumLong(dst [][Size]byte, tag byte, data []byte, piece int) {
	var first [Size]byte
	for i := range dst {
		hash := sha256.New()
		hash.Write([]byte{tag})
		hash.Write(data[i*piece:][:piece])
		dst[i] = sha256.Sum256(hash.Sum(first[:0]))
	}
}

func flatten[T [Size]byte | [BlockSize]byte](arrays []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(arrays))), len(arrays)*int(unsafe.Sizeof(arrays[0])))
}
