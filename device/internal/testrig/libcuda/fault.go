//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
)

// A fault is one entry of EMULATED_CUDA_FAULTS, which scripts/emulate-cuda documents.
type fault struct {
	kind   string
	call   string // that fails, if the kind is fail
	result result

	card               int // negative for all
	after              uint64
	kernel             string
	once, until, while string

	launches []atomic.Uint64 // of that kernel, by card
}

func parseFaults(list string, cards int) (faults []*fault, _ error) {
	for entry := range strings.SplitSeq(list, ";") {
		if entry == "" {
			continue
		}
		f, err := parseFault(entry, cards)
		if err != nil {
			return nil, fmt.Errorf("%q: %w", entry, err)
		}
		faults = append(faults, f)
	}
	return faults, nil
}

func parseFault(entry string, cards int) (*fault, error) {
	fields := strings.Split(entry, ",")
	f, ok := map[string]*fault{
		"fail":       {kind: "fail", result: unknown},
		"init":       {kind: "fail", call: "cuInit", result: unknown},
		"open":       {kind: "fail", call: "cuDevicePrimaryCtxRetain", result: unavailable},
		"memory":     {kind: "fail", call: "cuMemAlloc", result: outOfMemory},
		"prohibited": {kind: "prohibited"},
		"sticky":     {kind: "sticky", result: illegalAddress},
		"hang":       {kind: "hang"},
		"crash":      {kind: "crash"},
		"flip":       {kind: "flip"},
	}[fields[0]]
	if !ok {
		return nil, fmt.Errorf("no fault is called %q", fields[0])
	}
	f.card, f.launches = -1, make([]atomic.Uint64, cards)
	texts := map[string]*string{"call": &f.call, "kernel": &f.kernel, "once": &f.once, "until": &f.until, "while": &f.while}
	for _, field := range fields[1:] {
		key, value, _ := strings.Cut(field, "=")
		number, err := strconv.ParseUint(value, 10, 32)
		switch {
		case texts[key] != nil && value != "":
			*texts[key] = value
		case key == "card" && err == nil && number < uint64(cards):
			f.card = int(number)
		case key == "after" && err == nil:
			f.after = number
		case key == "code" && err == nil && number > 0 && resultOf(uint32(number)) != "":
			f.result = resultOf(uint32(number))
		default:
			return nil, fmt.Errorf("%q is no setting, or has a wrong value", field)
		}
	}
	if (f.kind == "fail") != (f.call != "") {
		return nil, errors.New("call= goes with fail, and fail with call=")
	}
	if f.call != "" && !emulated(f.call) {
		return nil, fmt.Errorf("%q is not emulated", f.call)
	}
	return f, nil
}

// due reports whether the fault's conditions hold on a card, which is nil in a
// call that concerns none.
func (f *fault) due(c *card) bool {
	if c == nil && (f.card >= 0 || f.after > 0) {
		return false
	}
	if c != nil && (f.card >= 0 && f.card != c.index || f.launches[c.index].Load() < f.after) {
		return false
	}
	return !exists(f.once) && !exists(f.until) && (f.while == "" || exists(f.while))
}

// claim reports whether the fault is this process's to strike with.
func (f *fault) claim() bool {
	if f.once == "" {
		return true
	}
	file, err := os.OpenFile(f.once, os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil && !errors.Is(err, os.ErrExist) {
		panic(err)
	}
	return err == nil && file.Close() == nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// injected returns what a call is to fail with, or success.
func (d *driver) injected(call string, c *card) result {
	for _, f := range d.faults {
		if f.call == call && f.due(c) && f.claim() {
			return f.result
		}
	}
	return success
}

func (d *driver) prohibited(c *card) bool {
	return slices.ContainsFunc(d.faults, func(f *fault) bool { return f.kind == "prohibited" && f.due(c) })
}

// withFaults runs a launch, as far as the faults let it.
func (c inContext) withFaults(kernel string, arguments [][]byte, run func()) {
	var flip *fault
	for _, f := range c.faults {
		if !strings.HasPrefix(kernel, f.kernel) {
			continue
		}
		due := f.due(c.card)
		f.launches[c.card.index].Add(1)
		switch {
		case !due:
		case f.kind == "flip":
			flip = f
		case f.kind == "sticky" && f.claim():
			c.lost.Store(f.result)
			fail(f.result)
		case f.kind == "crash" && f.claim():
			c.order(orderCrash, 0, 0)
		case f.kind == "hang" && f.claim():
			select {}
		}
	}
	if flip == nil {
		run()
		return
	}
	before := c.buffersAmong(arguments)
	run()
	if changed := lastChange(before); changed != nil && flip.claim() {
		*changed ^= 0x40
	}
}

func (c inContext) buffersAmong(arguments [][]byte) (buffers []snapshot) {
	for _, argument := range arguments {
		if len(argument) != 8 {
			continue
		}
		address := native.Uint64(argument)
		if memory, err := c.card.machine.Memory(address, c.allocations[address]); err == nil {
			buffers = append(buffers, snap(memory))
		}
	}
	return buffers
}

// lastChange returns the last byte that differs in the first buffer that does.
func lastChange(buffers []snapshot) *byte {
	for _, b := range buffers {
		for i, held := range slices.Backward(b.held) {
			if b.memory[i] != held {
				return &b.memory[i]
			}
		}
	}
	return nil
}
