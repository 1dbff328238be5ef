package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"btxminer/internal/base/backoff"
	"btxminer/internal/rules/work"
)

const (
	// A BTX node replays an episode before it answers, which takes minutes on a CPU.
	answerDeadline = 20 * time.Minute
	// After this long a chain has moved on, even if no node is there to say so.
	patience = time.Hour
	// A block that waits this long is saved, in case the miner is killed.
	saveAfter = 2 * time.Second

	firstRetry, lastRetry = 50 * time.Millisecond, 2 * time.Second
)

// A FoundBlock is a found block on its way to a node.
type FoundBlock struct {
	// Send makes one try. An error means that there is no verdict yet.
	Send func(ctx context.Context) (work.Verdict, error)
	// MovedOn reports whether the block is known to be too late.
	MovedOn func() bool

	Height uint64
	Hash   string // empty where only Send's verdict can tell it
	Follow func(ctx context.Context) work.Fate

	File    string // the name to save it under
	Content []byte
	Command string // sends the file by hand, with its path appended
}

// block describes the block for a verdict on it.
func (b FoundBlock) block(verdict work.Verdict) *work.Block {
	block := cmp.Or(verdict.Block, &work.Block{Hash: b.Hash})
	if verdict.Outcome == work.Accepted {
		block.Follow = b.Follow
	}
	return block
}

// A Submitter sees that a found block is never lost to a passing fault.
type Submitter struct {
	Dir string // for blocks without a verdict; empty is the working directory
	Log *slog.Logger
}

// Deliver sends a block until the node gives a verdict, the chain moves on or
// ctx ends. From the first sign of trouble until there is a verdict, the block
// is also in a file.
func (s Submitter) Deliver(ctx context.Context, b FoundBlock) work.Verdict {
	verdict := s.deliver(ctx, b)
	verdict.Block = b.block(verdict)
	return verdict
}

func (s Submitter) deliver(ctx context.Context, b FoundBlock) work.Verdict {
	save := sync.OnceValues(func() (string, error) { return s.save(b) })
	unsaved := time.AfterFunc(saveAfter, func() { _, _ = save() })
	verdict, err := retry(ctx, b, func(fault error) {
		unsaved.Stop()
		path, _ := save() // a failure matters only if the block stays undelivered
		s.Log.Warn("no verdict on a found block yet; trying again", "error", fault, "copy", path)
	})
	if saved := !unsaved.Stop(); err == nil {
		if saved {
			path, _ := save()
			_ = os.Remove(path) // a copy left behind does no harm
		}
		return verdict
	}
	path, saveErr := save()
	if saveErr != nil {
		s.Log.Error("a found block could be neither delivered nor saved", "error", errors.Join(err, saveErr), "block", string(b.Content))
		return work.Verdict{Outcome: work.Unanswered, Reason: fmt.Sprintf("%v; the block is in the log", err)}
	}
	s.Log.Warn("a found block got no verdict and is saved for the next start", "error", err, "send_with", fmt.Sprintf("%s '%s'", b.Command, path))
	return work.Verdict{Outcome: work.Unanswered, Reason: fmt.Sprintf("%v; saved as %s", err, path)}
}

// retry repeats Send, and tells firstFault of the first failure that it retries.
func retry(ctx context.Context, b FoundBlock, firstFault func(error)) (work.Verdict, error) {
	giveUp := time.Now().Add(patience)
	for pause := firstRetry; ; pause = min(2*pause, lastRetry) {
		// Even a block that looks late gets a second try: the first may have
		// been taken, with only the answer lost.
		last := pause > firstRetry && (b.MovedOn() || time.Now().After(giveUp))
		verdict, err := try(ctx, b)
		switch {
		case err == nil:
			return verdict, nil
		case last:
			return verdict, fmt.Errorf("the chain moved on before the node answered (%w)", err)
		case pause == firstRetry && ctx.Err() == nil:
			firstFault(err)
		}
		if !backoff.Sleep(ctx, pause) {
			return verdict, errors.New("the miner stopped before the node answered")
		}
	}
}

func try(ctx context.Context, b FoundBlock) (work.Verdict, error) {
	ctx, cancel := WithDeadline(ctx, answerDeadline)
	defer cancel()
	start := time.Now()
	verdict, err := b.Send(ctx)
	verdict.Latency = time.Since(start)
	return verdict, err
}

// save falls back on the system's temporary directory.
func (s Submitter) save(b FoundBlock) (string, error) {
	path, err := writeFile(s.Dir, b.File, b.Content)
	if err != nil {
		s.Log.Warn("cannot save a found block; using the temporary directory", "error", err)
		return writeFile(os.TempDir(), b.File, b.Content)
	}
	return path, nil
}

// writeFile leaves a whole file on the disk or none, and returns its full path.
func writeFile(dir, name string, content []byte) (string, error) {
	dir, err := filepath.Abs(dir)
	if err == nil {
		err = os.MkdirAll(dir, 0o750)
	}
	if err != nil {
		return "", err
	}
	file, err := os.CreateTemp(dir, name+".part*")
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, name)
	_, err = file.Write(content)
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return "", errors.Join(err, os.Remove(file.Name()))
	}
	return path, nil
}
