package node

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"btxminer/internal/base/atomicfile"
	"btxminer/internal/base/backoff"
	"btxminer/internal/base/logging"
	"btxminer/internal/rules/work"
)

const (
	// A BTX node replays an episode before it answers, which takes minutes on a CPU.
	answerDeadline = 20 * time.Minute
	// After this long a chain has moved on, even if no node is there to say so.
	patience = time.Hour
	// A block that waits this long is saved, in case the miner is killed.
	saveAfter = 2 * time.Second
)

var retryPauses = backoff.Doubling{First: 50 * time.Millisecond, Most: 2 * time.Second}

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
	Command string // sends the file by hand, with its path appended; empty if no tool does
}

// complete gives a verdict what it must say of the block.
func (b FoundBlock) complete(verdict work.Verdict) work.Verdict {
	block := *cmp.Or(verdict.Block, &work.Block{Hash: b.Hash})
	if verdict.Outcome == work.Accepted {
		block.Follow = b.Follow
	}
	if settle := block.Settle; settle != nil {
		block.Settle = func(ctx context.Context) work.Verdict {
			final := settle(ctx)
			final.Latency = verdict.Latency
			return b.complete(final)
		}
	}
	verdict.Block = &block
	return verdict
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
	return b.complete(s.deliver(ctx, b))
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
		s.Log.Error("a found block could be neither delivered nor saved", "error", errors.Join(err, saveErr), "block", logging.Whole(bytes.TrimSpace(b.Content)))
		return work.Verdict{Outcome: work.Unanswered, Reason: fmt.Sprintf("%v; the block is in the log", err)}
	}
	log := s.Log
	if b.Command != "" {
		log = log.With("send_with", fmt.Sprintf("%s '%s'", b.Command, path))
	}
	log.Warn("a found block got no verdict and is saved for the next start", "error", err)
	return work.Verdict{Outcome: work.Unanswered, Reason: fmt.Sprintf("%v; saved as %s", err, path)}
}

// retry repeats Send, and tells firstFault of the first failure that it retries.
func retry(ctx context.Context, b FoundBlock, firstFault func(error)) (work.Verdict, error) {
	giveUp := time.Now().Add(patience)
	for tries := 1; ; tries++ {
		// Even a block that looks late gets a second try: the first may have
		// been taken, with only the answer lost.
		last := tries > 1 && (b.MovedOn() || time.Now().After(giveUp))
		verdict, err := try(ctx, b)
		switch {
		case err == nil:
			return verdict, nil
		case last:
			return verdict, fmt.Errorf("the chain moved on before the node answered (%w)", err)
		case tries == 1 && ctx.Err() == nil:
			firstFault(err)
		}
		if !backoff.Sleep(ctx, retryPauses.After(tries)) {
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

// writeFile returns the file's full path.
func writeFile(dir, name string, content []byte) (string, error) {
	path, err := filepath.Abs(filepath.Join(dir, name))
	if err == nil {
		err = atomicfile.Write(path, content)
	}
	if err != nil {
		return "", err
	}
	return path, nil
}
