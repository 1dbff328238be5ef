package m31

import (
	"context"
	"slices"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	reference "btxminer/internal/rules/pow/m31"
	"btxminer/kernels/cpu/sha256x"
)

// pairHash returns the kernel that hashes two attempts' words side by side, if there is one.
// A transcript is 2,049 blocks, and one alone leaves the SHA unit waiting for its own results.
func (j *Job) pairHash() (sha256x.Kernel, bool) {
	kernel := j.hash
	if kernel == sha256x.AVX512 {
		kernel = sha256x.SHANI
	}
	return kernel, j.puzzle.Rule == reference.Transcript && kernel.Width() == 2 && kernel.Supported()
}

// Batch is the number of nonces that Search takes at once.
func (j *Job) Batch() int {
	if _, paired := j.pairHash(); paired {
		return 2
	}
	return 1
}

// Search calls found for each of the nonces, gated or not, whose digest meets the target.
func (w *Worker) Search(ctx context.Context, job *Job, nonces []uint64, target pow.Number, found func(pow.Hit)) error {
	size := job.puzzle.WordBytes()
	padded := (size + 8 + sha256x.BlockSize) / sha256x.BlockSize * sha256x.BlockSize
	if len(w.words) != job.Batch()*padded {
		w.words = make([]byte, job.Batch()*padded)
	}
	for batch := range slices.Chunk(nonces, job.Batch()) {
		for i, nonce := range batch {
			words := w.words[i*padded:][:size]
			if err := w.Words(ctx, job, nonce, words); err != nil {
				return err
			}
			sha256x.Pad(words)
		}
		var sums [2][sha256x.Size]byte
		if kernel, _ := job.pairHash(); len(batch) == 2 {
			kernel.Sum(sums[:], w.words, padded/sha256x.BlockSize)
		} else {
			sums[0] = btx.Sum(w.words[:size])
		}
		for i, nonce := range batch {
			if digest := job.puzzle.Seal(nonce, btx.Sum(sums[i][:])); digest.Meets(target) {
				found(pow.Hit{Nonce: nonce, Digest: digest})
			}
		}
	}
	return nil
}
