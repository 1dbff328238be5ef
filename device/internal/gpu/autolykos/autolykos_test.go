package autolykos

import (
	"encoding/json"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/table"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/testrig/powtest"
	"btxminer/internal/testrig/testenv"
)

func newDevice(hardware driver.Device, options gpu.Options) device.Device {
	return gpu.New(hardware, options, Algorithm)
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
		testAutolykos(t, devicetest.Suite{Trials: 2, Nonces: 9}, gputest.PoCL(t))
		capped := newDevice(gputest.PoCL(t), gpu.Options{TableMemory: 300 * table.ElementBytes})
		wantReference(t, capped, threads+3, 300, 400)
	})
}

// testAutolykos spreads a table over four buffers.
func testAutolykos(t *testing.T, suite devicetest.Suite, hardware driver.Device) {
	suite.Device = newDevice(hardware, gpu.Options{})
	suite.Autolykos(t)
	if !testing.Short() {
		suite.AutolykosTables(t, func(bytes int64) device.Device { return sharded(hardware, gpu.Options{TableMemory: bytes}, 5) })
	}
}

// Oclgrind takes a tenth of a second for an element, hence the tiny tables.
func TestAutolykosOnOclgrind(t *testing.T) {
	hardware := gputest.Oclgrind(t)
	wantReference(t, sharded(hardware, gpu.Options{TableMemory: 7 * table.ElementBytes}, 0), 2, 7, 8)
	t.Run("ahead", func(t *testing.T) {
		engine := devicetest.Open(t, sharded(hardware, gpu.Options{TableMemory: 3 * table.ElementBytes}, 1))
		for height := range uint32(3) {
			devicetest.SameAsReference(t, engine, autolykos.Puzzle{Height: height, N: 2}, 1)
		}
	})
	t.Run("more missing than threads", func(t *testing.T) {
		testenv.Large(t)
		wantReference(t, newDevice(hardware, gpu.Options{TableMemory: -1}), 5, 8)
	})
}

// A table of mainnet size, with only the elements of one known answer computed,
// shows that no offset is cut to 32 bits.
func TestAutolykosTableOfMainnetSize(t *testing.T) {
	testenv.Large(t)
	vectors := powtest.Autolykos(t)
	v := vectors[slices.IndexFunc(vectors, func(v powtest.AutolykosVector) bool { return v.Puzzle.Height == 1_900_000 })]
	var needs struct {
		I       uint32
		Indexes []uint32
	}
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	check(json.Unmarshal(v.Input, &needs))
	e := newEngine(gputest.OpenSession(t, gputest.PoCL(t), gpu.Options{})).(*engine)
	_, err := e.Load(t.Context(), v.Puzzle, device.LoadOptions{Brief: true})
	check(err)
	check(e.store.Resize(v.Puzzle.N))
	e.store.Rotate(v.Puzzle.N / 3)
	for _, index := range append(needs.Indexes, needs.I) {
		_, err := e.store.Fill(t.Context(), v.Puzzle.Height, index, index+1)
		check(err)
	}
	for e.sweeper.Kernel, e.stored = range map[driver.Kernel]uint32{e.whole: v.Puzzle.N, e.partial: v.Puzzle.N - 1} {
		if got, err := device.Digest(t.Context(), e, v.Puzzle, v.Nonce); err != nil || got != v.Digest {
			t.Errorf("%s: got %s, %v; want %s", e.sweeper.Kernel.Name(), got, err, v.Digest)
		}
	}
}

func TestAutolykosTableFitsTheCard(t *testing.T) {
	var log strings.Builder
	card := hopeful{ptx.NewCard(61), 200 * table.ElementBytes}
	wantReference(t, newDevice(card, gpu.Options{Log: slog.New(slog.NewTextHandler(&log, nil))}), 2, 256)
	if !strings.Contains(log.String(), "partial Autolykos table, 6.18 kB of 8.19 kB") {
		t.Errorf("logged %q", log.String())
	}
}

func TestAutolykosShardsFitTheDriver(t *testing.T) {
	for maxBuffer, shift := range map[uint64]uint32{2 << 30: 26, 2<<30 - 1: 25, 3e9: 26, 80e9: 31} {
		if store := newStore(&gpu.Session{Facts: driver.Facts{MaxBuffer: maxBuffer}}); store.shift != shift {
			t.Errorf("buffers of %d bytes: shards of 2^%d, want 2^%d", maxBuffer, store.shift, shift)
		}
	}
}

// wantReference checks so many nonces with each N in turn.
func wantReference(t *testing.T, d device.Device, nonces uint64, sizes ...uint32) {
	t.Helper()
	engine := devicetest.Open(t, d)
	for _, n := range sizes {
		devicetest.SameAsReference(t, engine, autolykos.Puzzle{Msg: pow.Bytes32{1}, Height: 7, N: n}, nonces)
	}
}

// sharded returns a device that cuts its table into shards of 2^shift elements.
// A driver's cap that small would not admit the buffer of results.
func sharded(hardware driver.Device, options gpu.Options, shift uint32) device.Device {
	return gpu.New(hardware, options, gpu.Algorithm{Kind: pow.Autolykos, New: func(s *gpu.Session) device.Engine {
		e := newEngine(s).(*engine)
		e.store.shift = shift
		return e
	}})
}

// A hopeful device grants any buffer, and runs out of memory only at the first
// use of a shard past its limit.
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
