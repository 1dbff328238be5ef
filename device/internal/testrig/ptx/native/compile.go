package native

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

// Clang is the compiler that the fast mode needs on the PATH.
const Clang = "clang-19"

// Without a frame pointer, spills are not aligned.
var flags = strings.Fields("-fno-omit-frame-pointer -x c++ -std=c++20 -O1 -fwrapv -fno-strict-aliasing -fno-exceptions -fvisibility=hidden -mprefer-vector-width=512 -fPIC -shared -w")

// A Compiler keeps what it has built in the user's cache directory.
type Compiler struct {
	flags    []string
	identity func() ([]byte, error) // its release, and the processor that it builds for
}

// NewCompiler builds for a processor as clang names it, such as "native".
func NewCompiler(processor string) *Compiler {
	c := &Compiler{flags: append(slices.Clone(flags), "-march="+processor)}
	c.identity = sync.OnceValues(func() ([]byte, error) {
		return exec.Command(Clang, slices.Concat(c.flags, []string{"-dM", "-E", os.DevNull})...).Output()
	})
	return c
}

// Compile returns a kernel that is ready to run.
func (c *Compiler) Compile(source Source) (*Kernel, error) {
	code, err := translate(source)
	if err != nil {
		return nil, err
	}
	identity, err := c.identity()
	if err != nil {
		return nil, fmt.Errorf("the fast mode needs %s: %w", Clang, err)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return nil, err
	}
	key := sha256.Sum256(fmt.Append(identity[:len(identity):len(identity)], c.flags, code))
	path := filepath.Join(cache, "btxminer-build", "native-ptx", fmt.Sprintf("%x.so", key[:16]))
	if _, err := os.Stat(path); err != nil {
		if err := c.build(code, path); err != nil {
			return nil, err
		}
	}
	return open(path)
}

// build lets the library appear whole, as other processes may want it too.
func (c *Compiler) build(code, path string) (err error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return err
	}
	work, err := os.MkdirTemp(filepath.Dir(path), "build")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(work)) }()
	built := filepath.Join(work, "kernel.so")
	clang := exec.Command(Clang, slices.Concat(c.flags, []string{"-o", built, "-"})...)
	clang.Stdin = strings.NewReader(code)
	if said, err := clang.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%.2000s", Clang, err, said)
	}
	return os.Rename(built, path)
}
