//go:build !darwin

package metal

import (
	"fmt"

	"btxminer/device/internal/driver"
)

func loadFramework() (framework, error) {
	return nil, fmt.Errorf("%w: Metal is part of macOS", driver.ErrNotInstalled)
}
