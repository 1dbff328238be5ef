package awake

import (
	"fmt"
	"runtime"

	"golang.org/x/sys/windows"
)

const (
	continuous     = 0x80000000
	systemRequired = 0x1
)

var setState = windows.NewLazySystemDLL("kernel32.dll").NewProc("SetThreadExecutionState")

// hold gives the request a thread of its own, since it belongs to the thread that makes it.
func hold() (release func(), err error) {
	held, released := make(chan error), make(chan struct{})
	go func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		if before, _, err := setState.Call(continuous | systemRequired); before == 0 {
			held <- fmt.Errorf("%s: %w", setState.Name, err)
			return
		}
		held <- nil
		<-released
		_, _, _ = setState.Call(continuous) // as sound as the call above
	}()
	if err := <-held; err != nil {
		return nil, err
	}
	return func() { close(released) }, nil
}
