// Package testenv tells tests what they may expect of the machine.
package testenv

import (
	"os"
	"os/exec"
	"testing"
	"time"
)

// Missing skips a test for want of something that CI installs. With
// TEST_REQUIRE_TOOLS set it fails instead, so that no skip goes unnoticed there.
func Missing(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("TEST_REQUIRE_TOOLS") != "" {
		t.Fatal(why)
	}
	t.Skip(why)
}

// Tool returns the path of a program, or calls Missing.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, name+" is not installed")
	}
	return path
}

// Slow skips a test that only CI has the time for, unless TEST_REQUIRE_TOOLS or TEST_LARGE is set.
func Slow(t testing.TB) {
	t.Helper()
	if testing.Short() || os.Getenv("TEST_REQUIRE_TOOLS") == "" && !IsLarge() {
		t.Skip("a slow test: .ci/run runs it, and so does TEST_LARGE=1")
	}
}

// IsLarge reports whether the long tests were asked for.
func IsLarge() bool { return os.Getenv("TEST_LARGE") != "" }

// Large skips a long test unless TEST_LARGE is set.
func Large(t testing.TB) {
	t.Helper()
	if !IsLarge() {
		t.Skip("a large test: set TEST_LARGE=1 to run it")
	}
}

// Await polls until a condition holds. Its patience is for a loaded machine.
func Await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for " + what)
		}
	}
}
