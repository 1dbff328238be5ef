//go:build unix && !linux

package isolate

import (
	"os"
	"syscall"
)

func program() (string, *syscall.SysProcAttr, error) {
	path, err := os.Executable()
	return path, nil, err
}

func takeName() {}
