package logging

import (
	"bytes"
	"io"
	"time"
)

const (
	queueLines = 1024
	flushTime  = 300 * time.Millisecond
)

// A queue writes from a goroutine of its own. When a terminal or a disk stalls,
// it drops lines rather than stall the miner.
type queue struct {
	lines        chan []byte
	closed, done chan struct{}
}

func newQueue(w io.Writer) *queue {
	q := &queue{make(chan []byte, queueLines), make(chan struct{}), make(chan struct{})}
	go func() {
		defer close(q.done)
		for {
			select {
			case line := <-q.lines:
				_, _ = w.Write(line) // there is nowhere left to report it
			case <-q.closed:
				for len(q.lines) > 0 {
					_, _ = w.Write(<-q.lines)
				}
				return
			}
		}
	}()
	return q
}

func (q *queue) Write(line []byte) (int, error) {
	select {
	case q.lines <- bytes.Clone(line):
	default:
	}
	return len(line), nil
}

func (q *queue) Close() error {
	close(q.closed)
	select {
	case <-q.done:
	case <-time.After(flushTime):
	}
	return nil
}
