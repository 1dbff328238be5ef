// Package atomicfile stores files so that a crash or a power cut leaves the old
// content or the new, and never a part of either.
package atomicfile

import (
	"errors"
	"os"
	"path/filepath"
)

// Write replaces a file with one that only its owner can read, and makes its
// directory if need be.
func Write(path string, content []byte) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	draft, err := os.CreateTemp(dir, filepath.Base(path)+".part*")
	if err != nil {
		return err
	}
	_, err = draft.Write(content)
	if err = errors.Join(err, draft.Sync(), draft.Close()); err == nil {
		err = os.Rename(draft.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(draft.Name()))
	}
	return nil
}
