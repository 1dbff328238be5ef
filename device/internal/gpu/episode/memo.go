package episode

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"time"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/internal/base/version"
)

const (
	memoVersion = 1
	memoBytes   = 16 << 10
	// grudge is how long a gemm is blamed for a crash, which may well have been the card's.
	grudge = time.Hour
)

// A memo is what one process tells the next about a card's gemms. Losing it only
// costs a race.
type memo struct {
	memoKey
	Kernel string    `json:"kernel,omitempty"` // the choice
	Trying []attempt `json:"trying,omitempty"` // begun, and never ended

	path string // empty for none
	log  *slog.Logger
}

// A memoKey is all that the choice depends on.
type memoKey struct {
	Version int    `json:"version"`
	Card    string `json:"card"`
	Driver  string `json:"driver"`
	Release string `json:"release"`
	Among   string `json:"among"`
}

type attempt struct {
	Kernel string    `json:"kernel"`
	Began  time.Time `json:"began"`
}

// recall returns the card's memo, which is blank if there is none that holds.
func recall(facts driver.Facts, options gpu.Options) *memo {
	blank := &memo{memoKey: memoKey{memoVersion, facts.Name, facts.Driver, version.Number(), listOf(gemms(facts, options))}, log: options.Log}
	if options.CacheDir == "" {
		return blank
	}
	// Two cards of one model may be clocked apart.
	slot := sha256.Sum256([]byte(facts.Backend + facts.Name + cmp.Or(facts.PCI, facts.ID())))
	blank.path = filepath.Join(options.CacheDir, fmt.Sprintf("kernels-%x.json", slot[:6]))
	file, err := os.Open(blank.path)
	if err != nil {
		return blank
	}
	defer file.Close()
	stored := memo{path: blank.path, log: blank.log}
	data, err := io.ReadAll(io.LimitReader(file, memoBytes))
	if err != nil || json.Unmarshal(data, &stored) != nil || stored.memoKey != blank.memoKey {
		return blank
	}
	stored.Trying = slices.DeleteFunc(stored.Trying, func(a attempt) bool { return time.Since(a.Began).Abs() > grudge })
	return &stored
}

func (m *memo) wasFatal(g gemm) bool {
	return slices.ContainsFunc(m.Trying, func(a attempt) bool { return a.Kernel == g.String() })
}

// risk notes the trial of a gemm beforehand, as it may take the process with it.
func (m *memo) risk(g gemm, try func() error) error {
	m.Trying = append(m.Trying, attempt{g.String(), time.Now()})
	_ = m.save() // settle complains for both
	err := try()
	if !errors.Is(err, driver.ErrDeviceLost) {
		m.Trying = m.Trying[:len(m.Trying)-1]
		_ = m.save()
	}
	return err
}

// settle keeps a choice, unless a fault that may pass has kept a gemm out of it.
func (m *memo) settle(c choice, doubted bool) {
	if m.Kernel = c.String(); doubted || len(m.Trying) > 0 {
		m.Kernel = ""
	}
	if err := m.save(); err != nil {
		m.log.Warn("the kernels will be timed again at the next start", "reason", err)
	}
}

func (m *memo) save() error {
	if m.path == "" {
		return nil
	}
	data, err := json.MarshalIndent(m, "", "  ")
	if err == nil {
		err = os.MkdirAll(filepath.Dir(m.path), 0o700)
	}
	if err != nil {
		return err
	}
	return os.WriteFile(m.path, append(data, '\n'), 0o600)
}
