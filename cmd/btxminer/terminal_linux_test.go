package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"btxminer/internal/stats"
	"btxminer/internal/testrig/testenv"
)

// A tenant is a demo that is run from a shell script, as a user would.
type tenant struct {
	*process
	api              string
	keyboard, screen *os.File // the two ends of its terminal
	shown            testenv.Output
}

// rent prepares the script, in which "$@" runs the demo.
func rent(t *testing.T, script string, args ...string) *tenant {
	t.Helper()
	if testing.Short() {
		t.Skip("each of these mines for a moment")
	}
	t.Parallel()
	api := testenv.FreeAddress(t)
	p := command(t, append([]string{"demo", "-a", "kheavyhash", "-t", "1", "--duration", "5m", "--status-interval", "1s", "--api-listen", api}, args...)...)
	p.Path, p.Args = testenv.Tool(t, "sh"), append([]string{"sh", "-c", script, "sh"}, p.Args...)
	p.Env = append(p.Env, "TERM=xterm")
	return &tenant{process: p, api: api}
}

func (n *tenant) must(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}

// onTerminal starts the script as the leader of a session on a new terminal.
func (n *tenant) onTerminal() *tenant {
	n.t.Helper()
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	n.must(err)
	n.keyboard = os.NewFile(uintptr(fd), "keyboard")
	n.must(unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	n.must(err)
	n.screen, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	n.must(err)
	n.t.Cleanup(func() {
		n.keyboard.Close()
		n.screen.Close()
	})
	go func() { _, _ = io.Copy(&n.shown, n.keyboard) }()
	n.Stdin, n.Stdout, n.Stderr = n.screen, n.screen, n.screen
	n.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	n.start()
	return n
}

func (n *tenant) awaitShown(text string) {
	n.t.Helper()
	testenv.Await(n.t, text+" on the terminal", func() bool { return strings.Contains(n.shown.String(), text) })
}

func (n *tenant) press(keys string) {
	n.t.Helper()
	_, err := n.keyboard.WriteString(keys)
	n.must(err)
}

// minesOn waits for work that is done after a status line and a redraw have been due.
func (n *tenant) minesOn() {
	n.t.Helper()
	start := awaitState(n.t, n.api, "the miner", func(stats.Snapshot) bool { return true })
	later := awaitState(n.t, n.api, "time to pass", func(s stats.Snapshot) bool { return s.UptimeSeconds > start.UptimeSeconds+1.1 && len(s.Devices) > 0 })
	awaitState(n.t, n.api, "more work", func(s stats.Snapshot) bool { return s.Devices[0].Work > later.Devices[0].Work })
}

const (
	inPlace         = `exec "$@"`
	dashboardIsUp   = "\x1b[?1049h"
	dashboardIsGone = "\x1b[?1049l"
)

func TestTheDashboardGivesTheTerminalBack(t *testing.T) {
	n := rent(t, inPlace).onTerminal()
	n.awaitShown(dashboardIsUp)
	n.must(unix.IoctlSetWinsize(int(n.screen.Fd()), unix.TIOCSWINSZ, &unix.Winsize{Row: 1, Col: 1}))
	n.press("\x13\x1a\x04\x1b[999z") // Ctrl-S, Ctrl-Z, Ctrl-D and noise
	n.minesOn()
	n.press("q")
	n.finish(exitSuccess)
	n.awaitShown(dashboardIsGone)
	n.awaitShown(" rejected, ")
}

func TestItMinesInTheBackground(t *testing.T) {
	n := rent(t, `set -m; stty tostop; "$@" & trap 'kill $!' TERM HUP; wait $!; wait $!`).onTerminal()
	n.press("meant for the shell\n")
	n.minesOn()
	if n.awaitShown("status"); strings.Contains(n.shown.String(), dashboardIsUp) {
		t.Error("the dashboard drew over the shell")
	}
	n.interrupt(syscall.SIGTERM)
}

func TestAStoppedTerminalStopsNothing(t *testing.T) {
	t.Run("the log, by Ctrl-S", func(t *testing.T) {
		n := rent(t, inPlace, "--no-tui").onTerminal()
		n.press("\x13")
		n.minesOn()
		n.interrupt(syscall.SIGTERM)
	})
	t.Run("the dashboard", func(t *testing.T) {
		n := rent(t, inPlace).onTerminal()
		n.awaitShown(dashboardIsUp)
		n.must(unix.IoctlSetInt(int(n.screen.Fd()), unix.TCXONC, unix.TCOOFF))
		n.minesOn()
		n.interrupt(syscall.SIGTERM)
	})
}

func TestItOutlivesItsTerminalIfHangupsAreIgnored(t *testing.T) {
	n := rent(t, `trap '' HUP; exec "$@"`).onTerminal()
	n.awaitShown(dashboardIsUp)
	n.must(n.keyboard.Close())
	n.minesOn()
	n.interrupt(syscall.SIGTERM)
}

func TestAPipeStopsNothing(t *testing.T) {
	for name, spoil := range map[string]func(r, w *os.File){
		"closed": func(r, _ *os.File) { r.Close() },
		"full": func(_, w *os.File) {
			_ = w.SetWriteDeadline(time.Now().Add(time.Second))
			_, _ = w.Write(make([]byte, 2<<20))
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := rent(t, inPlace)
			r, w, err := os.Pipe()
			n.must(err)
			defer r.Close()
			defer w.Close()
			spoil(r, w)
			n.Stdout, n.Stderr = w, w
			n.start()
			n.minesOn()
			n.interrupt(syscall.SIGTERM)
		})
	}
}

func TestTheLogOutlastsAFullDiskAndRotation(t *testing.T) {
	n := rent(t, inPlace, "--log-file", "log")
	path := filepath.Join(n.Dir, "log")
	n.must(os.Symlink("/dev/full", path))
	n.start()
	testenv.Await(t, "a warning", func() bool { return strings.Contains(n.stderr.String(), "no space left") })
	awaitLogged := func(text string) {
		testenv.Await(t, text+" in the log", func() bool {
			content, _ := os.ReadFile(path)
			return strings.Contains(string(content), text)
		})
	}
	n.must(os.Remove(path))
	awaitLogged("could not be written")
	n.must(os.Rename(path, path+".1"))
	awaitLogged("status")
	n.interrupt(syscall.SIGTERM)
}
