// Package isa names the instruction sets that the CPU kernels are written for.
package isa

import (
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sys/cpu"
)

// A Level is a family of kernels. Within one, a kernel that needs a further
// extension (VNNI, IFMA, SHA-NI, DotProd) checks for it and steps down.
type Level string

// The levels.
const (
	AVX512  Level = "avx512"  // F, BW, DQ and VL
	AVXVNNI Level = "avxvnni" // AVX2, with 256-bit VNNI for the episode
	AVX2    Level = "avx2"
	NEON    Level = "neon"
	Generic Level = "generic" // portable Go
)

// Levels lists every level, best first.
func Levels() []Level { return []Level{AVX512, AVXVNNI, AVX2, NEON, Generic} }

// Supported reports whether this build can run the level on this processor.
func (l Level) Supported() bool {
	x := &cpu.X86
	switch l {
	case AVX512:
		return AVX2.Supported() && x.HasAVX512F && x.HasAVX512BW && x.HasAVX512DQ && x.HasAVX512VL
	case AVXVNNI:
		return AVX2.Supported() && x.HasAVXVNNI
	case AVX2:
		return hasAssembly && runtime.GOARCH == "amd64" && x.HasAVX2 && x.HasBMI1 && x.HasBMI2 && x.HasPOPCNT
	case NEON:
		return hasAssembly && runtime.GOARCH == "arm64"
	default:
		return l == Generic
	}
}

// IsAVX2 reports whether the level's vectors are those of AVX2.
func (l Level) IsAVX2() bool { return l == AVX2 || l == AVXVNNI }

// Choose returns the named level, or the best supported one for "auto".
func Choose(name string) (Level, error) {
	supported := slices.DeleteFunc(Levels(), func(l Level) bool { return !l.Supported() })
	switch {
	case name == "auto":
		return supported[0], nil
	case slices.Contains(supported, Level(name)):
		return Level(name), nil
	}
	return "", fmt.Errorf("this processor cannot run %s kernels: it has %v", name, supported)
}
