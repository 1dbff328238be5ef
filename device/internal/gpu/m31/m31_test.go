package m31

import (
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/m31"
	"btxminer/internal/testrig/powtest"
)

func newDevice(hardware driver.Device, options gpu.Options) device.Device {
	return gpu.New(hardware, options, Algorithm)
}

func openEngine(t testing.TB, hardware driver.Device, options gpu.Options) device.Engine {
	return devicetest.Open(t, newDevice(hardware, options))
}

func TestM31OnPoCL(t *testing.T) {
	devicetest.Suite{Device: newDevice(gputest.PoCL(t), gpu.Options{}), Trials: 24}.M31(t)
}

func TestM31OnPTX(t *testing.T) {
	suite := devicetest.Suite{Device: newDevice(ptx.NewCard(61), gpu.Options{}), MaxN: 96}
	if testing.Short() {
		suite.MaxN, suite.Trials = 1, 1
	}
	suite.M31(t)
}

// From Turing on the multiply has PTX of its own.
func TestM31MultiplyOnLaterCards(t *testing.T) {
	e := openEngine(t, ptx.NewCard(75), gpu.Options{})
	for _, b := range []int{16, 8, 3} {
		wantM31(t, e, puzzleOf(btx.SeedsV1, m31.Transcript, 2*b, b, 2), 1)
	}
}

func puzzleOf(seeds btx.SeedRule, rule m31.DigestRule, n, b, r int) m31.Puzzle {
	header := btx.Header{Version: 4, Prev: btx.Hash{1}, Merkle: btx.Hash{2}, Time: 3, Bits: 0x2000c0de, Dim: uint16(n)}
	return m31.Puzzle{Candidate: btx.Candidate{Header: header, Seeds: seeds, Height: 5, ParentMTP: 6}, Rule: rule, B: b, R: r}
}

func loadM31(t testing.TB, e device.Engine, puzzle m31.Puzzle) device.Multiplier {
	t.Helper()
	lanes, err := e.Load(t.Context(), puzzle, device.LoadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return lanes[0].(device.Multiplier)
}

// wantM31 checks so many attempts against the reference.
func wantM31(t *testing.T, e device.Engine, puzzle m31.Puzzle, attempts uint64) {
	t.Helper()
	digests, err := device.Digests(t.Context(), loadM31(t, e, puzzle), puzzle, pow.Span{Count: attempts})
	if err != nil {
		t.Fatal(err)
	}
	for nonce, got := range digests {
		if want, _ := puzzle.Digest(t.Context(), uint64(nonce)); got != want {
			t.Fatalf("%s b=%d r=%d, nonce %d: got %s, want %s", puzzle, puzzle.B, puzzle.R, nonce, got, want)
		}
	}
}

func wantGate(t *testing.T, e device.Engine, puzzle m31.Puzzle, count uint64) {
	t.Helper()
	var want []uint64
	for nonce := range count {
		if puzzle.Admits(nonce) {
			want = append(want, nonce)
		}
	}
	got, scanned, err := loadM31(t, e, puzzle).Gate(t.Context(), pow.Span{Count: count}, nil)
	if err != nil || scanned != count || len(want) == 0 || !slices.Equal(got, want) {
		t.Fatalf("%s: scanned %d and passed %d of the %d that should: %v", puzzle, scanned, len(got), len(want), err)
	}
}

func TestM31UnderOclgrind(t *testing.T) {
	e := openEngine(t, gputest.Oclgrind(t), gpu.Options{})
	wantM31(t, e, puzzleOf(btx.SeedsV3, m31.Product, 16, 16, 1), 1)
	wantM31(t, e, puzzleOf(btx.SeedsV1, m31.Transcript, 16, 8, 5), 1)
	wantM31(t, e, puzzleOf(btx.SeedsV2, m31.Transcript, 6, 3, 2), 3)
	gated := puzzleOf(btx.SeedsV3, m31.Product, 1, 1, 1)
	gated.GateBits = 7
	wantGate(t, e, gated, 20)
}

// These shapes reach what the vectors do not: several tiles, a short last step,
// one block, and a rank as large as n.
func TestM31Shapes(t *testing.T) {
	e := openEngine(t, gputest.PoCL(t), gpu.Options{})
	for _, shape := range [][3]int{{264, 8, 2}, {528, 16, 1}, {130, 1, 3}, {74, 2, 74}, {100, 100, 9}} {
		for _, rule := range []m31.DigestRule{m31.Transcript, m31.Product} {
			wantM31(t, e, puzzleOf(btx.SeedsV1, rule, shape[0], shape[1], shape[2]), 1)
		}
	}
}

func TestM31ManyAttempts(t *testing.T) {
	e := openEngine(t, gputest.PoCL(t), gpu.Options{})
	for _, puzzle := range []m31.Puzzle{puzzleOf(btx.SeedsV3, m31.Product, 16, 8, 4), puzzleOf(btx.SeedsV1, m31.Transcript, 9, 3, 2)} {
		for range 3 { // the buffers grow between calls
			wantM31(t, e, puzzle, 101)
		}
	}
}

func TestM31GateLosesNoSurvivor(t *testing.T) {
	puzzle := puzzleOf(btx.SeedsV3, m31.Product, 1, 1, 1)
	puzzle.GateBits = 8 // three nonces in four pass
	wantGate(t, openEngine(t, gputest.PoCL(t), gpu.Options{}), puzzle, 10*gpu.SweepCapacity)
}

func TestM31GateComparesEveryWord(t *testing.T) {
	puzzle := puzzleOf(btx.SeedsV3, m31.Product, 1, 1, 1)
	e := newEngine(gputest.OpenSession(t, ptx.NewCard(61), gpu.Options{})).(*engine)
	e.puzzle = puzzle
	sigma := puzzle.At(0).Sigma().Number()
	for i := 3; i < len(sigma); i += 4 {
		for _, step := range []byte{0, 1, 0xff} {
			limit := sigma
			if limit[i] += step; i+1 < len(limit) {
				limit[i+1] -= step // the next word pulls the other way
			}
			passed, _, err := e.scan(t.Context(), pow.Span{Count: 1}, limit, nil)
			if err != nil || (len(passed) == 1) != sigma.Meets(limit) {
				t.Errorf("sigma %s, limit %s: passed %v, %v", sigma, limit, passed, err)
			}
		}
	}
}

// The largest operands show whether the sums have the room that they claim.
func TestM31MultiplyAtTheFieldsEdge(t *testing.T) {
	for _, test := range [][2]int{{61, 16}, {61, 8}, {61, 4}, {75, 16}, {75, 8}, {75, 4}} {
		const n = 32
		capability, b := test[0], test[1]
		e := newEngine(gputest.OpenSession(t, ptx.NewCard(capability), gpu.Options{})).(*engine)
		loadM31(t, e, puzzleOf(btx.SeedsV3, m31.Product, n, b, 1))
		filled := func(b *gpu.Buffer, x uint32) error {
			return e.Upload(b, slices.Repeat(binary.LittleEndian.AppendUint32(nil, x), b.Size()/4))
		}
		// With A' = B' = -1 and V = 1, W is -b and a word is n·b².
		// With V = -1, the weighing has the largest operands instead.
		for v, want := range map[uint32]uint32{1: uint32(n * b * b), m31.Q - 1: m31.Q - uint32(n*b*b)} {
			if err := errors.Join(filled(&e.noisy, m31.Q-1), filled(&e.noise, v), e.multiply(1, &e.words[0])); err != nil {
				t.Fatal(err)
			}
			if got := gputest.ReadWord(t, e.Session, &e.words[0], 0); got != want {
				t.Errorf("sm_%d, b = %d, V = %d: got %d, want %d", capability, b, v, got, want)
			}
		}
	}
}

// No known key exhausts 255 retries, so the test allows none.
func TestM31OracleFallsBack(t *testing.T) {
	const index = 2521
	vectors := powtest.M31(t)
	v := vectors[slices.IndexFunc(vectors, func(v powtest.M31Vector) bool { return v.Name == "element 2521 of B needs a retry" })]
	e := newEngine(gputest.OpenSession(t, ptx.NewCard(61), gpu.Options{})).(*engine)
	loadM31(t, e, puzzleOf(btx.SeedsV3, m31.Product, v.Puzzle.N(), 8, 1))
	s := e.shape
	err := errors.Join(e.Upload(&e.keys, appendKeys(nil, v.Puzzle.At(v.Nonce))),
		e.Launch(e.kernel.noisy, s.noisyGrid(1), scalarsOf(false, s.n, s.b, 0, 0, 0), &e.noisy, &e.keys, &e.noise, &e.keys))
	if err != nil {
		t.Fatal(err)
	}
	key := v.SeedB.Reversed()
	hash := btx.Sum(key[:], binary.LittleEndian.AppendUint32(nil, index), []byte("oracle-fallback"))
	if got, want := gputest.ReadWord(t, e.Session, &e.noisy, s.n*s.n+index), binary.LittleEndian.Uint32(hash[:])%m31.Q; got != want {
		t.Errorf("got %d, want %d", got, want)
	}
}

func TestM31KeepsFixedMatrices(t *testing.T) {
	card := ptx.NewCard(61)
	e, puzzle := openEngine(t, card, gpu.Options{}), puzzleOf(btx.SeedsV1, m31.Product, 8, 8, 1)
	for _, step := range []struct {
		time, height uint32
		draws        uint64
	}{{1, 1, 1}, {2, 1, 0}, {2, 2, 1}} {
		card.ResetCounts()
		puzzle.Header.Time, puzzle.Height = step.time, step.height
		if loadM31(t, e, puzzle); card.Counts("m31_noisy").Launches != step.draws {
			t.Errorf("%+v: A and B were drawn %d times", step, card.Counts("m31_noisy").Launches)
		}
		wantM31(t, e, puzzle, 1)
	}
}

func TestM31SizesItsPartsByTheCardsMemory(t *testing.T) {
	mainnet := puzzleOf(btx.SeedsV3, m31.Product, 512, 16, 8)
	for memory, want := range map[uint64]int{1 << 20: 0, 3 << 20: 1, 1 << 30: 239, 8 << 30: 1919} {
		card := ptx.NewCard(61)
		card.Memory = memory
		e := newEngine(gputest.OpenSession(t, card, gpu.Options{})).(*engine)
		_, err := e.Load(t.Context(), mainnet, device.LoadOptions{})
		if want == 0 && !errors.Is(err, device.ErrUnfit) || want > 0 && (err != nil || e.tuner.Most != want) {
			t.Errorf("%d bytes: got %+v, %v; want %d attempts", memory, e.tuner, err, want)
		}
	}
}

func TestM31SettlesForLessMemory(t *testing.T) {
	puzzle := puzzleOf(btx.SeedsV3, m31.Product, 16, 8, 1)
	card := &gputest.FaultyCard{Device: ptx.NewCard(61), Largest: 3 * newShape(puzzle).noisyBytes()}
	e := newEngine(gputest.OpenSession(t, card, gpu.Options{})).(*engine)
	loadM31(t, e, puzzle)
	e.tuner.Size = 8
	if wantM31(t, e, puzzle, 9); e.room != 2 {
		t.Errorf("settled for %d attempts, want 2", e.room)
	}
	card.Largest = 1
	if _, err := e.Load(t.Context(), puzzleOf(btx.SeedsV3, m31.Product, 8, 8, 1), device.LoadOptions{}); !errors.Is(err, driver.ErrOutOfMemory) {
		t.Errorf("with no room for one attempt: %v", err)
	}
	card.Largest = 0
	wantM31(t, e, puzzle, 2)
}
