//go:build linux

package main

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
)

// A driver is what one process knows of CUDA.
type driver struct {
	version int // 12090 for 12.9
	cards   []*card
	faults  []*fault

	started    latch // what cuInit answered
	lost       latch // the first fault of a kernel
	lastHandle atomic.Uint64
	contexts   sync.Map // by handle
}

// A latch keeps the first result that it is given.
type latch struct{ first atomic.Pointer[result] }

func (l *latch) Store(r result) { l.first.CompareAndSwap(nil, &r) }

func (l *latch) Load() result {
	if r := l.first.Load(); r != nil {
		return *r
	}
	return ""
}

// newDriver reads the variables that scripts/emulate-cuda documents.
func newDriver() (*driver, error) {
	d := new(driver)
	major, minor, err := parseVersion(cmp.Or(os.Getenv("EMULATED_CUDA_DRIVER"), "12.9"))
	if err != nil {
		return nil, fmt.Errorf("EMULATED_CUDA_DRIVER: %w", err)
	}
	d.version = 1000*major + 10*minor
	mebibytes, err := strconv.ParseUint(cmp.Or(os.Getenv("EMULATED_CUDA_MEMORY"), "4096"), 10, 16)
	if err != nil {
		return nil, fmt.Errorf("EMULATED_CUDA_MEMORY: %w", err)
	}
	fast, err := strconv.ParseBool(cmp.Or(os.Getenv("EMULATED_CUDA_FAST"), "0"))
	if err != nil {
		return nil, fmt.Errorf("EMULATED_CUDA_FAST: %w", err)
	}
	for index, capability := range strings.Split(os.Getenv("EMULATED_CUDA_CARDS"), ",") {
		if major, minor, err = parseVersion(capability); err != nil {
			return nil, fmt.Errorf("the capability of card %d: %w", index, err)
		}
		d.cards = append(d.cards, newCard(index, 10*major+minor, mebibytes<<20, fast))
	}
	if d.faults, err = parseFaults(os.Getenv("EMULATED_CUDA_FAULTS"), len(d.cards)); err != nil {
		return nil, fmt.Errorf("EMULATED_CUDA_FAULTS: %w", err)
	}
	if list, set := os.LookupEnv("CUDA_VISIBLE_DEVICES"); set {
		d.cards = visible(d.cards, list)
	}
	return d, nil
}

func parseVersion(text string) (major, minor int, err error) {
	if !regexp.MustCompile(`^[1-9]\d?\.\d$`).MatchString(text) {
		return 0, 0, fmt.Errorf("%q is not a version such as 8.6 or 12.0", text)
	}
	_, err = fmt.Sscanf(text, "%d.%d", &major, &minor)
	return major, minor, err
}

// visible returns the listed cards, up to the first entry that names no new one.
func visible(all []*card, list string) (cards []*card) {
	for entry := range strings.SplitSeq(list, ",") {
		index, err := strconv.Atoi(entry)
		if err != nil || index < 0 || index >= len(all) || slices.Contains(cards, all[index]) {
			break
		}
		cards = append(cards, all[index])
	}
	return cards
}

// newestISA is the PTX that came with the driver: 7.0 with 11.0, 8.0 with 12.0,
// and one more with each minor release.
func (d *driver) newestISA() int { return 10*(d.version/1000-4) + d.version%1000/10 }

// newHandle returns a number that needs all 64 bits, and is never used twice.
func (d *driver) newHandle() uint64 { return 0x7e57<<48 | d.lastHandle.Add(1)<<4 }

func (t *thread) Init(flags uint32) {
	require(flags == 0, invalidValue, "the flags are %#x", flags)
	if t.started.Load() == "" {
		r := t.injected("cuInit", nil)
		if r == success && len(t.cards) == 0 {
			r = noDevice
		}
		t.started.Store(r)
	}
	if r := t.started.Load(); r != success {
		fail(r)
	}
}

func (t *thread) DriverGetVersion(version pointer) { t.write32(version, t.version) }

func (t *thread) GetErrorName(code uint32, name pointer) {
	text := string(resultOf(code))
	if text == "" {
		t.write64(name, 0)
		fail(invalidValue)
	}
	at := t.mapMemory(uint64(len(text) + 1)) // it must outlast the call
	t.writeString(at, len(text)+1, text)
	t.write64(name, uint64(at))
}
