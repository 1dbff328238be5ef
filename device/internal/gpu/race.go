package gpu

import (
	"context"
	"errors"

	"btxminer/device"
)

// A Race is what a card found when it timed its kernels. Times are milliseconds
// in a mainnet episode.
type Race struct {
	Units      int      `json:"units"`
	CacheBytes int      `json:"cache_bytes"`
	Driver     string   `json:"driver"`
	Runners    []Runner `json:"variants"`
	Kernel     string   `json:"kernel"` // the choice, as Options.Kernel takes it
	Stages     []Stage  `json:"stages"` // with that choice
}

// A Runner is one kernel's time for each product, with the hashing that the next
// product needs, or why it has none.
type Runner struct {
	Kernel    string  `json:"kernel"`
	Laps      int     `json:"laps"`
	Up        float64 `json:"up_ms,omitempty"`
	Down      float64 `json:"down_ms,omitempty"`
	Attention float64 `json:"attention_ms,omitempty"`
	Error     string  `json:"error,omitempty"`
}

// A Stage is a part of the episode.
type Stage struct {
	Name  string  `json:"name"`
	Time  float64 `json:"ms"`
	Share float64 `json:"share"`
}

// ErrNoRace is the answer of a device that has no kernels to choose among.
var ErrNoRace = errors.New("only a GPU has kernels to choose among")

// RunRace has an open device time its kernels afresh, and keep the choice.
func RunRace(ctx context.Context, opened device.Engine, options device.LoadOptions) (race Race, err error) {
	e, ours := opened.(*engine)
	if !ours {
		return race, ErrNoRace
	}
	for _, algorithm := range e.algorithms {
		if algorithm.Race == nil {
			continue
		}
		err = e.call(ctx, func() error {
			if err := e.current.Close(); err != nil {
				return err
			}
			e.session.FreeAll()
			race, err = algorithm.Race(ctx, e.session, options)
			return err
		})
		facts := e.session.Facts
		race.Units, race.CacheBytes, race.Driver = facts.Units, facts.CacheBytes, facts.Driver
		return race, err
	}
	return race, ErrNoRace
}
