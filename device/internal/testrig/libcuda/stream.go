//go:build linux

package main

import (
	"bytes"
	"slices"
)

// A stream holds its work until the host waits for that work, or for something
// that is ordered after it.
type stream struct {
	named
	pending []*step
	done    int
}

// A mark is a place in a stream. The zero mark has always been reached.
type mark struct {
	stream   *stream
	position int
}

type step struct {
	after mark
	run   func(inContext) // on the thread that waits; nil if the step only waits
	// spare is what a copy in another stream has read, with nothing to keep it
	// apart from this step.
	spare []snapshot
}

// A snapshot is device memory, and what it once held.
type snapshot struct{ memory, held []byte }

func snap(memory []byte) snapshot { return snapshot{memory, bytes.Clone(memory)} }

type event struct {
	named
	mark
	blocking bool
}

func (s *stream) queue(run func(inContext)) { s.pending = append(s.pending, &step{run: run}) }

func (s *stream) end() mark { return mark{s, s.done + len(s.pending)} }

func (c inContext) reach(m mark) {
	for s := m.stream; s != nil && s.done < m.position; {
		next := s.pending[0]
		s.pending, s.done = s.pending[1:], s.done+1
		c.reach(next.after)
		if next.run != nil {
			next.run(c)
		}
		for _, read := range next.spare {
			c.requireOfWork(bytes.Equal(read.memory, read.held), launchFailed, "work overwrites memory that another stream is copying")
		}
	}
}

// protect has the work that may overlap a copy checked for writing what it reads.
func (c inContext) protect(memory []byte, reader *stream) {
	read := snap(memory)
	for _, s := range c.streams {
		for _, overlapping := range s.pending {
			if s == reader || overlapping.after.stream != nil {
				break
			}
			overlapping.spare = append(overlapping.spare, read)
		}
	}
}

// requireOfWork is require for queued work, whose failure is sticky.
func (c inContext) requireOfWork(holds bool, r result, format string, args ...any) {
	if !holds {
		c.lost.Store(r)
	}
	require(holds, r, format, args...)
}

func (c inContext) CtxSynchronize() {
	blocking := c.card.flags&constant("CU_CTX_SCHED_MASK") == constant("CU_CTX_SCHED_BLOCKING_SYNC")
	require(blocking, notSupported, "the wait would spin")
	// Their order is unspecified, and the oldest first would hide a missing wait.
	for _, s := range slices.Backward(c.streams) {
		c.reach(s.end())
	}
}

func (c inContext) StreamCreate(result pointer, flags uint32) {
	require(flags&^constant("CU_STREAM_NON_BLOCKING") == 0, invalidValue, "the flags are %#x", flags)
	s := new(stream)
	c.create(result, s)
	c.streams = append(c.streams, s)
}

// StreamDestroy leaves the stream's work to be done.
func (c inContext) StreamDestroy(s *stream) { delete(c.objects, s.handle) }

func (c inContext) StreamWaitEvent(s *stream, e *event, flags uint32) {
	require(flags == constant("CU_EVENT_WAIT_DEFAULT"), invalidValue, "the flags are %#x", flags)
	s.pending = append(s.pending, &step{after: e.mark})
}

func (c inContext) EventCreate(result pointer, flags uint32) {
	blocking := constant("CU_EVENT_BLOCKING_SYNC")
	require(flags&^(blocking|constant("CU_EVENT_DISABLE_TIMING")) == 0, invalidValue, "the flags are %#x", flags)
	c.create(result, &event{blocking: flags&blocking != 0})
}

func (c inContext) EventRecord(e *event, s *stream) { e.mark = s.end() }

func (c inContext) EventSynchronize(e *event) {
	require(e.blocking, notSupported, "the wait would spin")
	c.reach(e.mark)
}

func (c inContext) EventDestroy(e *event) { delete(c.objects, e.handle) }
