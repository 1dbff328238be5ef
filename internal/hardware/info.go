// Package hardware describes devices and what their sensors read, for the code that
// drives them and the code that shows them alike.
package hardware

import (
	"fmt"
	"time"
)

// Info describes a device.
type Info struct {
	Backend    string // cpu, cuda, metal or opencl
	Index      int    // among the devices of its back end
	Name       string
	Detail     string // such as "avx512, 8 threads" or "sm_89, driver 12.4"
	PCI        string // such as 0000:01:00.0; empty if unknown
	Memory     uint64 // bytes; zero if unknown
	GPU        bool
	Integrated bool
	// Kernel names what a GPU will multiply episodes with, as far as that is
	// known before it is opened. Its lanes tell what it does use.
	Kernel string
	// Patience multiplies the time that it is allowed for anything. Zero means 1.
	Patience int
}

// Allow returns the time that this device has where any other has the usual.
func (i Info) Allow(usual time.Duration) time.Duration {
	return usual * time.Duration(max(i.Patience, 1))
}

// ID names the device in logs and metrics, such as cuda:0.
func (i Info) ID() string { return fmt.Sprintf("%s:%d", i.Backend, i.Index) }

// Progress tells how far a long task has come.
type Progress struct {
	Task        string // "episode" or "table"
	Done, Total uint64 // a table counts elements
}
