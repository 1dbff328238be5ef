package gpu

import (
	"fmt"

	"btxminer/device"
	"btxminer/device/internal/driver"
)

// A Buffer is device memory that grows on demand. The zero value is empty, and
// one that is in use must not be copied.
type Buffer struct{ driver.Buffer }

// Size is the room in the buffer, in bytes.
func (b *Buffer) Size() int {
	if b.Buffer == nil {
		return 0
	}
	return b.Buffer.Size()
}

// Reserve makes b hold at least so many bytes. Growing loses its contents.
func (s *Session) Reserve(b *Buffer, bytes int) error {
	if bytes <= b.Size() {
		return nil
	}
	if uint64(bytes) > s.Facts.MaxBuffer {
		return fmt.Errorf("%w: it needs a buffer of %s and the driver allows %s",
			device.ErrUnfit, Mebibytes(uint64(bytes)), Mebibytes(s.Facts.MaxBuffer))
	}
	if err := s.Free(b); err != nil {
		return err
	}
	memory, err := s.Queue.Alloc(bytes)
	if err != nil {
		return fmt.Errorf("allocating %s of the card's %s: %w", Mebibytes(uint64(bytes)), Mebibytes(s.Facts.Memory), err)
	}
	b.Buffer, s.buffers[b] = memory, struct{}{}
	return nil
}

// Upload makes b hold data.
func (s *Session) Upload(b *Buffer, data []byte) error {
	if err := s.Reserve(b, len(data)); err != nil {
		return err
	}
	return s.Queue.Write(b.Buffer, 0, data)
}

// Free empties b once queued work is done with it.
func (s *Session) Free(b *Buffer) error {
	if b.Buffer == nil {
		return nil
	}
	err := s.Queue.Finish()
	b.Free()
	b.Buffer = nil
	delete(s.buffers, b)
	return err
}

// Budget is the memory that the algorithm can have in all, counting what it holds.
func (s *Session) Budget() (uint64, error) {
	bytes, err := s.Queue.Available()
	for b := range s.buffers {
		bytes += uint64(b.Size())
	}
	return bytes, err
}

// FreeAll releases every buffer and readback. The queue must be empty.
func (s *Session) FreeAll() {
	for b := range s.buffers {
		b.Free()
		b.Buffer = nil
	}
	for r := range s.readbacks {
		r.host.Free()
		*r = Readback{}
	}
	clear(s.buffers)
	clear(s.readbacks)
}

// A Readback is host memory for one copy at a time, and grows on demand. The
// zero value is empty, and one that is in use must not be copied.
type Readback struct {
	host    driver.Readback
	room    int
	pending bool
}

// Read queues a copy from src that follows all the work queued so far. Later
// work runs beside it, and must not write those bytes until r.wait returns.
func (s *Session) Read(r *Readback, src *Buffer, offset, bytes int) error {
	if bytes > r.room {
		host, err := s.Queue.NewReadback(bytes)
		if err != nil {
			return fmt.Errorf("allocating %s for results: %w", Mebibytes(uint64(bytes)), err)
		}
		if r.host != nil {
			r.host.Free()
		}
		r.host, r.room, s.readbacks[r] = host, bytes, struct{}{}
	}
	err := r.host.Start(src.Buffer, offset, bytes)
	r.pending = err == nil
	return err
}

// Wait blocks for the copy. Its bytes stay valid until the next read into r.
func (r *Readback) Wait() ([]byte, error) {
	r.pending = false
	return r.host.Wait()
}

func Mebibytes(bytes uint64) string { return fmt.Sprintf("%d MiB", (bytes+1<<20-1)>>20) }
