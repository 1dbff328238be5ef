//go:build unix

package isolate

import (
	"os"
	"os/exec"
	"syscall"
	"time"
)

// arrange has cmd run this program, and returns the handle under which it will find the pipe.
func arrange(cmd *exec.Cmd, pipe *os.File) (handle uintptr, err error) {
	cmd.ExtraFiles = []*os.File{pipe}
	cmd.Path, cmd.SysProcAttr, err = program()
	return 3, err
}

// inherit opens the pipe and keeps it from the driver's own children, which
// would hold it open after a crash.
func inherit(handle uintptr) *os.File {
	syscall.CloseOnExec(int(handle))
	takeName()
	return os.NewFile(handle, "messages")
}

func processorTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only on bad arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
