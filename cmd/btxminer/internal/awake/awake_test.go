//go:build unix

package awake

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"btxminer/internal/testrig/testenv"
)

func TestOneCaffeinateRunsWhileItIsWanted(t *testing.T) {
	program := filepath.Join(t.TempDir(), "caffeinate")
	if err := os.WriteFile(program, []byte("#!/bin/sh\necho $$ \"$@\" >>\"$0.runs\"\nexec sleep 600\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	hold := func() (func(), error) { return caffeinate(program) }
	var g Guard
	for round := range 2 {
		if err := errors.Join(g.keep(true, hold), g.keep(true, hold)); err != nil {
			t.Fatal(err)
		}
		var runs []string
		testenv.Await(t, "caffeinate", func() bool {
			content, _ := os.ReadFile(program + ".runs")
			runs = strings.Split(string(content), "\n")
			return len(runs) > round+1
		})
		var pid, watched int
		if _, err := fmt.Sscanf(runs[round], "%d -i -w %d", &pid, &watched); err != nil || watched != os.Getpid() || len(runs) != round+2 {
			t.Fatalf("it ran as %q", runs)
		}
		if err := errors.Join(g.keep(false, hold), g.keep(false, hold)); err != nil || syscall.Kill(pid, 0) == nil {
			t.Errorf("it still runs, error %v", err)
		}
	}
}

func TestAFailureIsReportedOnce(t *testing.T) {
	hold := func() (func(), error) { return caffeinate(filepath.Join(t.TempDir(), "absent")) }
	var g Guard
	if first, again, end := g.keep(true, hold), g.keep(true, hold), g.keep(false, hold); first == nil || again != nil || end != nil {
		t.Errorf("got %v, %v and %v", first, again, end)
	}
}
