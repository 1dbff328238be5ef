// Package metal drives Apple GPUs. All but the sending of an Objective-C message
// builds and is tested on any system.
package metal

import (
	"errors"
	"fmt"

	"btxminer/device"
	"btxminer/device/internal/driver"
)

type properties struct {
	name, system            string
	unified, lowPower       bool
	matrices                bool // it runs simdgroup_matrix
	workingSet, maxBuffer   uint64
	sharedBytes, maxThreads int
}

// A failure is a command buffer's NSError.
type failure struct {
	code        int
	description string
}

const codeOutOfMemory = 8 // of MTLCommandBufferError

// err sorts a failure. After a timeout, a fault or a removal the queue is dead.
func (f *failure) err() error {
	if f == nil {
		return nil
	}
	kind := driver.ErrDeviceLost
	if f.code == codeOutOfMemory {
		kind = driver.ErrOutOfMemory
	}
	return fmt.Errorf("%w (Metal error %d: %s)", kind, f.code, f.description)
}

// Devices lists the Mac's GPUs.
func Devices() ([]driver.Device, error) {
	objc, err := loadRuntime()
	if err != nil {
		return nil, err
	}
	return devices(framework{objc})
}

func devices(mtl framework) ([]driver.Device, error) {
	gpus := mtl.allDevices()
	if len(gpus) == 0 {
		gpu := mtl.defaultDevice()
		if gpu == 0 {
			return nil, errors.New("macOS offers this process no GPU, as happens in a sandbox or a virtual machine")
		}
		gpus = []object{gpu}
	}
	found := make([]driver.Device, len(gpus))
	for i, gpu := range gpus {
		described := mtl.describe(gpu)
		found[i] = &hardware{mtl, gpu, described.facts(i), described.macros()}
	}
	return found, nil
}

// assumedUnits stands in for the number of GPU cores, which Metal does not tell.
// It only sets the smallest launch, and the smallest Apple GPU has seven.
const assumedUnits = 8

func (p properties) facts(index int) driver.Facts {
	facts := driver.Facts{
		Info: device.Info{
			Backend: "metal", Index: index, Name: p.name, Detail: p.system,
			Memory: p.workingSet, GPU: true, Integrated: p.unified || p.lowPower,
		},
		Language:    driver.Metal,
		Driver:      p.system, // of which Metal's compiler is part
		Units:       assumedUnits,
		MaxThreads:  p.maxThreads,
		SharedBytes: p.sharedBytes,
		MaxBuffer:   p.maxBuffer,
	}
	if p.maxThreads < driver.PortableThreads {
		facts.Unusable = fmt.Errorf("it runs groups of %d threads and the kernels need %d", p.maxThreads, driver.PortableThreads)
	}
	return facts
}

// macros tell a program what Metal's compiler does not.
func (p properties) macros() string {
	if p.matrices {
		return "#define HAS_SIMDGROUP_MATRIX 1\n"
	}
	return ""
}

type hardware struct {
	mtl    framework
	gpu    object
	facts  driver.Facts
	macros string
}

func (h *hardware) Facts() driver.Facts { return h.facts }

func (h *hardware) Open() (driver.Context, error) {
	queue := h.mtl.newQueue(h.gpu)
	if queue == 0 {
		return nil, fmt.Errorf("%w (no command queue)", driver.ErrDeviceLost)
	}
	return &context{hardware: h, queue: queue, owned: []object{queue}}, nil
}
