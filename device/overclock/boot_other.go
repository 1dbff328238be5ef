//go:build !windows

package overclock

import (
	"os"
	"strings"
)

// bootID changes when the machine starts. It is empty on a Mac, where no card can be set.
func bootID() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return strings.TrimSpace(string(id))
}
