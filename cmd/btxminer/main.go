// Command btxminer mines BTX, Kaspa and Ergo on GPUs and CPUs.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"btxminer/device/gpus"
	"btxminer/device/isolate"
	"btxminer/internal/base/text"
)

// The exit statuses.
const (
	exitSuccess = iota
	exitFailure
	exitUsage
)

// A usageError is a mistake in the command line or the settings.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// errReported is a failed check whose results have said it all.
var errReported = errors.New("a check failed")

// stopTime bounds a stop, whatever a driver or a terminal does. It leaves room to
// send the last shares and to put back the cards' settings.
const stopTime = 15 * time.Second

func main() {
	isolate.ServeIfWorker(gpus.List)
	debug.SetTraceback("crash") // or a crash would exit with the status of wrong usage
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // nohup must keep working
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, restore := signal.NotifyContext(context.Background(), signals...)
	context.AfterFunc(ctx, func() {
		// Another signal kills, but not at once: timeout(1) and systemd send two.
		time.AfterFunc(2*time.Second, restore)
		time.AfterFunc(stopTime, func() { os.Exit(exitFailure) })
	})
	os.Exit(run(ctx, os.Args[1:]))
}

func run(ctx context.Context, args []string) int {
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr}
	root := a.rootCommand()
	args = withDefaultCommand(root, args)
	a.args = args
	root.SetArgs(args)
	outlastTerminal(root, args)
	command, err := root.ExecuteContextC(ctx)
	if a.log != nil {
		if err != nil {
			a.log.FileOnly().Error("stopped", "error", err)
		}
		_ = a.log.Close() // there is nowhere left to report it
	}
	switch {
	case err == nil:
		return exitSuccess
	case errors.Is(err, errReported):
		return exitFailure
	}
	message, status := strings.Join(strings.Fields(reason(err)), " "), exitFailure
	if !a.started || errors.As(err, new(usageError)) {
		message, status = fmt.Sprintf("%s (see '%s --help')", message, command.CommandPath()), exitUsage
	}
	_ = farewell(func() error { // there is nowhere left to report it
		_, err := fmt.Fprintln(a.stderr, "btxminer:", message)
		return err
	})
	return status
}

// reason returns an error as text that is safe to print, or nothing for nil.
func reason(err error) string {
	if err == nil {
		return ""
	}
	return text.PrintableUpTo(err.Error(), 4000)
}
