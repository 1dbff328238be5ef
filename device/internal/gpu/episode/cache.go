package episode

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/internal/base/atomicfile"
	"btxminer/internal/base/version"
)

const (
	cacheVersion = 1
	cacheBytes   = 16 << 10
	// banTime is how long a gemm is blamed for a crash, which may well have been the card's.
	banTime = time.Hour
)

// A kernelCache is what one process tells the next about a card's gemms. Losing it
// only costs the time to autotune.
type kernelCache struct {
	cacheKey
	Kernel string    `json:"kernel,omitempty"` // the choice
	Trying []attempt `json:"trying,omitempty"` // begun, and never ended

	path string // empty for none
	log  *slog.Logger
}

// A cacheKey is all that the choice depends on.
type cacheKey struct {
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

// loadCache returns the card's cache, which is blank if there is none that holds.
func loadCache(facts driver.Facts, options gpu.Options) *kernelCache {
	blank := &kernelCache{cacheKey: cacheKey{cacheVersion, facts.Name, facts.Driver, version.Number(), listOf(gemms(facts, options))}, log: options.Log}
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
	stored := kernelCache{path: blank.path, log: blank.log}
	data, err := io.ReadAll(io.LimitReader(file, cacheBytes))
	if err != nil || json.Unmarshal(data, &stored) != nil || stored.cacheKey != blank.cacheKey {
		return blank
	}
	stored.Trying = slices.DeleteFunc(stored.Trying, func(a attempt) bool { return time.Since(a.Began).Abs() > banTime })
	return &stored
}

func (k *kernelCache) banOf(g gemm) (ends time.Time, banned bool) {
	i := slices.IndexFunc(k.Trying, func(a attempt) bool { return a.Kernel == g.String() })
	if i < 0 {
		return ends, false
	}
	return k.Trying[i].Began.Add(banTime), true
}

// risk notes the trial of a gemm beforehand, as it may take the process with it. A stop
// withdraws the note at once, since the process is killed if a compiler keeps it waiting.
func (k *kernelCache) risk(ctx context.Context, g gemm, try func() error) error {
	k.Trying = append(k.Trying, attempt{g.String(), time.Now()})
	_ = k.save() // settle complains for both
	withdraw := sync.OnceFunc(func() {
		k.Trying = k.Trying[:len(k.Trying)-1]
		_ = k.save()
	})
	spare := context.AfterFunc(ctx, withdraw)
	err := try()
	if stopped := !spare(); stopped || !errors.Is(err, driver.ErrDeviceLost) {
		withdraw()
	}
	return err
}

// settle keeps a choice, unless a fault that may pass has kept a gemm out of it.
func (k *kernelCache) settle(c choice, doubted bool) {
	if k.Kernel = c.String(); doubted || len(k.Trying) > 0 {
		k.Kernel = ""
	}
	if err := k.save(); err != nil {
		k.log.Warn("the kernels will be timed again at the next start", "reason", err)
	}
}

func (k *kernelCache) save() error {
	if k.path == "" {
		return nil
	}
	data, err := json.MarshalIndent(k, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.Write(k.path, append(data, '\n'))
}
