package isolate

import (
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"slices"
	"sync"
	"time"

	"btxminer/device"
	"btxminer/device/gpus"
	"btxminer/device/overclock"
	"btxminer/device/sensors"
	"btxminer/internal/rules/pow"
)

// A Lister finds the cards of a back end, as gpus.List does.
type Lister func(backend string, options gpus.Options) ([]gpus.Card, error)

// A worker is the far end of a link.
type worker struct {
	list      Lister
	sensors   sensors.Reader
	overclock overclock.Driver

	sending sync.Mutex
	encoder *gob.Encoder

	intensity *gpus.Intensity
	engine    device.Engine
	puzzle    pow.Puzzle
	lane      device.Lane
}

// serve answers requests until they end, and returns then even if the driver does not.
// spent tells how much processor time the worker has had.
func serve(requests io.Reader, messages io.Writer, list Lister, spent func() time.Duration) {
	w := &worker{list: list, sensors: sensors.New(), overclock: overclock.InProcess(), encoder: gob.NewEncoder(messages)}
	alive, end := context.WithCancel(context.Background())
	defer end()
	go w.showLife(alive, spent)

	cancel := func() {}
	for decoder := gob.NewDecoder(requests); ; {
		var q request
		err := decoder.Decode(&q)
		if err == nil && q.Op == opIntensity {
			w.intensity.Set(q.Intensity)
			continue
		}
		if cancel(); err != nil {
			return
		}
		if q.Op != opCancel {
			ctx, stop := context.WithCancel(alive)
			cancel = stop
			go w.answer(ctx, q)
		}
	}
}

// showLife tells a driver that is compiling from one that waits for a dead card.
func (w *worker) showLife(ctx context.Context, spent func() time.Duration) {
	const computing = 20 * time.Millisecond // in a second
	for before := spent(); ; {
		select {
		case <-time.After(time.Second):
		case <-ctx.Done():
			return
		}
		now := spent()
		if now-before > computing {
			w.send(message{})
		}
		before = now
	}
}

func (w *worker) send(m message) {
	w.sending.Lock()
	defer w.sending.Unlock()
	_ = w.encoder.Encode(m) // if the miner has gone, the requests end too
}

func (w *worker) answer(ctx context.Context, q request) {
	r, err := w.do(ctx, q)
	if r.Failure = failureOf(err); w.lane != nil {
		r.Batch = w.lane.Batch()
	}
	if named, ok := w.lane.(device.NamedLane); ok {
		r.Kernel = named.Kernel()
	}
	w.send(message{Reply: &r})
}

func (w *worker) do(ctx context.Context, q request) (r reply, err error) {
	switch q.Op {
	case opList:
		var cards []gpus.Card
		cards, err = w.cards(q)
		for _, c := range cards {
			r.Cards = append(r.Cards, listed{c.Info(), failureOf(c.Unusable)})
		}
	case opOpen:
		err = w.open(q)
	case opLoad:
		err = w.load(ctx, q)
	case opSearch:
		r.Count, err = w.lane.(device.Searcher).Search(ctx, q.Span, q.Target, w.found)
	case opGate:
		r.Passed, r.Count, err = w.lane.(device.Multiplier).Gate(ctx, q.Span, nil)
	case opMultiply:
		err = w.lane.(device.Multiplier).Multiply(ctx, q.Nonces, wordSender{w, make([]byte, w.puzzle.(pow.TwoStage).WordBytes())})
	case opFinish:
		err = device.AsFinisher(w.lane.(device.Multiplier), w.puzzle.(pow.TwoStage)).Finish(ctx, q.Nonces, q.Target, w.found)
	case opOverclock:
		r.Overclock, err = w.overclock.Do(ctx, q.Overclock)
	case opSense:
		r.Reading, err = w.sensors.Read(ctx, q.Card.PCI)
	}
	return r, err
}

func (w *worker) cards(q request) ([]gpus.Card, error) {
	var options gpus.Options
	if err := json.Unmarshal(q.Options, &options); err != nil {
		return nil, err
	}
	options.Log = slog.New(forwarder{send: w.send})
	return w.list(q.Card.Backend, options)
}

// open goes by the card's place on the bus where it has one: the indexes move
// when another card drops out.
func (w *worker) open(q request) error {
	cards, err := w.cards(q)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(cards, func(c gpus.Card) bool {
		info := c.Info()
		return info.PCI == q.Card.PCI && (info.PCI != "" || info.Index == q.Card.Index && info.Name == q.Card.Name)
	})
	if i < 0 {
		return errors.New("the driver no longer lists the card; check its power and riser")
	}
	w.intensity = cards[i].Intensity
	w.engine, err = cards[i].Open()
	return err
}

func (w *worker) load(ctx context.Context, q request) error {
	progress := func(p device.Progress) { w.send(message{Progress: &p}) }
	lanes, err := w.engine.Load(ctx, q.Puzzle, device.LoadOptions{Brief: q.Brief, Progress: progress})
	if w.puzzle, w.lane = q.Puzzle, nil; err == nil {
		w.lane = lanes[0]
	}
	return err
}

func (w *worker) found(hit pow.Hit) { w.send(message{Hit: &hit}) }

// A wordSender passes words on to the miner's ring.
type wordSender struct {
	worker *worker
	buffer []byte
}

func (r wordSender) Fill(ctx context.Context, nonce uint64, write func([]byte) error) error {
	if err := write(r.buffer); err != nil {
		return err
	}
	r.worker.send(message{Words: &words{nonce, r.buffer}})
	return ctx.Err()
}
