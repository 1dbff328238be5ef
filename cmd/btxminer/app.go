package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"btxminer/config"
	"btxminer/internal/base/logging"
	"btxminer/internal/base/text"
)

// An app holds what every command uses.
type app struct {
	stdin, stdout, stderr *os.File
	args                  []string // of the command line
	settings              []string // the names of every command's flags
	general               config.General
	log                   *logging.Log
	started               bool // the command line and the settings were understood
}

// result prints one result: the value as a line of JSON, or else the text.
func (a *app) result(value any, text string) error {
	if a.general.JSON {
		return json.NewEncoder(a.stdout).Encode(value)
	}
	_, err := fmt.Fprintln(a.stdout, text)
	return err
}

// input opens the file that args name, or standard input if they name none or
// "-". Reading it ends with ctx, so that a signal can interrupt a wait.
func (a *app) input(ctx context.Context, args []string) (io.ReadCloser, error) {
	if len(args) > 0 && args[0] != "-" {
		return os.Open(args[0])
	}
	r, w := io.Pipe()
	context.AfterFunc(ctx, func() { w.CloseWithError(context.Cause(ctx)) })
	go func() {
		_, err := io.Copy(w, a.stdin)
		w.CloseWithError(err)
	}()
	return r, nil
}

// limited returns a context that also ends after a duration, unless that is zero.
func limited(ctx context.Context, duration time.Duration) (context.Context, context.CancelFunc) {
	if duration == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, duration)
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" }

// progressBar returns functions that draw a bar on a terminal and erase it.
// Anywhere else they do nothing.
func (a *app) progressBar(label string) (draw func(fraction float64), erase func()) {
	var mu sync.Mutex
	var last string
	visible := isTerminal(a.stderr)
	show := func(line string) {
		mu.Lock()
		defer mu.Unlock()
		if visible && line != last {
			fmt.Fprintf(a.stderr, "%s%s\r", line, strings.Repeat(" ", max(len([]rune(last))-len([]rune(line)), 0)))
			last = line
		}
	}
	return func(fraction float64) { show(label + " " + text.Bar(fraction, 40)) }, func() { show("") }
}
