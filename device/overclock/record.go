package overclock

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"

	"btxminer/device"
	"btxminer/internal/base/atomicfile"
	"btxminer/internal/hardware"
)

const recordVersion = 1

// ErrTaken marks a card that another process has the right to set.
var ErrTaken = errors.New("another btxminer is setting this card")

// A record holds what was on a card before we changed it. It outlives a process that is
// killed. Its lock does not, and gives one process the right to set the card.
type record struct {
	Version   int              `json:"version"`
	Boot      string           `json:"boot"`
	Process   int              `json:"process"`
	Backend   string           `json:"backend"`
	PCI       string           `json:"pci"`
	Name      string           `json:"name"`
	Originals map[string]State `json:"originals"` // by flag

	path string
	lock *flock.Flock
}

func recordPath(dir, pci string) string {
	return filepath.Join(dir, "overclock-"+strings.ReplaceAll(strings.ToLower(pci), ":", "_")+".json")
}

func readRecord(path string) (r record, err error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return r, err
	}
	if err = json.Unmarshal(content, &r); err == nil && r.Version != recordVersion {
		err = fmt.Errorf("it has version %d, and this release reads version %d", r.Version, recordVersion)
	}
	for name, state := range r.Originals {
		if s, known := Named(name); err == nil && (!known || s >= controlCount || len(state) == 0) {
			err = fmt.Errorf("its entry %.40q makes no sense", name)
		}
	}
	if err != nil {
		return r, fmt.Errorf("%s cannot be read, so the card's own settings are unknown (reboot, or delete the file to take the card as it is): %w", path, err)
	}
	return r, nil
}

// recorded lists the cards that have a record, and says which records cannot be read.
func recorded(dir string) (cards []device.Info, err error) {
	names, _ := fs.Glob(os.DirFS(dir), "overclock-*.json") // fails only on a bad pattern
	for _, name := range names {
		r, failure := readRecord(filepath.Join(dir, name))
		if pci, ok := hardware.ParsePCI(r.PCI); failure == nil && ok {
			cards = append(cards, device.Info{Backend: r.Backend, Name: r.Name, PCI: pci, GPU: true})
		} else if !errors.Is(failure, fs.ErrNotExist) {
			err = errors.Join(err, failure)
		}
	}
	return cards, err
}

// claim takes the right to set a card, and any originals that a killed process has left.
func claim(dir string, info device.Info) (*record, error) {
	path := recordPath(dir, info.PCI)
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, unrecordable(err)
	}
	lock := flock.New(strings.TrimSuffix(path, ".json") + ".lock")
	locked, err := lock.TryLock()
	if err != nil {
		return nil, unrecordable(err)
	}
	left, err := readRecord(path)
	if !locked {
		return nil, fmt.Errorf("%w: process %d", ErrTaken, left.Process)
	}
	r := &record{recordVersion, bootID(), os.Getpid(), info.Backend, info.PCI, info.Name, map[string]State{}, path, lock}
	if left.Boot == r.Boot && left.Originals != nil { // a reboot has reset the card
		r.Originals = left.Originals
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	if err == nil {
		err = r.save()
	}
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return r, nil
}

func unrecordable(err error) error {
	return fmt.Errorf("the card's own settings cannot be noted, so it is left as it is: %w", err)
}

func (r *record) save() error {
	content, err := json.MarshalIndent(r, "", "  ")
	if err = cmp.Or(err, atomicfile.Write(r.path, append(content, '\n'))); err != nil {
		return unrecordable(err)
	}
	return nil
}

// release gives up the card. The record stays if it has anything left to restore.
func (r *record) release() {
	if len(r.Originals) == 0 {
		_ = os.Remove(r.path) // an empty record does no harm
	}
	_ = r.lock.Close() // the system would, at the exit
}
