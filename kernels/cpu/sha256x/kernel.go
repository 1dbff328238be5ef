// Package sha256x hashes many messages at once with SHA-256. Nothing in it
// allocates, and all of it is safe for concurrent use.
package sha256x

//go:generate go run -C ../../_asm ./sha256x sum_avx512
//go:generate go run -C ../../_asm ./sha256x sum_avx2
//go:generate go run -C ../../_asm ./sha256x sum_shani

import (
	"github.com/klauspost/cpuid/v2"
	"golang.org/x/sys/cpu"

	"btxminer/internal/base/isa"
)

// A Kernel is one way to compute SHA-256. Its methods need it to be Supported.
type Kernel uint8

// The kernels.
const (
	Generic Kernel = iota // portable Go
	SHA2                  // arm64's SHA-2 instructions, two messages interleaved
	AVX2                  // eight lanes
	SHANI                 // x86's SHA extensions, two messages interleaved
	AVX512                // two vectors of 16 lanes
)

// MaxWidth is a multiple of every kernel's Width.
const MaxWidth = 32

// Kernels lists every kernel.
func Kernels() []Kernel { return []Kernel{AVX512, SHANI, AVX2, SHA2, Generic} }

// Best returns the fastest kernel of a supported level.
func Best(level isa.Level) Kernel {
	switch {
	case level == isa.AVX512:
		return AVX512
	case level.IsAVX2() && SHANI.Supported():
		return SHANI
	case level.IsAVX2():
		return AVX2
	case level == isa.NEON && SHA2.Supported():
		return SHA2
	}
	return Generic
}

// Supported reports whether this build can run the kernel on this processor.
func (k Kernel) Supported() bool {
	switch k {
	case AVX512:
		return isa.AVX512.Supported()
	case SHANI:
		return isa.AVX2.Supported() && cpuid.CPU.Has(cpuid.SHA)
	case AVX2:
		return isa.AVX2.Supported()
	case SHA2:
		return isa.NEON.Supported() && cpu.ARM64.HasSHA2
	default:
		return k == Generic
	}
}

// Width is the number of messages that the kernel hashes at once.
func (k Kernel) Width() int { return [...]int{Generic: 1, SHA2: 2, AVX2: 8, SHANI: 2, AVX512: 32}[k] }

func (k Kernel) String() string {
	return [...]string{Generic: "generic", SHA2: "sha2", AVX2: "avx2", SHANI: "sha-ni", AVX512: "avx512"}[k]
}
