package isolate

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"strconv"
	"syscall"

	"btxminer/internal/base/version"
)

// workerFlag begins a worker's arguments. The miner's version and the handle of
// the pipe for messages follow. Standard output will not do, as drivers print there.
const workerFlag = "--gpu-worker"

// ServeIfWorker never returns in a process that was started as a worker, and
// does nothing in any other. A program that calls List or Sensors calls this first.
func ServeIfWorker(list Lister) {
	if len(os.Args) != 4 || os.Args[1] != workerFlag {
		return
	}
	// A terminal and systemd signal the workers too, but the miner stops them in its own time.
	signal.Notify(make(chan os.Signal, 1), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	handle, err := strconv.ParseUint(os.Args[3], 10, 32)
	if err != nil || os.Args[2] != version.Number() {
		panic("the program was replaced while it ran; restart it")
	}
	serve(os.Stdin, inherit(uintptr(handle)), list, processorTime)
	// The miner has gone. An orderly exit would run the driver's own handlers, which can hang.
	if self, err := os.FindProcess(os.Getpid()); err == nil {
		_ = self.Kill()
	}
	select {}
}

// A child is a worker's process.
type child struct {
	cmd                *exec.Cmd
	requests, messages *os.File
	output             output
	done               chan struct{}
}

func spawn(log *slog.Logger) (*link, error) {
	c, err := newChild(log)
	if err != nil {
		return nil, fmt.Errorf("cannot start a process for the driver: %w", err)
	}
	return newLink(c, log), nil
}

func newChild(log *slog.Logger) (*child, error) {
	c := &child{output: output{log: log}, done: make(chan struct{})}
	theirRequests, requests, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer theirRequests.Close()
	messages, theirMessages, err := os.Pipe()
	if c.requests, c.messages = requests, messages; err == nil {
		defer theirMessages.Close()
		err = c.start(theirRequests, theirMessages)
	}
	if err != nil {
		_ = c.Close()
		return nil, err
	}
	return c, nil
}

func (c *child) start(requests, messages *os.File) error {
	c.cmd = &exec.Cmd{Stdin: requests, Stdout: &c.output, Stderr: &c.output, WaitDelay: dyingTime / 4}
	handle, err := arrange(c.cmd, messages)
	if err != nil {
		return err
	}
	c.cmd.Args = []string{os.Args[0], workerFlag, version.Number(), fmt.Sprint(handle)}
	started := make(chan error)
	go func() {
		defer close(c.done)
		runtime.LockOSThread() // Linux kills the worker when the thread that started it ends
		defer runtime.UnlockOSThread()
		err := c.cmd.Start()
		if started <- err; err == nil {
			_ = c.cmd.Wait() // ProcessState has it
		}
	}()
	return <-started
}

func (c *child) Read(p []byte) (int, error)  { return c.messages.Read(p) }
func (c *child) Write(p []byte) (int, error) { return c.requests.Write(p) }
func (c *child) Close() error                { return errors.Join(c.requests.Close(), c.messages.Close()) }
func (c *child) kill()                       { _ = c.cmd.Process.Kill() } // it may have gone already
func (c *child) ended() <-chan struct{}      { return c.done }

func (c *child) ending() string {
	if c.output.crash != "" {
		return c.output.crash
	}
	return c.cmd.ProcessState.String()
}
