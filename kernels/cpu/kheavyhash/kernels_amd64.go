//go:build !purego

package kheavyhash

import (
	"golang.org/x/sys/cpu"

	"btxminer/internal/base/isa"
)

func kernelsFor(level isa.Level) kernels {
	switch {
	case level == isa.AVX512 && cpu.X86.HasAVX512VNNI:
		return kernels{spongeAVX512, onQuads(mixVNNI)}
	case level == isa.AVX512:
		return kernels{spongeAVX512, onQuads(mixAVX512)}
	case level.IsAVX2():
		return kernels{spongeAVX2, onQuads(mixAVX2)}
	}
	return portableKernels()
}

func onQuads(mix func(*Quads, *hashes)) func(*Job, *hashes) {
	return func(job *Job, h *hashes) { mix(&job.Matrix, h) }
}
