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
	bind  func(*loader) binding

	mu      sync.Mutex
	loader  *loader
	binding binding
	started bool
}

// Installed returns the driver's library, through NVIDIA's own binding where that
// builds. It loads nothing yet.
func Installed() *Library {
	names := []string{"libnvidia-ml.so.1"}
	if runtime.GOOS == "windows" {
		names = []string{"nvml.dll"}
		if programs := os.Getenv("ProgramW6432"); programs != "" { // where older drivers put it
			names = append(names, filepath.Join(programs, "NVIDIA Corporation", "NVSMI", "nvml.dll"))
		}
	}
	return &Library{names: names, bind: preferredBinding}
}

// At returns the first of these libraries that proves to exist. It uses our loader,
// since NVIDIA's binding ties a process to one library.
func At(names ...string) *Library { return &Library{names: names, bind: ownBinding} }

// start tries again after a failure, since a rig may load its driver late.
func (l *Library) start() (err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := 0; l.loader == nil && i < len(l.names); i++ {
		if l.loader, err = load(l.names[i]); err == nil {
			l.binding = l.bind(l.loader)
		}
	}
	switch {
	case l.loader == nil || l.started:
	case !l.loader.has(initialize) || !l.loader.has(cardByPCI):
		err = ErrNoFunction
	default:
		err = l.binding.start().err()
		l.started = err == nil
	}
	if err != nil {
		return fmt.Errorf("starting NVML: %w", err)
	}
	return nil
}

// Card finds a card by its PCI id.
func (l *Library) Card(pci string) (Card, error) {
	if err := l.start(); err != nil {
		return Card{}, err
	}
	found, result := l.binding.card(pci)
	return Card{found, l.loader.has}, result.err()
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
	if !l.started || !l.loader.has(shutdown) {
		return nil
	}
	l.started = false
	return l.binding.stop().err()
}
