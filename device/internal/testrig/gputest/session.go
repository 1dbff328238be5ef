package gputest

import (
	"encoding/binary"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
)

// OpenSession returns a session on the test's own thread.
func OpenSession(t testing.TB, hardware driver.Device, options gpu.Options) *gpu.Session {
	t.Helper()
	s := gpu.NewSession(Open(t, hardware), hardware.Facts(), options)
	t.Cleanup(func() {
		if err := s.Drain(); err != nil {
			t.Error(err)
		}
		s.FreeAll()
	})
	return s
}

// ReadWord returns a word of a buffer, once the queued work is done.
func ReadWord(t *testing.T, s *gpu.Session, b *gpu.Buffer, index int) uint32 {
	t.Helper()
	var host gpu.Readback
	if err := s.Read(&host, b, 4*index, 4); err != nil {
		t.Fatal(err)
	}
	word, err := host.Wait()
	if err != nil {
		t.Fatal(err)
	}
	return binary.LittleEndian.Uint32(word)
}
