package kheavyhash

import (
	"testing"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/rules/pow"
	"btxminer/internal/testrig/powtest"
)

func newDevice(hardware driver.Device, options gpu.Options) device.Device {
	return gpu.New(hardware, options, Algorithm)
}

func TestKHeavyHash(t *testing.T) {
	t.Run("PTX", func(t *testing.T) {
		devicetest.Suite{Device: newDevice(ptx.NewCard(61), gpu.Options{}), Trials: 2, Nonces: threads + 3}.KHeavyHash(t)
	})
	t.Run("PoCL", func(t *testing.T) {
		devicetest.Suite{Device: newDevice(gputest.PoCL(t), gpu.Options{}), Trials: 2, Nonces: 2*threads + 3}.KHeavyHash(t)
	})
	t.Run("PoCL as Intel", func(t *testing.T) {
		devicetest.Suite{Device: newDevice(gputest.AsIntel(gputest.PoCL(t)), gpu.Options{}), Trials: 2, Nonces: threads + 3}.KHeavyHash(t)
	})
	t.Run("Oclgrind", func(t *testing.T) {
		devicetest.Suite{Device: newDevice(gputest.Oclgrind(t), gpu.Options{}), MaxVectors: 1, Trials: 1, Nonces: 3}.KHeavyHash(t)
	})
}

// A round of Keccak is 122 logical steps and 58 shifts, and the matrix 1,024 dot products.
func TestKHeavyHashCost(t *testing.T) {
	card, v := ptx.NewCard(86), powtest.KHeavyHash(t)[0]
	lanes, err := devicetest.Open(t, newDevice(card, gpu.Options{})).Load(t.Context(), v.Puzzle, device.LoadOptions{})
	if err == nil {
		_, err = lanes[0].(device.Searcher).Search(t.Context(), pow.Span{Count: threads}, pow.Number{}, func(pow.Hit) {})
	}
	if work := card.Counts("kheavyhash_search").Total; err != nil || work.DP4A != 1024*threads/32 || work.BankConflicts != 0 {
		t.Fatalf("a group ran %v, %v", work, err)
	}
	gputest.Cost{
		Program: "kheavyhash", Kernel: "kheavyhash_search", Unit: "a hash",
		Arithmetic: 48*180 + 1024, Most: 10_200, MostALU: 8_550,
	}.Check(t, card, threads)
}
