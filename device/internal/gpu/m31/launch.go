package m31

import (
	"encoding/binary"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/m31"
)

// What the programs m31_draw and m31_multiply fix.
const (
	threads      = 128
	fusedThreads = 64
	tileSize     = 32
	drawRows     = 32
	keyBytes     = 7 * 32
	retries      = 255
)

// partials is about how many partial words of a product digest keep a card
// busy. More steps than that would only add traffic.
const partials = 16 << 10

// A shape is all that the size and the duration of an attempt depend on.
type shape struct {
	n, b, rank, blocks int
	steps, stepRows    int
	wordBytes          int
	transcript, fixed  bool
}

func newShape(p m31.Puzzle) shape {
	s := shape{
		n: p.N(), b: p.B, rank: p.R, blocks: p.N() / p.B, stepRows: p.B,
		wordBytes: p.WordBytes(), transcript: p.Rule == m31.Transcript, fixed: !p.Seeds.PerNonce(),
	}
	if !s.transcript {
		s.stepRows *= groupsOf(s.blocks, max(1, partials/(s.blocks*s.blocks)))
	}
	s.steps = groupsOf(s.n, s.stepRows)
	return s
}

func groupsOf(items, each int) int { return (items + each - 1) / each }

// fused reports whether the block size is one of the networks'.
func (s shape) fused() bool { return s.b == 8 || s.b == 16 }

func (s shape) noisyBytes() int { return 2 * 4 * s.n * s.n }

func (s shape) vOffset() int { return 4 * 4 * groupsOf(s.rank, 4) * s.n }

func (s shape) noiseWords() int { return s.vOffset() + 4*groupsOf(s.b*s.b, 4) }

func (s shape) drawArgs(rank int, kept bool) []uint32 {
	return scalarsOf(kept, s.n, s.b, rank, s.noiseWords(), retries)
}

func (s shape) multiplyArgs() []uint32 {
	return scalarsOf(s.transcript, s.n, s.b, s.blocks, s.steps, s.stepRows, s.noiseWords(), s.vOffset())
}

// scalarsOf lays out some numbers and then a flag.
func scalarsOf(flag bool, numbers ...int) []uint32 {
	scalars := make([]uint32, len(numbers)+1)
	for i, number := range numbers {
		scalars[i] = uint32(number)
	}
	if flag {
		scalars[len(numbers)] = 1
	}
	return scalars
}

// gridFor has a thread for each item in each of its rows.
func gridFor(items, rows int) driver.Grid {
	return driver.Grid{X: groupsOf(items, threads), Y: rows, Threads: threads}
}

func (s shape) noisyGrid(attempts int) driver.Grid {
	return gridFor(s.n*groupsOf(s.n, drawRows), 2*attempts)
}

// appendKeys adds an attempt's keys, each word ready for SHA-256's schedule.
func appendKeys(keys []byte, header btx.Header) []byte {
	sigma := header.Sigma()
	for _, key := range [...][32]byte{
		m31.Key(m31.TagER, sigma), m31.Key(m31.TagEL, sigma), m31.Key(m31.TagFL, sigma), m31.Key(m31.TagFR, sigma),
		m31.Key(m31.TagV, sigma), header.SeedA.Reversed(), header.SeedB.Reversed(),
	} {
		for i := 0; i < len(key); i += 4 {
			keys = binary.LittleEndian.AppendUint32(keys, binary.BigEndian.Uint32(key[i:]))
		}
	}
	return keys
}

// fixedSeeds say which A and B are kept.
type fixedSeeds struct {
	a, b btx.Hash
	n    int
}

// keep draws the A and B of fixed seeds, unless it holds them already.
func (e *engine) keep() error {
	header := e.puzzle.At(0)
	seeds := fixedSeeds{header.SeedA, header.SeedB, e.shape.n}
	if seeds == e.keptSeeds {
		return nil
	}
	e.keptSeeds = fixedSeeds{}
	if err := e.Reserve(&e.kept, e.shape.noisyBytes()); err != nil {
		return err
	}
	if err := e.Upload(&e.keys, appendKeys(nil, header)); err != nil {
		return err
	}
	// At rank zero there is no noise to add, and the last two buffers go unread.
	if err := e.Launch(e.kernel.noisy, e.shape.noisyGrid(1), e.shape.drawArgs(0, false), &e.kept, &e.keys, &e.noise, &e.keys); err != nil {
		return err
	}
	e.keptSeeds = seeds
	return nil
}

// draw queues the noise and the noisy matrices of some attempts. The host
// derives their keys while the device works on the part before.
func (e *engine) draw(nonces []uint64) error {
	keys := make([]byte, 0, len(nonces)*keyBytes)
	for _, nonce := range nonces {
		keys = appendKeys(keys, e.puzzle.At(nonce))
	}
	if err := e.Upload(&e.keys, keys); err != nil {
		return err
	}
	s, kept := e.shape, &e.kept
	if !s.fixed {
		kept = &e.keys // unread, but a kernel takes no null buffer
	}
	args := s.drawArgs(s.rank, s.fixed)
	if err := e.Launch(e.kernel.noise, gridFor(s.noiseWords()/4, len(nonces)), args, &e.noise, &e.keys); err != nil {
		return err
	}
	return e.Launch(e.kernel.noisy, s.noisyGrid(len(nonces)), args, &e.noisy, &e.keys, &e.noise, kept)
}

// multiply queues the words of the attempts that have been drawn.
func (e *engine) multiply(attempts int, words *gpu.Buffer) error {
	s, step := e.shape, e.stepAnyBlock
	if s.fused() {
		step = e.stepFused
	}
	if err := step(attempts); err != nil {
		return err
	}
	return e.Launch(e.kernel.words, gridFor(s.blocks*s.blocks, attempts), s.multiplyArgs(), words, &e.partials)
}

func (e *engine) stepFused(attempts int) error {
	s, kernel := e.shape, e.kernel.fused16
	if s.b == 8 {
		kernel = e.kernel.fused8
	}
	tiles := groupsOf(s.blocks, tileSize)
	grid := driver.Grid{X: tiles * tiles * s.steps, Y: attempts, Threads: fusedThreads}
	return e.Launch(kernel, grid, s.multiplyArgs(), &e.partials, &e.noisy, &e.noise)
}

func (e *engine) stepAnyBlock(attempts int) error {
	s := e.shape
	if err := e.Launch(e.kernel.weigh, gridFor(s.n*s.n, attempts), s.multiplyArgs(), &e.weighed, &e.noisy, &e.noise); err != nil {
		return err
	}
	grid := gridFor(s.blocks*s.blocks, attempts)
	grid.X *= s.steps
	return e.Launch(e.kernel.step, grid, s.multiplyArgs(), &e.partials, &e.noisy, &e.weighed)
}
