//go:build linux

package library

import (
	"errors"
	"strings"
	"testing"

	"btxminer/device/internal/driver"
)

func TestLoad(t *testing.T) {
	var length func(string) int
	if err := Load("libc.so.6", []Symbol{{"strlen", &length}}); err != nil || length("four") != 4 {
		t.Fatalf("strlen does not work: %v", err)
	}
	err := Load("libc.so.6", []Symbol{{"strlen", &length}, {"cuFuture_v9", &length}})
	if !errors.Is(err, driver.ErrOldDriver) || !strings.Contains(err.Error(), "libc.so.6 lacks cuFuture_v9") {
		t.Errorf("a missing symbol gave %v", err)
	}
	if err := Load("libabsent.so.1", nil); !errors.Is(err, driver.ErrNotInstalled) {
		t.Errorf("a missing library gave %v", err)
	}
}
