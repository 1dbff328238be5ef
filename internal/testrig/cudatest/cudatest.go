// Package cudatest gives tests the emulated cards of scripts/emulate-cuda, whose
// usage lists the faults. It skips under -short, off Linux and without the toolkit.
package cudatest

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"btxminer/internal/testrig/testenv"
)

// Cards are the emulated cards of one test.
type Cards struct {
	// Env gives them to a child, when it is appended to os.Environ().
	Env []string
	// Library is their libcuda.so.1.
	Library string

	t        testing.TB
	log      string
	patience time.Duration // for the longest run on a loaded machine
}

// New returns a card for each of the capabilities, as in "6.1,8.6". The test
// fails at its end if a breach of the driver's rules has not been collected.
func New(t testing.TB, capabilities string, faults ...string) *Cards {
	t.Helper()
	if testing.Short() || runtime.GOOS != "linux" {
		t.Skip("emulated cards need Linux, and are too slow for -short")
	}
	testenv.CUDAHeaders(t)
	testenv.Tool(t, "cc")
	built, err := buildEmulator()
	if err != nil {
		t.Fatal(err)
	}
	c := &Cards{t: t, patience: 15 * time.Minute, Library: filepath.Join(filepath.Dir(built.program), "libcuda.so.1"), log: filepath.Join(t.TempDir(), "breaches")}
	c.Env = []string{
		"LD_LIBRARY_PATH=" + built.libraryPath,
		"EMULATED_CUDA_PROGRAM=" + built.program,
		"EMULATED_CUDA_HEADER=" + built.header,
		"EMULATED_CUDA_CARDS=" + capabilities,
		"EMULATED_CUDA_FAULTS=" + strings.Join(faults, ";"),
		"EMULATED_CUDA_LOG=" + c.log,
		"RUNTIME_DIRECTORY=" + t.TempDir(),
		"CACHE_DIRECTORY=" + t.TempDir(), // what the miner learns of these cards is not for the user's
	}
	t.Cleanup(func() {
		if breaches := c.Breaches(); breaches != "" {
			t.Errorf("the driver's rules were broken:\n%.4000s", breaches)
		}
	})
	return c
}

// Breaches collects what the drivers have logged since the last call.
func (c *Cards) Breaches() string {
	logged, err := os.ReadFile(c.log)
	if err == nil {
		err = os.Truncate(c.log, 0)
	}
	if err != nil && !os.IsNotExist(err) {
		c.t.Error(err)
	}
	return string(logged)
}

// Env returns the variables that give a child new cards.
func Env(t testing.TB, capabilities string, faults ...string) []string {
	t.Helper()
	return New(t, capabilities, faults...).Env
}

// Setenv gives new cards to every process that the test starts.
func Setenv(t testing.TB, capabilities string, faults ...string) *Cards {
	t.Helper()
	c := New(t, capabilities, faults...)
	for _, variable := range c.Env {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	return c
}

type emulator struct{ libraryPath, program, header string }

var buildEmulator = sync.OnceValues(func() (emulator, error) {
	dependOn("scripts", "device/internal/testrig/libcuda", "device/internal/testrig/ptx")
	said, err := output(exec.Command(Script(), "8.6", "printenv", "LD_LIBRARY_PATH", "EMULATED_CUDA_PROGRAM", "EMULATED_CUDA_HEADER"))
	if err != nil {
		return emulator{}, err
	}
	values := strings.Split(said, "\n")
	return emulator{values[0], values[1], values[2]}, nil
})

// Script returns the path of scripts/emulate-cuda.
func Script() string { return filepath.Join(root, "scripts", "emulate-cuda") }

// root is the module's directory, found before any test can leave its own.
var root = func() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	return dir
}()

// dependOn lists directories, so that go test forgets a cached result when
// their files change: it cannot see what a child process reads.
func dependOn(dirs ...string) {
	for _, dir := range dirs {
		_ = filepath.WalkDir(filepath.Join(root, dir), func(string, fs.DirEntry, error) error { return nil })
	}
}

func output(command *exec.Cmd) (string, error) {
	var complaints strings.Builder
	command.Stderr = &complaints
	said, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", command, err, &complaints)
	}
	return string(said), nil
}
