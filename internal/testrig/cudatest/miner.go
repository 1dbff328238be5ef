package cudatest

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/gofrs/flock"
)

// Miner builds btxminer as a release is built, without cgo, and returns its path.
// Any flags go to go build. Without them, all tests share one binary.
func Miner(t testing.TB, flags ...string) string {
	t.Helper()
	if testing.Short() {
		t.Skip("building the miner is too slow for -short")
	}
	built := sharedMiner
	if len(flags) > 0 {
		built = func() (string, error) { return build(t.TempDir(), flags...) }
	}
	path, err := built()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// sharedMiner lasts, one for each checkout, and go build leaves it alone while it is up to date.
var sharedMiner = sync.OnceValues(func() (string, error) {
	cache, err := os.UserCacheDir()
	dir := filepath.Join(cache, "btxminer-build", fmt.Sprint("miner-", crc32.ChecksumIEEE([]byte(root))))
	if err = cmp.Or(err, os.MkdirAll(dir, 0o750)); err != nil {
		return "", err
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	defer lock.Close()
	if err := lock.Lock(); err != nil {
		return "", err
	}
	return build(dir)
})

func build(dir string, flags ...string) (string, error) {
	dependOn("bench", "cmd", "config", "device", "hud", "internal", "kernels", "scheduler", "stratum")
	path := filepath.Join(dir, "btxminer")
	build := exec.Command("go", "build", "-C", root, "-ldflags=-s -w", "-buildvcs=false", "-o", path)
	build.Args = append(append(build.Args, flags...), "./cmd/btxminer")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	_, err := output(build)
	return path, err
}
