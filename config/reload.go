package config

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/pflag"

	"btxminer/internal/base/backoff"
)

const (
	watchInterval = 250 * time.Millisecond
	// A change counts once the file has read the same this many times since.
	settledAfter = 3
)

var errHalfWritten = errors.New("it is only half written")

// Reload is Load for a miner that is running. It refuses a file that sets nothing,
// which is how many programs leave one for a moment as they write it.
func Reload(flags *pflag.FlagSet, settings []string) (warnings []string, err error) {
	return loadWith(func(path string, settings []string) (*file, error) {
		if err := rereadable(path); err != nil {
			return nil, err
		}
		f, err := readFile(path, settings)
		if err == nil && len(f.values) == 0 {
			return nil, errors.New("it is empty")
		}
		return f, err
	}, flags, settings)
}

// rereadable keeps a reload from waiting on a pipe for ever, and from overtaking a writer.
func rereadable(path string) error {
	switch info, err := os.Stat(path); {
	case err != nil:
		return errors.Unwrap(err)
	case !info.Mode().IsRegular():
		return errors.New("it is not a regular file, so it cannot be read again")
	case openForWriting(path):
		return fmt.Errorf("%w: another program has it open for writing", errHalfWritten)
	}
	return nil
}

// Watch calls changed whenever the file has changed and settled, and once at the start,
// until ctx ends. The error tells why the file should not be loaded as it is.
//
// It compares contents, as the system's notifications miss a file on a network share,
// and lose track of one that is deleted and made anew.
func Watch(ctx context.Context, path string, changed func(error)) {
	var latest, reported, sound version
	for same := 0; backoff.Sleep(ctx, watchInterval); same++ {
		if now := versionOf(path); !now.equals(latest) {
			latest, same = now, 0
		}
		if same != settledAfter || latest.equals(reported) {
			continue
		}
		reported = latest
		switch rest, shortened := bytes.CutPrefix(sound.content, latest.content); {
		case latest.err != nil:
			changed(fmt.Errorf("%s: %w", path, latest.err))
		case shortened && !atLineBreak(latest.content, rest):
			changed(fmt.Errorf("%s: %w: it ends in the middle of a line", path, errHalfWritten))
		default:
			sound = latest
			changed(nil)
		}
	}
}

// atLineBreak reports whether a text was cut between two lines. A last line with no
// line break of its own may well have been shortened on purpose.
func atLineBreak(kept, rest []byte) bool {
	return len(kept) == 0 || kept[len(kept)-1] == '\n' || !bytes.Contains(rest, []byte("\n")) || rest[0] == '\r' || rest[0] == '\n'
}

// A version is what one look at a file has shown.
type version struct {
	read    bool
	content []byte
	err     error
}

func versionOf(path string) version {
	v := version{read: true, err: rereadable(path)}
	if v.err == nil {
		v.content, v.err = contentOf(path)
	}
	return v
}

func (v version) equals(other version) bool {
	return v.read == other.read && bytes.Equal(v.content, other.content) && fmt.Sprint(v.err) == fmt.Sprint(other.err)
}
