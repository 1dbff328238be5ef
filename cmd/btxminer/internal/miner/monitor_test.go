package miner

import (
	"log/slog"
	"strings"
	"testing"

	"btxminer/internal/rules/pow"
	"btxminer/internal/stats"
)

func TestTheStatusGivesEachCardsTriesPerJoule(t *testing.T) {
	var log strings.Builder
	logStatus(slog.New(slog.NewTextHandler(&log, nil)), stats.Snapshot{Devices: []stats.Device{
		{ID: "cuda:0", Algorithm: pow.Episode, Watts: new(249.6), TriesPerJoule: new(0.0056)}, {ID: "metal:1"},
	}})
	if want := `device=cuda:0 watts=250 per_joule="0.0056`; !strings.Contains(log.String(), want) || strings.Contains(log.String(), "metal") {
		t.Errorf("got %s", &log)
	}
}
