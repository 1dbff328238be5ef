package driver

import (
	"fmt"

	"github.com/ebitengine/purego"
)

// A Symbol binds a C function to a Go one.
type Symbol struct {
	Name string
	Func any // a pointer to a variable of func type, as purego wants it
}

// LoadLibrary opens a shared library for the life of the process and binds its
// symbols. It fails with ErrNotInstalled if the library cannot be opened, and
// with ErrOldDriver and the symbol's name if it lacks one. On Windows a bare
// name is looked for in the system directory alone.
func LoadLibrary(name string, symbols []Symbol) error {
	library, err := openLibrary(name)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrNotInstalled, err)
	}
	for _, symbol := range symbols {
		address, err := findSymbol(library, symbol.Name)
		if err != nil {
			return fmt.Errorf("%w: %s lacks %s", ErrOldDriver, name, symbol.Name)
		}
		purego.RegisterFunc(symbol.Func, address)
	}
	return nil
}
