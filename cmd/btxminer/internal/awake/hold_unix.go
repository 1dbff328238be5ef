//go:build unix

package awake

import (
	"os"
	"os/exec"
	"runtime"
	"strconv"
)

func hold() (release func(), err error) {
	if runtime.GOOS != "darwin" {
		return nil, nil
	}
	return caffeinate("/usr/bin/caffeinate")
}

// caffeinate runs macOS's own tool against idle sleep, which ends with this process.
func caffeinate(program string) (release func(), err error) {
	command := exec.Command(program, "-i", "-w", strconv.Itoa(os.Getpid()))
	if err := command.Start(); err != nil {
		return nil, err
	}
	return func() {
		_ = command.Process.Kill() // fails only if it has ended
		_ = command.Wait()
	}, nil
}
