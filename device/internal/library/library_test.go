//go:build linux

package driver

import (
	"errors"
	"strings"
	"testing"
)

func TestLoadLibrary(t *testing.T) {
	var length func(string) int
	if err := LoadLibrary("libc.so.6", []Symbol{{"strlen", &length}}); err != nil || length("four") != 4 {
		t.Fatalf("strlen does not work: %v", err)
	}
	err := LoadLibrary("libc.so.6", []Symbol{{"strlen", &length}, {"cuFuture_v9", &length}})
	if !errors.Is(err, ErrOldDriver) || !strings.Contains(err.Error(), "libc.so.6 lacks cuFuture_v9") {
		t.Errorf("a missing symbol gave %v", err)
	}
	if err := LoadLibrary("libabsent.so.1", nil); !errors.Is(err, ErrNotInstalled) {
		t.Errorf("a missing library gave %v", err)
	}
}
