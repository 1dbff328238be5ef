package gpu

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"btxminer/device"
	"btxminer/device/devicetest"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gputest"
	"btxminer/device/internal/ptx"
	"btxminer/device/internal/table"
	"btxminer/internal/pow"
	"btxminer/internal/pow/autolykos"
	"btxminer/internal/pow/powtest"
	"btxminer/internal/testenv"
)

func TestKHeavyHash(t *testing.T) {
	t.Run("PTX", func(t *testing.T) {
		devicetest.Suite{Device: New(ptx.NewCard(61), Options{}), Trials: 2, Nonces: kHeavyHashThreads + 3}.KHeavyHash(t)
	})
	t.Run("PoCL", func(t *testing.T) {
		devicetest.Suite{Device: New(gputest.PoCL(t), Options{}), Trials: 2, Nonces: 2*kHeavyHashThreads + 3}.KHeavyHash(t)
	})
	t.Run("Oclgrind", func(t *testing.T) {
		devicetest.Suite{Device: New(gputest.Oclgrind(t), Options{}), MaxVectors: 1, Trials: 1, Nonces: 3}.KHeavyHash(t)
	})
}

// The counts are the nearest thing to a speed that a test without a card has.
func TestKHeavyHashUsesDotProducts(t *testing.T) {
	card, v := ptx.NewCard(61), powtest.KHeavyHash(t)[0]
	if _, err := device.Digests(t.Context(), loadCoin(t, New(card, Options{}), v.Puzzle), v.Puzzle, pow.Span{Count: kHeavyHashThreads}); err != nil {
		t.Fatal(err)
	}
	const warps = kHeavyHashThreads / 32
	work := card.Counts("kheavyhash_search").Total
	t.Logf("%d instructions for a hash", work.Instructions/warps)
	if work.DP4A != 1024*warps || work.BankConflicts != 0 {
		t.Errorf("%d warps ran %v", warps, work)
	}
}

func TestAutolykos(t *testing.T) {
	t.Run("PTX", func(t *testing.T) {
		suite := devicetest.Suite{Trials: 1, Nonces: 5}
		if testing.Short() {
			suite.MaxVectors, suite.Nonces = 2, 1
		}
		testAutolykos(t, suite, ptx.NewCard(61))
	})
	t.Run("PoCL", func(t *testing.T) {
		testAutolykos(t, devicetest.Suite{Trials: 2, Nonces: autolykosThreads + 3}, gputest.PoCL(t))
	})
}

// testAutolykos spreads the tables over seven buffers.
func testAutolykos(t *testing.T, suite devicetest.Suite, hardware driver.Device) {
	suite.Device = New(hardware, Options{})
	suite.Autolykos(t)
	if !testing.Short() {
		suite.AutolykosTables(t, func(bytes int64) device.Device { return sharded{hardware, Options{TableMemory: bytes}, 4} })
	}
}

// Oclgrind takes a tenth of a second for an element, hence the tiny tables.
func TestAutolykosOnOclgrind(t *testing.T) {
	hardware, puzzle := gputest.Oclgrind(t), autolykos.Puzzle{Msg: pow.Bytes32{1}, Height: 7, N: 8}
	for _, stored := range []int64{8, 7} {
		t.Run(fmt.Sprint(stored, " stored"), func(t *testing.T) {
			wantReference(t, sharded{hardware, Options{TableMemory: stored * table.ElementBytes}, 0}, puzzle, 2)
		})
	}
	t.Run("more missing than threads", func(t *testing.T) {
		testenv.Large(t)
		wantReference(t, New(hardware, Options{TableMemory: -1}), puzzle, 5)
	})
}

func TestAutolykosTableFitsTheCard(t *testing.T) {
	var log strings.Builder
	card := hopeful{ptx.NewCard(61), 100 * table.ElementBytes}
	wantReference(t, New(card, Options{Log: slog.New(slog.NewTextHandler(&log, nil))}), autolykos.Puzzle{Height: 7, N: 128}, 2)
	if !strings.Contains(log.String(), "partial Autolykos table, 3.14 kB of 4.1 kB") {
		t.Errorf("logged %q", log.String())
	}
}

func TestAutolykosShardsFitTheDriver(t *testing.T) {
	for maxBuffer, shift := range map[uint64]uint32{2 << 30: 26, 2<<30 - 1: 25, 3e9: 26, 80e9: 31} {
		if store := newAutolykosStore(&session{facts: driver.Facts{MaxBuffer: maxBuffer}}); store.shift != shift {
			t.Errorf("buffers of %d bytes: shards of 2^%d, want 2^%d", maxBuffer, store.shift, shift)
		}
	}
}

func loadCoin(t *testing.T, d device.Device, puzzle pow.Puzzle) device.Lane {
	t.Helper()
	engine, err := d.Open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := engine.Close(); err != nil {
			t.Error(err)
		}
	})
	lanes, err := engine.Load(t.Context(), puzzle, device.LoadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return lanes[0]
}

func wantReference(t *testing.T, d device.Device, puzzle pow.Puzzle, nonces uint64) {
	t.Helper()
	got, err := device.Digests(t.Context(), loadCoin(t, d, puzzle), puzzle, pow.Span{Count: nonces})
	if err != nil {
		t.Fatal(err)
	}
	for nonce := range nonces {
		if want, _ := puzzle.Digest(t.Context(), nonce); got[nonce] != want {
			t.Errorf("nonce %d: got %s, want %s", nonce, got[nonce], want)
		}
	}
}

// A sharded device cuts its table into shards of 2^shift elements. A driver's
// cap that small would not admit the buffer of results.
type sharded struct {
	hardware driver.Device
	options  Options
	shift    uint32
}

func (s sharded) Info() device.Info { return s.hardware.Facts().Info }

func (s sharded) Open() (device.Engine, error) {
	opened, err := New(s.hardware, s.options).Open()
	if err != nil {
		return nil, err
	}
	e := opened.(*engine)
	e.algorithms.New = func(pow.Kind) (device.Engine, error) {
		algorithm := newAutolykosEngine(e.session).(*autolykosEngine)
		algorithm.store.shift = s.shift
		return algorithm, nil
	}
	return e, nil
}

// A hopeful device allocates any buffer, but fails to clear one past a limit
// as a table's is cleared.
type hopeful struct {
	driver.Device
	limit int
}

func (h hopeful) Open() (driver.Context, error) {
	queue, err := h.Device.Open()
	return hopefulQueue{queue, h.limit}, err
}

type hopefulQueue struct {
	driver.Context
	limit int
}

func (h hopefulQueue) Zero(dst driver.Buffer, bytes int) error {
	if bytes == table.ElementBytes && dst.Size() > h.limit {
		return driver.ErrOutOfMemory
	}
	return h.Context.Zero(dst, bytes)
}
