package episode

import (
	"os"
	"strings"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/base/version"
)

// storedCache is version 1 of the file.
func storedCache() string {
	return `{"version": 1, "card": "PTX interpreter", "driver": "interpreter", "release": "` + version.Number() + `",
		"among": "mma-crew, mma-pair, mma, dp4a", "kernel": "mma,mma-pair"}`
}

func plannedWith(t *testing.T, stored string, change func(*driver.Facts, *gpu.Options)) string {
	facts, options := ptx.NewCard(86).Facts(), gpu.Options{CacheDir: t.TempDir()}
	must(t, os.WriteFile(loadCache(facts, options).path, []byte(stored), 0o600))
	change(&facts, &options)
	planned, err := plannedKernel(facts, options)
	must(t, err)
	return planned
}

func TestACacheHoldsForOneCardDriverAndRelease(t *testing.T) {
	same := func(*driver.Facts, *gpu.Options) {}
	if got := plannedWith(t, storedCache(), same); got != "mma,mma-pair" {
		t.Errorf("loaded %q", got)
	}
	for name, got := range map[string]string{
		"another slot":    plannedWith(t, storedCache(), func(f *driver.Facts, _ *gpu.Options) { f.PCI = "0000:02:00.0" }),
		"another model":   plannedWith(t, storedCache(), func(f *driver.Facts, _ *gpu.Options) { f.Name += " Ti" }),
		"another driver":  plannedWith(t, storedCache(), func(f *driver.Facts, _ *gpu.Options) { f.Driver = "new" }),
		"another release": plannedWith(t, strings.Replace(storedCache(), version.Number(), "0.0.1", 1), same),
		"a later format":  plannedWith(t, strings.Replace(storedCache(), "1", "2", 1), same),
		"a lost kernel":   plannedWith(t, strings.Replace(storedCache(), "mma,mma-pair", "mma,gone", 1), same),
		"half a file":     plannedWith(t, storedCache()[:100], same),
	} {
		if !strings.HasPrefix(got, "the fastest of") {
			t.Errorf("%s: loaded %q", name, got)
		}
	}
}

func FuzzCache(f *testing.F) {
	f.Add(storedCache())
	f.Fuzz(func(t *testing.T, stored string) {
		planned := plannedWith(t, stored, func(*driver.Facts, *gpu.Options) {})
		if _, err := parseChoice(planned, gemms(ptx.NewCard(86).Facts(), gpu.Options{})); err != nil && !strings.HasPrefix(planned, "the fastest of") {
			t.Errorf("planned %q", planned)
		}
	})
}
