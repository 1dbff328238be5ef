package isolate

import (
	"os"
	"os/exec"
	"syscall"
	"time"

	"golang.org/x/sys/windows"
)

// arrange has cmd run this program, and returns the handle under which it will find the pipe.
func arrange(cmd *exec.Cmd, pipe *os.File) (handle uintptr, err error) {
	if cmd.Path, err = os.Executable(); err != nil {
		return 0, err
	}
	handle = pipe.Fd()
	cmd.SysProcAttr = &syscall.SysProcAttr{
		CreationFlags:              windows.CREATE_NO_WINDOW,
		AdditionalInheritedHandles: []syscall.Handle{syscall.Handle(handle)},
	}
	return handle, windows.SetHandleInformation(windows.Handle(handle), windows.HANDLE_FLAG_INHERIT, windows.HANDLE_FLAG_INHERIT)
}

// inherit opens the pipe and keeps it from the driver's own children, which
// would hold it open after a crash.
func inherit(handle uintptr) *os.File {
	_ = windows.SetHandleInformation(windows.Handle(handle), windows.HANDLE_FLAG_INHERIT, 0) // a bad handle shows at the first write
	return os.NewFile(handle, "messages")
}

func processorTime() time.Duration {
	var created, exited, kernel, user windows.Filetime
	_ = windows.GetProcessTimes(windows.CurrentProcess(), &created, &exited, &kernel, &user) // fails only on a bad handle
	length := func(t windows.Filetime) time.Duration {
		return 100 * time.Duration(uint64(t.HighDateTime)<<32|uint64(t.LowDateTime))
	}
	return length(kernel) + length(user)
}
