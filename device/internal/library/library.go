// Package library loads the drivers of cards at run time, so that the miner starts without them.
package library

import (
	"fmt"

	"github.com/ebitengine/purego"

	"btxminer/device/internal/driver"
)

// A Symbol binds a C function to a Go one.
type Symbol struct {
	Name string
	Func any // a pointer to a variable of func type, as purego wants it
}

// Load opens a shared library for the life of the process and binds its
// symbols. It fails with driver.ErrNotInstalled if the library cannot be opened, and
// with driver.ErrOldDriver and the symbol's name if it lacks one. On Windows a bare
// name is looked for in the system directory alone.
func Load(name string, symbols []Symbol) error {
	handle, err := openLibrary(name)
	if err != nil {
		return fmt.Errorf("%w: %w", driver.ErrNotInstalled, err)
	}
	for _, symbol := range symbols {
		address, err := findSymbol(handle, symbol.Name)
		if err != nil {
			return fmt.Errorf("%w: %s lacks %s", driver.ErrOldDriver, name, symbol.Name)
		}
		purego.RegisterFunc(symbol.Func, address)
	}
	return nil
}
