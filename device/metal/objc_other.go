//go:build !darwin

package metal

import (
	"fmt"

	"btxminer/device/internal/driver"
)

func loadRuntime() (objcRuntime, error) {
	return nil, fmt.Errorf("%w: Metal is part of macOS", driver.ErrNotInstalled)
}
