package isolate

import (
	"cmp"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"btxminer/device"
	"btxminer/device/gpus"
	"btxminer/internal/base/hang"
	"btxminer/internal/rules/pow"
)

// A call may neither report nor compute for so long. Launches last 40 ms and a
// compiler computes, so this can be far shorter than the scheduler's watch.
const (
	launchPatience = 10 * time.Second
	// A driver may wait for other cards to start, or for a compiler in another process.
	longPatience = 60 * time.Second
)

// dyingTime is how long a killed worker is waited for. One that is stuck in the
// system's kernel may never go.
const dyingTime = time.Second

// A process is a running worker.
type process interface {
	io.ReadWriteCloser
	kill()
	// ended is closed when the process has gone, and ending then says how it went.
	ended() <-chan struct{}
	ending() string
}

// A link is the miner's end of a worker. Only kill may overlap another call.
type link struct {
	process   process
	intensity *gpus.Intensity // nil unless a card is open
	told      int             // the intensity that the worker has

	requests chan request
	messages chan message // closed after the last
	hang     hang.Detector
	served   map[op]bool
	broken   error

	abandoned context.Context
	abandon   context.CancelFunc
}

// A listener takes what comes before a reply.
type listener struct {
	progress func(device.Progress)
	found    func(pow.Hit)
	ring     device.Ring
}

func newLink(p process, log *slog.Logger) *link {
	// There is room for an intensity, a request and its cancellation, so that no call waits on a full pipe.
	l := &link{process: p, requests: make(chan request, 3), messages: make(chan message), served: map[op]bool{}}
	l.abandoned, l.abandon = context.WithCancel(context.Background())
	go l.write()
	go l.read(log)
	return l
}

func (l *link) write() {
	for encoder := gob.NewEncoder(l.process); ; {
		select {
		case q := <-l.requests:
			if encoder.Encode(q) != nil {
				l.process.kill() // the reader finds out
			}
		case <-l.abandoned.Done():
			return
		}
	}
}

func (l *link) read(log *slog.Logger) {
	defer close(l.messages)
	for decoder := gob.NewDecoder(l.process); ; {
		var m message
		if decoder.Decode(&m) != nil {
			return
		}
		l.hang.Progress()
		if m.Log != nil {
			m.Log.writeTo(log)
		} else if m != (message{}) {
			select {
			case l.messages <- m:
			case <-l.abandoned.Done():
				return
			}
		}
	}
}

// call makes a request and waits for its reply. When ctx ends it asks the worker
// to stop and goes on listening, since hits may be on their way.
func (l *link) call(ctx context.Context, q request, listen listener) (reply, error) {
	if err := cmp.Or(l.broken, ctx.Err()); err != nil {
		return reply{}, err
	}
	l.hang.Expect(l.patience(q.Op))
	l.tellIntensity()
	l.requests <- q

	// Ticks are counted here, so that a slow listener does not look like a hang.
	ticks := time.NewTicker(time.Second)
	defer ticks.Stop()
	var refused error // by the ring
	for cancelled := ctx.Done(); ; {
		select {
		case m, alive := <-l.messages:
			switch {
			case !alive:
				return reply{}, l.fail(nil)
			case m.Reply == nil:
				refused = cmp.Or(refused, listen.take(ctx, m))
			case m.Reply.Failure != nil && m.Reply.Failure.Cancelled && ctx.Err() != nil:
				return *m.Reply, ctx.Err()
			default:
				return *m.Reply, cmp.Or(m.Reply.Failure.err(), refused)
			}
		case <-cancelled:
			cancelled = nil
			l.requests <- request{Op: opCancel}
		case <-ticks.C:
			l.tellIntensity()
			if seconds, hung := l.hang.Tick(); hung {
				return reply{}, l.fail(fmt.Errorf("the driver hangs: no answer for %d s", seconds))
			}
		case <-l.abandoned.Done():
			return reply{}, l.fail(nil)
		}
	}
}

// tellIntensity passes on a change, unless the worker has stopped reading.
func (l *link) tellIntensity() {
	if percent := l.intensity.Percent(); l.intensity != nil && percent != l.told && len(l.requests) == 0 {
		l.told = percent
		l.requests <- request{Op: opIntensity, Intensity: percent}
	}
}

// patience is long where a driver may compile, which some leave to a kernel's first launch.
// A call to NVML has its caller's deadline.
func (l *link) patience(o op) time.Duration {
	first := !l.served[o]
	if l.served[o] = true; first || o == opLoad || o == opSense || o == opOverclock || l.intensity.Percent() < 100 {
		return longPatience
	}
	return launchPatience
}

func (l listener) take(ctx context.Context, m message) error {
	switch {
	case m.Progress != nil && l.progress != nil:
		l.progress(*m.Progress)
	case m.Hit != nil && l.found != nil:
		l.found(*m.Hit)
	case m.Words != nil && l.ring != nil:
		return l.ring.Fill(ctx, m.Words.Nonce, func(words []byte) error {
			copy(words, m.Words.Bytes)
			return nil
		})
	}
	return nil
}

// fail ends the link for a cause, or for the worker's death if there is none.
func (l *link) fail(cause error) error {
	if cause == nil {
		select { // its own account is better than that of a kill
		case <-l.process.ended():
			cause = errors.New("the driver's process ended: " + l.process.ending())
		case <-time.After(dyingTime):
			cause = errors.New("the driver's process no longer answers")
		}
	}
	l.kill()
	l.broken = cause
	return cause
}

// kill leaves a call under way the time to read what the worker had sent.
func (l *link) kill() {
	l.process.kill()
	time.AfterFunc(dyingTime, l.abandon)
	select {
	case <-l.process.ended():
	case <-l.abandoned.Done():
	}
}

func (l *link) close() {
	l.kill()
	l.abandon()
	_ = l.process.Close() // pipes to a process that has gone
	l.broken = cmp.Or(l.broken, errors.New("the device is closed"))
}
