// Package backends finds the machine's devices and picks those that will mine.
package backends

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"slices"

	"btxminer/device"
	"btxminer/device/cpu"
	"btxminer/device/gpus"
	"btxminer/device/isolate"
	"btxminer/internal/base/isa"
)

const (
	auto       = "auto"
	cpuBackend = "cpu"
)

// Options say which devices are wanted, and how they are to work.
type Options struct {
	Backend       string                 // auto, cpu, cuda, metal or opencl; empty means auto
	Devices       []string               // indexes, as Survey gives them for this Backend, or PCI ids
	Enabled       func(device.Info) bool // nil means all
	Threads       int                    // of the CPU; zero means all
	ISA           isa.Level              // of the CPU; empty means the best
	Intensity     int                    // of a GPU, from 1 to 100; zero means 100
	Patience      int                    // multiplies the time that a GPU is allowed; zero means 1
	TableMemory   int64                  // caps an Autolykos table, in bytes; zero for no cap, negative for no table
	NoTensorCores bool
	Kernel        string // of the episode on a GPU; empty leaves the choice to each card
	CacheDir      string // where cards keep that choice; empty means nowhere
	InProcess     bool   // drive the cards from this process, not from workers
	Log           *slog.Logger
}

// An Inventory is everything that was found.
type Inventory struct {
	// Devices lists each card once: discrete GPUs, integrated ones, OpenCL's
	// other devices, then the CPU. A card's Info.Index is its place here.
	Devices []Found
	// Absent lists the back ends that gave no device.
	Absent []Absence
	// Unreached lists the GPUs that the system shows and no back end does.
	Unreached []Unreached

	options Options
	machine machine
}

// A Found is a device, whether or not it can mine.
type Found struct {
	device.Device
	Unusable  error           // why it cannot mine under these options, or nil
	Intensity *gpus.Intensity // nil for the CPU
	Missing   bool            // it only stands in for a card that no driver lists
}

// An Absence is a back end that gave no device.
type Absence struct {
	Backend string
	Reason  error
}

// broken reports whether the back end is there and does not work.
func (a Absence) broken() bool {
	return !errors.Is(a.Reason, gpus.ErrNotInstalled) && !errors.Is(a.Reason, errNoDevice)
}

// Survey lists what the chosen back ends have. It opens no device.
func Survey(ctx context.Context, options Options) (Inventory, error) {
	m := machine{isolate.List, sightings}
	if options.InProcess {
		m.list = func(_ context.Context, backend string, o gpus.Options) ([]gpus.Card, error) {
			return gpus.List(backend, o)
		}
	}
	return m.survey(ctx, options)
}

// A machine has drivers to ask, and a system that shows GPUs without them.
type machine struct {
	list func(ctx context.Context, backend string, options gpus.Options) ([]gpus.Card, error)
	show func() []sighting
}

func (m machine) survey(ctx context.Context, o Options) (Inventory, error) {
	o, err := o.complete()
	if err != nil {
		return Inventory{}, err
	}
	inventory := Inventory{options: o, machine: m}
	var cards []gpus.Card
	// The best back end is asked last, so that a driver that comes up meanwhile
	// does not leave its cards to a slower one.
	var lists [][]gpus.Card
	for _, backend := range slices.Backward(gpus.Backends()) {
		if o.Backend != auto && o.Backend != backend {
			continue
		}
		found, err := m.list(ctx, backend, gpus.Options{
			Intensity: o.Intensity, Patience: o.Patience, TableMemory: o.TableMemory, NoTensorCores: o.NoTensorCores, Kernel: o.Kernel, CacheDir: o.CacheDir, Log: o.Log,
		})
		if len(found) == 0 {
			inventory.Absent = slices.Insert(inventory.Absent, 0, Absence{backend, cmp.Or(err, errNoDevice)})
		}
		lists = append(lists, found)
	}
	if err := ctx.Err(); err != nil {
		return Inventory{}, err
	}
	for _, found := range slices.Backward(lists) {
		cards = merge(cards, found)
	}
	slices.SortStableFunc(cards, func(a, b gpus.Card) int { return rank(a.Info()) - rank(b.Info()) })
	for i, card := range cards {
		if o.Backend == auto && !card.Info().GPU {
			card.Unusable = cmp.Or(card.Unusable, errNoGPU)
		}
		inventory.Devices = append(inventory.Devices, Found{Device: numbered{card.Device, i}, Unusable: card.Unusable, Intensity: card.Intensity})
	}
	if o.Backend != cpuBackend {
		inventory.Unreached = inventory.unreached(m.show())
	}
	if o.Backend == auto || o.Backend == cpuBackend {
		processor := cpu.New(cpu.Options{Threads: o.Threads, ISA: o.ISA, TableMemory: o.TableMemory, Log: o.Log})
		inventory.Devices = append(inventory.Devices, Found{Device: processor})
	}
	return inventory, nil
}

var (
	errNoDevice = errors.New("the driver lists no device")
	errNoGPU    = errors.New("it is not a GPU, so only --backend opencl takes it")
)

// complete checks the options and fills in their defaults.
func (o Options) complete() (_ Options, err error) {
	o.Backend = cmp.Or(o.Backend, auto)
	o.Threads = cmp.Or(o.Threads, runtime.GOMAXPROCS(0))
	o.Log = cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	if o.Enabled == nil {
		o.Enabled = func(device.Info) bool { return true }
	}
	switch {
	case o.Backend != auto && o.Backend != cpuBackend && !slices.Contains(gpus.Backends(), o.Backend):
		return o, fmt.Errorf("unknown back end %.40q: want auto, cpu, cuda, metal or opencl", o.Backend)
	case o.Threads < 0:
		return o, fmt.Errorf("cannot run %d threads", o.Threads)
	case o.Intensity < 0 || o.Intensity > 100:
		return o, fmt.Errorf("intensity %d is outside 1 to 100", o.Intensity)
	}
	o.ISA, err = isa.Choose(cmp.Or(string(o.ISA), auto))
	return o, err
}
