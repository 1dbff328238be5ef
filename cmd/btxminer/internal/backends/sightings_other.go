//go:build !linux && !windows

package backends

// sightings finds none: a Mac's driver comes with its system.
func sightings() []sighting { return nil }
