package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"btxminer/device/isolate"
	"btxminer/device/overclock"
	"btxminer/internal/base/text"
)

// newOverclocker returns a manager of the cards' settings. Releasing it restores them.
func newOverclocker(log *slog.Logger) (_ *overclock.Manager, release func()) {
	driver := isolate.Overclocking(log)
	manager := overclock.New(driver, recordDir(), log)
	return manager, func() {
		manager.Close()
		_ = driver.Close() // which cannot fail
	}
}

// recordDir is the same for every miner that has the right to set a machine's cards.
func recordDir() string {
	if dirs := filepath.SplitList(os.Getenv("RUNTIME_DIRECTORY")); len(dirs) > 0 {
		return dirs[0]
	} else if os.Geteuid() == 0 {
		return "/run/btxminer"
	}
	return cmp.Or(cacheDir(), ".")
}

// usageIfRefused blames the user for settings that no card can take.
func usageIfRefused(err error) error {
	if errors.Is(err, overclock.ErrRefused) {
		return usageError{err}
	}
	return err
}

// A resetReport tells of a card on which an earlier run had left its settings.
type resetReport struct {
	PCI      string   `json:"pci"`
	Name     string   `json:"name"`
	Settings []string `json:"settings"`
	Restored bool     `json:"restored"`
	Error    string   `json:"error,omitempty"`
}

func (a *app) resetCards(ctx context.Context) error {
	manager, closeManager := newOverclocker(a.log.Logger)
	defer closeManager()
	leftovers, failure := manager.Reset(ctx)
	if len(leftovers) == 0 && failure == nil {
		a.log.Info("no earlier run has left anything on the cards", "records", recordDir())
	}
	for _, left := range leftovers {
		outcome := "restored " + strings.Join(left.Settings, ", ")
		if left.Err != nil {
			outcome, failure = "NOT restored: "+reason(left.Err), cmp.Or(failure, errReported)
		}
		report := resetReport{left.Card.PCI, left.Card.Name, left.Settings, left.Err == nil, reason(left.Err)}
		if err := a.result(report, fmt.Sprintf("%s %s: %s", report.PCI, text.Printable(report.Name), outcome)); err != nil {
			return err
		}
	}
	return failure
}
