package sha256x

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// counts lie on both sides of every kernel's width.
func counts() []int { return []int{0, 1, 2, 3, 7, 8, 9, 31, 32, 33, 70} }

func eachKernel[T interface {
	testing.TB
	Run(string, func(T)) bool
}](t T, test func(T, Kernel)) {
	for _, k := range Kernels() {
		t.Run(k.String(), func(t T) {
			if !k.Supported() {
				t.Skipf("this processor has no %s", k)
			}
			test(t, k)
		})
	}
}

func randomBytes(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{byte(n)}).Read(b) // never fails
	return b
}

func TestSumMatchesTheStandardLibrary(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernel) {
		for _, length := range []int{1, 55, 56, 64, 150} {
			for _, count := range counts() {
				var padded []byte
				var want [][Size]byte
				for message := range slices.Chunk(randomBytes(count*length), length) {
					padded, want = append(padded, Pad(message)...), append(want, sha256.Sum256(message))
				}
				got := make([][Size]byte, count+1)
				k.Sum(got[:count], padded, (length+8)/BlockSize+1)
				if !slices.Equal(got, append(want, [Size]byte{})) {
					t.Fatalf("%d messages of %d bytes: got %x, want %x and zeros", count, length, got, want)
				}
			}
		}
	})
}

func TestFinishStartsFromAMidstateAndLeavesGapsAlone(t *testing.T) {
	const count, stride = 35, 45
	head := randomBytes(BlockSize)
	state, want := Initial().After(head), make([]byte, count*stride)
	var tails []byte
	for i := range count {
		message := slices.Concat(head, randomBytes(i))
		digest := sha256.Sum256(message)
		copy(want[i*stride:], digest[:])
		tails = append(tails, Pad(message)[BlockSize:]...)
	}
	eachKernel(t, func(t *testing.T, k Kernel) {
		got := make([]byte, count*stride)
		if k.Finish(got, stride, &state, tails, 1); !slices.Equal(got, want) {
			t.Errorf("got %x, want %x", got, want)
		}
	})
}

func TestCounter(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernel) {
		for _, length := range []int{0, 33, 47} {
			for _, first := range []uint64{0, 1<<32 - 20, math.MaxUint64 - 20} {
				prefix, got := randomBytes(length), make([][Size]byte, 101)
				k.Counter(got, prefix, first)
				for i := range got {
					if want := sha256.Sum256(binary.LittleEndian.AppendUint64(prefix, first+uint64(i))); got[i] != want {
						t.Fatalf("prefix of %d bytes, counter %d+%d: got %x, want %x", length, first, i, got[i], want)
					}
				}
			}
		}
	})
}

func TestDoubleSumInPlace(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernel) {
		for _, piece := range []int{32, 54, 55, 64, 1024, maxPiece, maxPiece + 1} {
			for _, count := range []int{0, 1, 9, 33} {
				level := make([][Size]byte, count*(piece/Size+1))
				data := flatten(level)[:count*piece]
				copy(data, randomBytes(len(data)))
				var want [][Size]byte
				for p := range slices.Chunk(data, piece) {
					first := sha256.Sum256(append([]byte{7}, p...))
					want = append(want, sha256.Sum256(first[:]))
				}
				if k.DoubleSum(level[:count], 7, data); !slices.Equal(level[:count], want) {
					t.Fatalf("%d pieces of %d bytes: got %x, want %x", count, piece, level[:count], want)
				}
			}
		}
	})
}

func TestNothingAllocates(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernel) {
		allocations := testing.AllocsPerRun(1, func() {
			var digests [3][Size]byte
			var data [3 * 2048]byte
			k.Counter(digests[:], data[:33], 0)
			k.DoubleSum(digests[:], 0, data[:3*64])
			k.DoubleSum(digests[:], 0, data[:])
		})
		if allocations != 0 {
			t.Errorf("got %v allocations", allocations)
		}
	})
}

func benchmark(b *testing.B, blocks int, run func(Kernel)) {
	eachKernel(b, func(b *testing.B, k Kernel) {
		for b.Loop() {
			run(k)
		}
		b.ReportMetric(float64(b.N*blocks)/b.Elapsed().Seconds(), "blocks/s")
	})
}

func BenchmarkCounter(b *testing.B) {
	digests, prefix := make([][Size]byte, 512), randomBytes(33)
	benchmark(b, len(digests), func(k Kernel) { k.Counter(digests, prefix, 0) })
}

func BenchmarkDoubleSum(b *testing.B) {
	digests, data := make([][Size]byte, 256), randomBytes(256*1024)
	benchmark(b, 18*len(digests), func(k Kernel) { k.DoubleSum(digests, 0, data) })
}
