package cpu

import (
	"log/slog"
	"testing"

	"btxminer/device"
	"btxminer/internal/base/isa"
	"btxminer/internal/rules/pow/episode"
)

func TestEpisodeKeepsItsMemoryWhileTheShapeStays(t *testing.T) {
	engine := NewEpisode(Options{Threads: 2, ISA: isa.Generic, Log: slog.New(slog.DiscardHandler)})
	defer engine.Close()
	var loaded [2]episodeLane
	for i := range loaded {
		lanes, err := engine.Load(t.Context(), episode.Puzzle{Shape: episode.Toy()}, device.LoadOptions{})
		if err != nil {
			t.Fatal(err)
		}
		loaded[i] = lanes[0].(episodeLane)
	}
	if loaded[0].player != loaded[1].player {
		t.Error("the second load allocated again")
	}
}
