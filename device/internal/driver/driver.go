// Package driver is the little that the GPU engine needs of CUDA, Metal and
// OpenCL. A back end implements it and knows nothing of mining.
package driver

import (
	"errors"

	"btxminer/device"
)

// The failures that the engine explains to the user. A driver wraps them with
// its own name for the error.
var (
	ErrNotInstalled = errors.New("no driver is installed")
	ErrOldDriver    = errors.New("the driver is too old")
	ErrOutOfMemory  = errors.New("out of device memory")
	ErrDeviceLost   = errors.New("the device was lost")
)

// Language is the form in which a driver takes programs.
type Language string

// The languages.
const (
	PTX     Language = "ptx"
	Metal   Language = "metal"
	OpenCLC Language = "opencl"
)

// MaxScalars is the most words that a launch may pass by value. With the
// buffers it stays inside the 1,024 bytes of arguments that OpenCL promises.
const MaxScalars = 192

// PortableThreads is the largest group that a portable kernel may ask for.
const PortableThreads = 256

// Facts describe a device and its limits.
type Facts struct {
	device.Info
	Language      Language
	Driver        string // its version, in any form that changes with it
	Capability    int    // CUDA only: 86 for compute capability 8.6
	Units         int    // multiprocessors or compute units
	MaxThreads    int    // in a group
	SharedBytes   int    // the most shared memory that a group can have
	SharedPerUnit int    // what the groups on one unit have between them; zero if unknown
	CacheBytes    int    // of the last level that all units share; zero if unknown
	MaxBuffer     uint64 // bytes in one buffer
	// Unusable says why the device cannot mine, or is nil.
	Unusable error
}

// A Device is a processor that a driver has found.
type Device interface {
	Facts() Facts
	// Open must be called on a locked thread, which then makes every call to
	// the context and to all that comes from it.
	Open() (Context, error)
}

// A Context is an open device with one queue: writes, zeroing and launches
// take effect in the order of the calls. Every wait blocks; none spins.
// A fault in queued work may surface in any later call.
type Context interface {
	// Compile builds a program from code in the device's language. The name
	// appears in errors, beside the compiler's log.
	Compile(name, code string) (Program, error)
	// Available is the device memory that can still be allocated, in bytes.
	Available() (uint64, error)
	// Alloc returns a buffer with undefined contents, aligned to 256 bytes.
	Alloc(bytes int) (Buffer, error)
	// Write copies data to the buffer. It may wait for the queue, and data is
	// the caller's again when it returns.
	Write(dst Buffer, offset int, data []byte) error
	// Zero queues the clearing of the buffer's first bytes, a multiple of four.
	Zero(dst Buffer, bytes int) error
	// Launch queues a kernel. Its parameters are the buffers, in order, and
	// then one struct of the scalars, of which there is at least one.
	Launch(kernel Kernel, grid Grid, scalars []uint32, buffers ...Buffer) error
	// NewReadback returns host memory that takes copies of up to the given size.
	NewReadback(bytes int) (Readback, error)
	// Finish waits for everything that has been queued.
	Finish() error
	// Close releases the context and its programs. The caller has freed its
	// buffers and readbacks.
	Close() error
}

// A Program is compiled code. It lasts as long as its context.
type Program interface {
	Kernel(name string) (Kernel, error)
}

// A Kernel is an entry point of a program.
type Kernel interface {
	Name() string
}

// A Grid is the shape of a launch: X by Y groups, each a row of threads.
type Grid struct {
	X, Y    int // both at least 1, and Y at most 65,535
	Threads int // exactly as the kernel declares
	// DynamicShared is the size of a CUDA kernel's extern shared array. The
	// driver opts in to more than 48 KiB. Other kernels declare all they use.
	DynamicShared int
}

// Cover returns the smallest row of groups that has a thread for each item.
func Cover(items, threads int) Grid {
	return Grid{X: (items + threads - 1) / threads, Y: 1, Threads: threads}
}

// A Buffer is device memory.
type Buffer interface {
	Size() int
	// Free releases the buffer, which no queued work may still use.
	Free()
}

// A Readback brings results to the host while the device goes on working.
type Readback interface {
	// Start queues a copy that follows all the work queued so far and may
	// overlap later work, which must not write those bytes until Wait returns.
	Start(src Buffer, offset, bytes int) error
	// Wait blocks until the copy is done, and must follow each Start. The
	// bytes stay valid until the next Start or Free.
	Wait() ([]byte, error)
	// Free releases the memory. No copy may be under way.
	Free()
}
