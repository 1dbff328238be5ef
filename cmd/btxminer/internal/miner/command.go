package miner

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"time"

	"btxminer/internal/hardware"
)

const commandInterval, commandTime = 30 * time.Second, 10 * time.Second

// follow holds the rig while a command does not exit 0. At the start that includes the
// wait for its first answer; later the last command's answer stands until then.
func (m *Miner) follow(command string) {
	m.stopCommand()
	if command == "" || m.added == 0 {
		m.holdRig(hardware.HoldCommand, command != "")
	}
	if command == "" {
		return
	}
	m.stopCommand = m.watch(func(ctx context.Context) {
		var failed bool
		every(ctx, commandInterval, func() {
			yes, err := ask(ctx, command, commandTime)
			m.locked(func() {
				if ctx.Err() != nil {
					return
				}
				if err != nil && !failed { // the command itself may hold a secret
					m.options.Log.Warn("the command of --mine-if gave no answer, which counts as no", "error", err)
				}
				m.holdRig(hardware.HoldCommand, !yes)
			})
			failed = err != nil
		})
	})
}

// ask runs a command in the system's shell, and reports whether it exits 0 in time.
func ask(ctx context.Context, command string, limit time.Duration) (yes bool, _ error) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	err := shell(ctx, command).Run()
	exit, exited := errors.AsType[*exec.ExitError](err)
	switch {
	case err != nil && ctx.Err() != nil:
		return false, fmt.Errorf("it was ended after %v", limit)
	case !exited:
		return err == nil, err
	case slices.Contains([]int{126, 127, 9009}, exit.ExitCode()): // as sh and cmd have it
		return false, errors.New("the shell cannot find or run it")
	}
	return false, nil
}
