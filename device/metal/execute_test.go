package metal

import (
	"fmt"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/gpu/autolykos"
	"btxminer/device/internal/gpu/episode"
	"btxminer/device/internal/gpu/kheavyhash"
	"btxminer/device/internal/gpu/m31"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/simt"
)

// newExecutingFake returns a Mac that builds and runs the text that it is handed.
func newExecutingFake(t *testing.T) *fake { return newFakeOn(t, simt.New(t, simt.Metal)) }

func miningMac(t *testing.T, options gpu.Options) device.Device {
	return gpu.New(newExecutingFake(t).device(), options, m31.Algorithm, episode.Algorithm, kheavyhash.Algorithm, autolykos.Algorithm)
}

func TestKnownAnswers(t *testing.T) {
	suite := func(t *testing.T) devicetest.Suite {
		return devicetest.Suite{Device: miningMac(t, gpu.Options{}), MaxMultiplyAdds: 1 << 30, Trials: 4}
	}
	t.Run("probe", func(t *testing.T) { gputest.Driver(t, newExecutingFake(t).device()) })
	t.Run("M31", func(t *testing.T) { suite(t).M31(t) })
	t.Run("kHeavyHash", func(t *testing.T) { suite(t).KHeavyHash(t) })
	t.Run("Autolykos", func(t *testing.T) {
		suite(t).Autolykos(t)
		devicetest.Suite{}.AutolykosTables(t, func(bytes int64) device.Device { return miningMac(t, gpu.Options{TableMemory: bytes}) })
	})
	for _, kernel := range []string{"simdgroup", "float"} {
		t.Run("episode on "+kernel, func(t *testing.T) {
			devicetest.Suite{Device: miningMac(t, gpu.Options{Kernel: kernel}), MaxMultiplyAdds: 1 << 30, Trials: 4}.Episode(t)
		})
	}
}

func TestOnlyAppleSiliconGetsMatrices(t *testing.T) {
	for family, kernel := range map[int]string{0: "episode_no_simdgroup", 1006: "episode_no_simdgroup", 1007: "episode_simdgroup", 1009: "episode_simdgroup"} {
		t.Run(fmt.Sprint(family), func(t *testing.T) {
			f := newExecutingFake(t)
			f.family = family
			program, err := gputest.OpenSession(t, f.device(), gpu.Options{}).Program("episode_simdgroup")
			if err == nil {
				_, err = program.Kernel(kernel)
			}
			f.check(err)
		})
	}
}
