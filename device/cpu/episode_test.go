package cpu

import (
	"context"
	"errors"
	"strings"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/internal/base/isa"
	"btxminer/internal/base/memory"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/testrig/isatest"
)

func TestEpisodeConformance(t *testing.T) {
	isatest.Each(t, func(t *testing.T, level isa.Level) {
		devicetest.Suite{Device: New(Options{Threads: 2, ISA: level}), MaxMultiplyAdds: 1e8, Trials: 4}.Episode(t)
	})
}

func openEpisodeEngine(t *testing.T) device.Engine {
	return devicetest.Open(t, New(Options{Threads: 2, ISA: isa.Generic}))
}

func loadEpisode(t *testing.T, engine device.Engine, shape episode.Shape, options device.LoadOptions) device.Searcher {
	t.Helper()
	lanes, err := engine.Load(t.Context(), episode.Puzzle{Candidate: btx.Candidate{Seeds: btx.SeedsV3}, Shape: shape}, options)
	if err != nil || len(lanes) != 1 {
		t.Fatalf("got %d lanes, %v", len(lanes), err)
	}
	return lanes[0].(device.Searcher)
}

func TestEpisodeTooLargeIsUnfit(t *testing.T) {
	if have, known := memory.Available(); !known || have > 130e9 {
		t.Skip("no valid shape is known to be too large for this machine")
	}
	engine, shape := openEpisodeEngine(t), episode.Toy()
	shape.BSeq, shape.DFF, shape.DModel = 1<<18, 1<<18, 1<<16
	_, err := engine.Load(t.Context(), episode.Puzzle{Shape: shape}, device.LoadOptions{})
	if !errors.Is(err, device.ErrUnfit) || !strings.Contains(err.Error(), "needs 139 GB") {
		t.Errorf("got %v", err)
	}
	loadEpisode(t, engine, episode.Toy(), device.LoadOptions{})
}

func TestEpisodeReportsProgressAndStopsMidway(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	shape, last := episode.Toy(), device.Progress{}
	shape.Rounds, shape.Layers, shape.BSeq, shape.DFF = 64, 256, 1024, 1024
	lane := loadEpisode(t, openEpisodeEngine(t), shape, device.LoadOptions{Progress: func(p device.Progress) {
		if last = p; p.Done > 0 {
			cancel()
		}
	}})
	tried, err := lane.Search(ctx, pow.Span{Count: 1}, pow.Max(), func(hit pow.Hit) { t.Errorf("found %v", hit) })
	if tried != 0 || !errors.Is(err, context.Canceled) {
		t.Errorf("tried %d, %v", tried, err)
	}
	if last.Task != "episode" || last.Total != uint64(shape.MultiplyAdds()) || last.Done >= last.Total {
		t.Errorf("the last report was %+v", last)
	}
}
