package atomicfile

import (
	"os"
	"path/filepath"
	"testing"
)

func TestWriteLeavesOneWholeFile(t *testing.T) {
	root := t.TempDir()
	dir := filepath.Join(root, "new")
	for _, want := range []string{"the first content", "shorter"} {
		err := Write(filepath.Join(dir, "file"), []byte(want))
		if got, _ := os.ReadFile(filepath.Join(dir, "file")); err != nil || string(got) != want {
			t.Errorf("read %q after %v, want %q", got, err, want)
		}
	}
	if Write(dir, nil) == nil {
		t.Error("a file replaced a directory")
	}
	for _, dir := range []string{root, dir} {
		if entries, _ := os.ReadDir(dir); len(entries) != 1 {
			t.Errorf("%s holds %v", dir, entries)
		}
	}
}
