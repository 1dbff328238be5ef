package isolate

import (
	"os"
	"syscall"
)

// program names the file that is running, even once an upgrade has replaced it.
// The signal ends a worker that is too frozen to see its requests end.
func program() (string, *syscall.SysProcAttr, error) {
	return "/proc/self/exe", &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}, nil
}

// takeName keeps top from showing the worker as "exe".
func takeName() { _ = os.WriteFile("/proc/self/comm", []byte("btxminer-gpu"), 0) }
