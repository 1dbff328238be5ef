package overclock

import (
	"fmt"
	"time"

	"golang.org/x/sys/windows"
	"golang.org/x/sys/windows/registry"
)

// bootID changes when the machine starts.
func bootID() string {
	key, err := registry.OpenKey(registry.LOCAL_MACHINE, `SYSTEM\CurrentControlSet\Control\Session Manager\Memory Management\PrefetchParameters`, registry.QUERY_VALUE)
	if err == nil {
		defer key.Close()
		if boots, _, err := key.GetIntegerValue("BootId"); err == nil {
			return fmt.Sprint(boots)
		}
	}
	return time.Now().Add(-windows.DurationSinceBoot()).UTC().Round(time.Minute).Format(time.RFC3339)
}
