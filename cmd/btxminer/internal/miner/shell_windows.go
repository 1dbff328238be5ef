package miner

import (
	"cmp"
	"context"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"time"
)

// shell returns a command that ends with ctx, along with all that it has started.
func shell(ctx context.Context, line string) *exec.Cmd {
	command := exec.CommandContext(ctx, cmp.Or(os.Getenv("COMSPEC"), "cmd.exe"))
	command.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd /d /s /c "` + line + `"`} // cmd has its own rules for quotes
	command.Cancel = func() error {
		return exec.Command("taskkill", "/f", "/t", "/pid", strconv.Itoa(command.Process.Pid)).Run()
	}
	command.WaitDelay = time.Second // then the shell itself is killed, whatever taskkill has done
	return command
}
