package selftest

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"btxminer/device"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/pow/input"
)

// ErrTooSlow marks a check that was given up, and so says nothing of the device.
var ErrTooSlow = errors.New("the device would need over a minute")

//go:embed mainnet.json
var mainnetJSON []byte

const (
	mainnetTime = time.Minute
	// headStart allows for the expansions with which an episode begins, which count for no progress.
	headStart = 3 * time.Second
)

// IsMainnet reports whether a puzzle is an episode of mainnet's size.
func IsMainnet(puzzle pow.Puzzle) bool {
	p, ok := puzzle.(episode.Puzzle)
	return ok && p.Shape == episode.Mainnet()
}

// Mainnet reproduces the known episode of mainnet's size, and returns how long it
// computed. It gives up as soon as the device falls behind the pace of a minute,
// times its patience. The engine must be loaded afresh afterwards.
func Mainnet(ctx context.Context, info device.Info, engine device.Engine, progress func(device.Progress)) (time.Duration, error) {
	var a answer
	if err := json.Unmarshal(mainnetJSON, &a); err != nil {
		return 0, err
	}
	puzzle, nonce, err := input.Parse(a.Digest, a.Input)
	if err != nil {
		return 0, err
	}
	var earned atomic.Int64 // the part of the minute that the work done is worth
	lanes, err := engine.Load(ctx, puzzle, device.LoadOptions{Progress: func(p device.Progress) {
		earned.Store(int64(float64(info.Allow(mainnetTime)) * float64(p.Done) / float64(max(p.Total, 1))))
		if progress != nil {
			progress(p)
		}
	}})
	if err != nil {
		return 0, err
	}
	earned.Store(0) // choosing kernels is not the episode

	began := time.Now()
	paced, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go func() {
		for left := info.Allow(headStart); left > 0; left = info.Allow(headStart) + time.Duration(earned.Load()) - time.Since(began) {
			select {
			case <-time.After(left):
			case <-paced.Done():
				return
			}
		}
		stop(ErrTooSlow)
	}()
	got, err := device.Digest(paced, lanes[0], puzzle, nonce)
	switch {
	case errors.Is(err, context.Canceled) && ctx.Err() == nil:
		err = context.Cause(paced)
	case err == nil && got != a.Want:
		err = fmt.Errorf("%s, %q: %w: got %s, want %s", a.Digest, a.Name, ErrWrong, got, a.Want)
	}
	return time.Since(began), err
}
