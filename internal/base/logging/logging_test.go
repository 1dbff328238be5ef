package logging

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

func TestLinesStayText(t *testing.T) {
	var console strings.Builder
	path := filepath.Join(t.TempDir(), "log")
	log, err := Open(Options{Console: &console, File: path})
	if err != nil {
		t.Fatal(err)
	}
	log.With("device", "cpu:0").Warn("failed", "error", errors.New("a\nb\x1b[2J"), "job", "j 1", "n", 2)
	log.Debug("too low")
	if err := log.Close(); err != nil {
		t.Fatal(err)
	}
	file, _ := os.ReadFile(path)
	if want := " WARN  cpu:0: failed: a b\ufffd[2J  job=\"j 1\" n=2\n"; console.String()[len(time.DateTime):] != want || string(file) != console.String() {
		t.Errorf("console %q, file %q, want %q", console.String(), file, want)
	}
}

func TestAWholeValueIsNeverCut(t *testing.T) {
	block := strings.Repeat(`{"c0": "ffee"}`, maxLine)
	for asJSON, want := range map[bool]string{false: "… block=" + block + " \n", true: strings.ReplaceAll(block, `"`, `\"`)} {
		var console strings.Builder
		log, _ := Open(Options{Console: &console, JSON: asJSON})
		log.Error("lost", "block", Whole(block+"\n"), "other", block[:maxLine])
		if log.Close(); !strings.Contains(console.String(), want) || strings.Count(console.String(), "\n") != 1 {
			t.Errorf("got %d bytes: %.100s", console.Len(), &console)
		}
	}
}

func TestJSON(t *testing.T) {
	var console strings.Builder
	log, _ := Open(Options{Console: &console, JSON: true})
	log.Info("sent", "latency", 250*time.Millisecond)
	log.Close()
	var got struct {
		Msg     string
		Latency float64 `json:"latency_seconds"`
	}
	if err := json.Unmarshal([]byte(console.String()), &got); err != nil || got.Msg != "sent" || got.Latency != 0.25 {
		t.Errorf("got %s", console.String())
	}
}

func TestTraceHasAName(t *testing.T) {
	for want, asJSON := range map[string]bool{" TRACE sent": false, `"level":"TRACE"`: true} {
		var console strings.Builder
		log, _ := Open(Options{Console: &console, JSON: asJSON, Level: LevelTrace})
		log.Log(t.Context(), LevelTrace, "sent")
		if log.Close(); !strings.Contains(console.String(), want) {
			t.Errorf("got %q, want %q", console.String(), want)
		}
	}
}

func TestAStalledConsoleHoldsNothingUp(t *testing.T) {
	unread, stalled := io.Pipe()
	defer unread.Close()
	log, _ := Open(Options{Console: stalled})
	for range 3 * queueLines {
		log.Info("line")
	}
	if err := log.Close(); err != nil {
		t.Error(err)
	}
}

func TestDroppedLinesAreCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unread, stalled := io.Pipe()
		log, _ := Open(Options{Console: stalled})
		log.Info("stuck")
		synctest.Wait()
		for range queueLines + 7 {
			log.Info("line")
		}
		go func() {
			log.Close()
			stalled.Close()
		}()
		if got, _ := io.ReadAll(unread); !strings.HasSuffix(string(got), "could not be written  lines=7\n") {
			t.Errorf("the log ends in %q", got[len(got)-80:])
		}
	})
}

// A disk takes as much as it has room for.
type disk struct {
	strings.Builder
	room int
}

func (d *disk) Write(p []byte) (int, error) {
	n, _ := d.Builder.Write(p[:min(len(p), d.room)])
	if d.room -= n; n < len(p) {
		return n, syscall.ENOSPC
	}
	return n, nil
}

func TestAFullDiskIsReportedOnceAndLeavesWholeLines(t *testing.T) {
	out := &disk{room: 6}
	var failures, lost int64
	q := newQueue(out)
	q.failed, q.recovered = func(error) { failures++ }, func(n int64) { lost += n }
	for _, line := range []string{"one\n", "two\n", "three\n"} {
		q.deliver([]byte(line))
	}
	out.room = 100
	if q.deliver([]byte("four\n")); out.String() != "one\ntw\nfour\n" || failures != 1 || lost != 2 {
		t.Errorf("%q, after %d reports and %d lost lines", out, failures, lost)
	}
}
