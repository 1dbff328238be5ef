package gpu_test

import (
	"syscall"
	"testing"

	"btxminer/device/internal/testrig/devicetest"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/ptx"
)

func TestEveryCallIsOnOneThread(t *testing.T) {
	threads := map[int]bool{}
	card := &gputest.FaultyCard{Device: ptx.NewCard(61), Called: func(string) { threads[syscall.Gettid()] = true }}
	e := openEngine(t, card)
	for range 4 {
		t.Run("from another goroutine", func(t *testing.T) { devicetest.SameAsReference(t, e, tinyPuzzle(), 2) })
	}
	if len(threads) != 1 || threads[syscall.Gettid()] {
		t.Errorf("the driver was called on the threads %v, and the test runs on %d", threads, syscall.Gettid())
	}
}
