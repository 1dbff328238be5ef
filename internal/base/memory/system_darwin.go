package memory

import "golang.org/x/sys/unix"

// available takes the share of memory that the kernel counts as free or
// reclaimable, which is the figure that memory_pressure(1) prints.
func available() (Size, bool) {
	total, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return 0, false
	}
	if percent, err := unix.SysctlUint32("kern.memorystatus_level"); err == nil && percent > 0 && percent <= 100 {
		return Size(total / 100 * uint64(percent)), true
	}
	return Size(total), true
}

// PreferHugePages does nothing here.
func PreferHugePages([]byte) {}
