// Package nvml calls NVIDIA's management library, which it loads at run time.
// Any call may block for as long as the driver does.
package nvml

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"btxminer/device/internal/driver"
)

// A Library is one user's hold on NVML. It is safe for concurrent use.
type Library struct {
	names []string

	mu      sync.Mutex
	api     *api
	started bool
}

// Installed returns the driver's library. It loads nothing yet.
func Installed() *Library {
	if runtime.GOOS != "windows" {
		return At("libnvidia-ml.so.1")
	}
	if programs := os.Getenv("ProgramW6432"); programs != "" { // where older drivers put it
		return At("nvml.dll", filepath.Join(programs, "NVIDIA Corporation", "NVSMI", "nvml.dll"))
	}
	return At("nvml.dll")
}

// At returns the first of these libraries that proves to exist.
func At(names ...string) *Library { return &Library{names: names} }

// start tries again after a failure, since a rig may load its driver late.
func (l *Library) start() (a *api, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := 0; l.api == nil && i < len(l.names); i++ {
		l.api, err = load(l.names[i])
	}
	if l.api != nil && !l.started {
		err = l.api.init().err()
		l.started = err == nil
	}
	if err != nil {
		return nil, fmt.Errorf("starting NVML: %w", err)
	}
	return l.api, nil
}

// Card finds a card by its PCI id.
func (l *Library) Card(pci string) (card Card, err error) {
	if card.api, err = l.start(); err != nil {
		return Card{}, err
	}
	err = card.api.cardByPCI(pci, &card.handle).err()
	return card, err
}

// Foreign reports whether an error of Card means that there is no NVML here, or
// that the card is not NVIDIA's.
func Foreign(err error) bool {
	return errors.Is(err, driver.ErrNotInstalled) || errors.Is(err, ErrNotFound)
}

// Close ends the hold, after which its cards must not be used.
func (l *Library) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.started {
		return nil
	}
	l.started = false
	return l.api.shutdown().err()
}
