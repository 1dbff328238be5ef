// Package cpu has an engine for each algorithm, over the vector kernels.
package cpu

import (
	"log/slog"

	"btxminer/internal/base/isa"
)

// Options configure the CPU device.
type Options struct {
	Threads int
	ISA     isa.Level // must be supported
	// TableMemory caps an Autolykos table, in bytes. Zero leaves it to the
	// memory and time there are, and a negative value forbids a table.
	TableMemory int64
	Log         *slog.Logger
}
