package node

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"btxminer/internal/base/text"
	"btxminer/internal/rules/work"
)

// maxSavedBytes is over the hex of the largest block.
const maxSavedBytes = 80 << 20

// A Format is how one coin's blocks are saved.
type Format struct {
	Prefix, Suffix string // of a file's name
	// Open makes a block of a file. Its Send answers work.Expired, and sends
	// nothing, if the block can no longer count.
	Open func(name string, content []byte) (FoundBlock, error)
}

// SendSaved sends the blocks that an earlier run has saved, and follows those
// that are accepted. Only the file of a block that the node has taken is removed.
func (s Submitter) SendSaved(ctx context.Context, format Format) {
	var followers sync.WaitGroup
	defer followers.Wait()
	var late []string
	for _, path := range s.saved(format) {
		b, err := format.read(path)
		if err != nil {
			if !errors.Is(err, fs.ErrNotExist) { // another node may have taken it
				s.Log.Warn("cannot read a saved block, and leaving it as it is", "file", path, "error", err)
			}
			continue
		}
		b.MovedOn = func() bool { return false }
		verdict, err := retry(ctx, b, func(fault error) {
			s.Log.Info("a saved block waits for the node", "file", path, "error", fault)
		})
		if err != nil {
			return // the node will answer for no other either
		}
		if verdict = b.complete(verdict); verdict.Outcome == work.Expired {
			late = append(late, path)
		} else {
			followers.Go(func() { s.conclude(ctx, path, b.Height, verdict) })
		}
	}
	if len(late) > 0 {
		s.Log.Info("saved blocks that can no longer count are kept, and not sent", "count", len(late), "newest", late[0])
	}
}

// conclude acts on the verdict on a saved block, and follows the block.
func (s Submitter) conclude(ctx context.Context, path string, height uint64, verdict work.Verdict) {
	log := s.Log.With("file", path, "height", height, "hash", verdict.Block.Hash)
	if settle := verdict.Block.Settle; settle != nil {
		log.Info("saved block kept as a side block")
		verdict = settle(ctx)
	}
	if verdict.Outcome != work.Accepted {
		log.Warn("saved block "+string(verdict.Outcome)+"; its file is kept", "reason", verdict.Reason)
		return
	}
	_ = os.Remove(path) // a copy left behind does no harm
	log.Info("saved block accepted")
	verdict.Block.Follow(ctx).Log(s.Log, height)
}

// saved lists the files wherever save may have put them, the newest first.
func (s Submitter) saved(format Format) (paths []string) {
	times := map[string]int64{}
	for _, dir := range []string{s.Dir, os.TempDir()} {
		dir, _ := filepath.Abs(dir)
		entries, _ := os.ReadDir(dir) // it is made when the first block is saved
		for _, entry := range entries {
			if name := entry.Name(); strings.HasPrefix(name, format.Prefix) && strings.HasSuffix(name, format.Suffix) {
				path := filepath.Join(dir, name)
				if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
					times[path] = info.ModTime().UnixNano()
				}
			}
		}
	}
	return slices.SortedFunc(maps.Keys(times), func(a, b string) int { return cmp.Or(cmp.Compare(times[b], times[a]), cmp.Compare(b, a)) })
}

func (f Format) read(path string) (FoundBlock, error) {
	file, err := os.Open(path)
	if err != nil {
		return FoundBlock{}, err
	}
	defer file.Close()
	content, err := text.ReadAll(file, maxSavedBytes)
	if err != nil {
		return FoundBlock{}, err
	}
	b, err := f.Open(filepath.Base(path), bytes.TrimRight(content, "\x1a \t\n"))
	if err != nil {
		return FoundBlock{}, Printable(err)
	}
	return b, nil
}
