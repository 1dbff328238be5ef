//go:build linux || windows

package backends

import (
	"slices"
	"strings"
)

const (
	displayClass = "03"
	// processorVendor is AMD's id for the parts of its processors, as opposed to its cards.
	processorVendor = "1022"
)

// isBuiltIn knows Intel's integrated GPU by its bus, and a Ryzen's by the processor's
// other functions, which share its slot.
func isBuiltIn(maker vendor, pci string, processorFunctions []string) bool {
	slot, _, _ := strings.Cut(pci, ".")
	return maker == intel && strings.HasPrefix(pci, "0000:00:") ||
		maker == amd && slices.ContainsFunc(processorFunctions, func(other string) bool { return strings.HasPrefix(other, slot+".") })
}
