//go:build !linux && !darwin && !windows

package memory

func available() (Size, bool) { return 0, false }

// PreferHugePages does nothing here.
func PreferHugePages([]byte) {}
