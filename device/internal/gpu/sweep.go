package gpu

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"btxminer/device/internal/driver"
	"btxminer/internal/rules/pow"
)

const (
	SweepCapacity = 4096    // records in an output
	sweepHeader   = 16      // bytes before the records
	SweepMost     = 1 << 30 // nonces in a launch, whose thread index is a u32
)

// A Sweeper runs a kernel that tries one nonce in each thread and reports the
// few that pass, as sweep.h lays out. It loses none, however many pass.
type Sweeper struct {
	session *Session
	Kernel  driver.Kernel
	threads int
	words   int // in a record, after the index
	Tuner   *Tuner
	// Two slots serve the pipeline, and the third repeats a part that overflowed.
	slots [3]struct {
		out  Buffer
		host Readback
	}
}

// A Sweep is one search with a sweeper's kernel.
type Sweep struct {
	Span    pow.Span
	Scalars []uint32  // those after the Sweep
	Buffers []*Buffer // those after the output
	// Report takes each nonce that passed, in ascending order, with the
	// little-endian words that the kernel recorded.
	Report func(nonce uint64, payload []byte)
	// SideWork, if set, is asked what else each launch of so many nonces is to do.
	SideWork func(nonces int) SideWork
}

// SideWork is more groups in a sweep's launch. Their arguments follow the sweep's.
type SideWork struct {
	Groups  int
	Scalars []uint32
	Buffer  *Buffer
}

// NewSweeper returns a sweeper for a kernel whose first buffer is the output.
func (s *Session) NewSweeper(kernel driver.Kernel, threads, payloadWords int) *Sweeper {
	tuner := s.NewTuner(threads*max(1, s.Facts.Units), SweepMost)
	return &Sweeper{session: s, Kernel: kernel, threads: threads, words: payloadWords, Tuner: tuner}
}

// Batch is the number of nonces in a launch of the right length.
func (w *Sweeper) Batch() int { return w.Tuner.Size }

// Run sweeps the span and returns how many of its nonces, from the first on,
// have been tried and reported.
func (w *Sweeper) Run(ctx context.Context, job Sweep) (uint64, error) {
	return w.session.Run(ctx, Pipeline{
		Tuner: w.Tuner,
		Start: func(p Part) error { return w.start(job, p) },
		Wait:  w.wait,
		Use:   func(p Part, out []byte) error { return w.collect(ctx, job, p, out) },
	}, job.Span.Count)
}

func (w *Sweeper) recordBytes() int { return 4 + 4*w.words }

func (w *Sweeper) start(job Sweep, p Part) error {
	s, slot := w.session, &w.slots[p.Slot]
	if err := s.Reserve(&slot.out, sweepHeader+SweepCapacity*w.recordBytes()); err != nil {
		return err
	}
	if err := s.Queue.Zero(slot.out.Buffer, sweepHeader); err != nil {
		return err
	}
	first := job.Span.First + p.First
	scalars := append([]uint32{uint32(first), uint32(first >> 32), uint32(p.Count), SweepCapacity}, job.Scalars...)
	buffers := append([]*Buffer{&slot.out}, job.Buffers...)
	grid := driver.Cover(p.Count, w.threads)
	if job.SideWork != nil {
		side := job.SideWork(p.Count)
		grid.X, scalars, buffers = grid.X+side.Groups, append(scalars, side.Scalars...), append(buffers, side.Buffer)
	}
	if err := s.Launch(w.Kernel, grid, scalars, buffers...); err != nil {
		return err
	}
	return s.Read(&slot.host, &slot.out, 0, slot.out.Size())
}

func (w *Sweeper) wait(p Part) ([]byte, error) { return w.slots[p.Slot].host.Wait() }

// collect reports a part's records. It trusts no number that the device wrote.
func (w *Sweeper) collect(ctx context.Context, job Sweep, p Part, out []byte) error {
	passed := int(binary.LittleEndian.Uint32(out))
	if passed > p.Count {
		return fmt.Errorf("%s gave a wrong result: %d of %d nonces passed", w.Kernel.Name(), passed, p.Count)
	}
	if passed > 0 {
		// A launch of this size should half fill the output.
		size := int(min(uint64(p.Count)*(SweepCapacity/2)/uint64(passed), SweepMost))
		w.Tuner.Shrink(size)
		if passed > SweepCapacity {
			return w.repeat(ctx, job, p, size)
		}
	}
	index := binary.LittleEndian.Uint32
	records := slices.Collect(slices.Chunk(out[sweepHeader:][:passed*w.recordBytes()], w.recordBytes()))
	slices.SortFunc(records, func(a, b []byte) int { return cmp.Compare(index(a), index(b)) })
	for i, record := range records {
		if int(index(record)) >= p.Count || i > 0 && index(record) == index(records[i-1]) {
			return fmt.Errorf("%s gave a wrong result: a stray report of nonce %d of %d", w.Kernel.Name(), index(record), p.Count)
		}
	}
	for _, record := range records {
		job.Report(job.Span.First+p.First+uint64(index(record)), record[4:])
	}
	return nil
}

// repeat sweeps a part that overflowed again, in pieces of the given size.
func (w *Sweeper) repeat(ctx context.Context, job Sweep, whole Part, size int) error {
	for offset := 0; offset < whole.Count; offset += size {
		if err := ctx.Err(); err != nil {
			return err
		}
		piece := Part{whole.First + uint64(offset), min(size, whole.Count-offset), len(w.slots) - 1}
		if err := w.start(job, piece); err != nil {
			return err
		}
		out, err := w.wait(piece)
		if err != nil {
			return err
		}
		if err := w.collect(ctx, job, piece, out); err != nil {
			return err
		}
	}
	return nil
}
