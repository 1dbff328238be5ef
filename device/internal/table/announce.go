package table

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"btxminer/internal/base/memory"
)

// A limit is what decided the size of a table.
type limit int

const (
	whole limit = iota + 1
	byCap
	byMemory
	byTime
)

// noteworthy is the least N that is news. A self-test's table is smaller.
const noteworthy = 256

// announce logs what the device mines with. Every block brings a new table, so
// a repeat of the last news goes to the debug level.
func (t *Table) announce() {
	level := slog.LevelDebug
	if t.limit != t.announced && t.n >= noteworthy {
		level, t.announced = slog.LevelWarn, t.limit
		if t.limit == whole || t.limit == byCap {
			level = slog.LevelInfo
		}
	}
	t.options.Log.Log(context.Background(), level, t.describe(), "height", t.height)
}

func (t *Table) describe() string {
	need := memory.Size(t.n) * ElementBytes
	var reason string
	switch t.limit {
	case whole:
		return fmt.Sprintf("built the Autolykos table of %s%s", need, t.describeAhead())
	case byCap:
		reason = "the table-memory setting allows no more"
	case byMemory:
		reason = "there is memory for no more"
	case byTime:
		reason = "it would take longer to build than a block lasts"
		if t.pace.elements > 0 {
			took := time.Duration(t.pace.seconds(t.n)) * time.Second
			reason = fmt.Sprintf("it would take %s to build and a block lasts about %s", took, blockTime)
		}
	}
	if t.size == 0 {
		return fmt.Sprintf("mining without the Autolykos table of %s: %s; shares are valid but come far more slowly", need, reason)
	}
	return fmt.Sprintf("mining with a partial Autolykos table, %s of %s: %s; shares are valid but come more slowly",
		memory.Size(t.size)*ElementBytes, need, reason)
}

func (t *Table) describeAhead() string {
	switch t.roomAhead {
	case 0:
		return ""
	case t.n:
		return "; the next one is built while mining"
	}
	return fmt.Sprintf("; %s of the next one is built while mining", memory.Size(t.roomAhead)*ElementBytes)
}
