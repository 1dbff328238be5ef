package episode

import (
	"bytes"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/testrig/testenv"
)

// inPanels lays a matrix out as the kernels do.
func inPanels(m episode.Matrix) []byte {
	panels, cells := make([]byte, matrixBytes(m.Rows, m.Cols)), m.Bytes()
	for n := range len(cells) / tileSize {
		copy(panels[tileOffset(m, n):], cells[n*tileSize:][:tileSize])
	}
	return panels
}

// tileOffset places the tile that is the nth in row-major order.
func tileOffset(m episode.Matrix, n int) int {
	width := m.Cols / tileSize
	return offsetOf(n/width, n%width, m.Cols)
}

// wantSquare checks extract(a·aᵀ + residual), as the band from the given row.
func wantSquare(t *testing.T, e *engine, r role, row int, a episode.Matrix, residual *episode.Matrix, want episode.Matrix) {
	t.Helper()
	s, size := e.session, matrixBytes(want.Rows, want.Cols)
	upload := func(m episode.Matrix) *gpu.Buffer {
		b := new(gpu.Buffer)
		must(t, s.Upload(b, inPanels(m)))
		return b
	}
	operand := upload(a)
	p := product{band: band{rows: a.Rows, row: row}, role: r, out: new(gpu.Buffer), a: operand, b: operand, depth: a.Cols, cols: a.Rows}
	if residual != nil {
		p.residual = upload(*residual)
	}
	must(t, s.Reserve(p.out, size))
	must(t, s.Reserve(&e.memory.scales[0], size/tileSize))
	must(t, e.launcher.run(t.Context(), append(e.advance(window{next: p}), e.advance(window{now: p})...)...))
	host := new(gpu.Readback)
	must(t, s.Read(host, p.out, 0, size))
	got, err := host.Wait()
	must(t, err)
	for n, cells := 0, want.Bytes(); n < len(cells)/tileSize; n++ {
		if got, want := got[tileOffset(want, n):][:tileSize], cells[n*tileSize:][:tileSize]; !bytes.Equal(got, want) {
			t.Fatalf("tile %d is %x, want %x", n, got, want)
		}
	}
}

// extremeOperands returns 32 rows of four kinds, and extract of their product
// with themselves. Two kinds are all 48 and all -48. The others have an odd cell
// now and then, so that a sum rounded to a float's 24 bits would show.
func extremeOperands(depth int) (m, product episode.Matrix) {
	const kinds = 4
	m, product = episode.NewMatrix(32, depth), episode.NewMatrix(32, 32)
	for k := range depth {
		cell := int8(47 + min(k%37, 1))
		for i, value := range [kinds]int8{48, -48, cell, -cell} {
			m.Row(i)[k] = value
		}
	}
	for i := kinds; i < m.Rows; i++ {
		copy(m.Row(i), m.Row(i%kinds))
	}
	key := episode.NewExtractKey(btx.Hash{})
	var sums [kinds][32]int32
	for i := range kinds {
		for j := range kinds {
			var sum int32
			for k, x := range m.Row(i) {
				sum += int32(x) * int32(m.Row(j)[k])
			}
			for c := j; c < 32; c += kinds {
				sums[i][c] = sum
			}
		}
	}
	for i := range product.Rows {
		episode.ExtractTile(product.Row(i), sums[i%kinds][:], key.Scale(i, 0), key.Keystream(i, 0))
	}
	return m, product
}

func TestEpisodeExtremeOperands(t *testing.T) {
	skipIfShort(t)
	onDevices(t, func(t *testing.T, hardware driver.Device, options gpu.Options, interpreted bool) {
		e := loadEpisode(t, hardware, options, episode.Toy())
		run := func(t *testing.T, r role, depth int) {
			m, want := extremeOperands(depth)
			wantSquare(t, e, r, 0, m, nil, want)
		}
		t.Run("longest layer", func(t *testing.T) { run(t, upward, episode.Mainnet().DFF) })
		t.Run("longest context", func(t *testing.T) {
			if interpreted {
				testenv.Large(t)
			}
			run(t, deep, episode.Mainnet().NCtx)
		})
	})
}

// stubbornTile fills in sums with which a tile rejects as many nibbles as it can
// at each cell, or else as few, and returns how many nibbles the tile then reads.
func stubbornTile(sums []int8, keystream func() []byte, most bool) (read int) {
	stream := append(append(keystream(), keystream()...), keystream()...)
	for c := range tileSize {
		best := 0
		for sum := int32(-48); sum <= 48; sum++ {
			run := 0
			for accepted := false; !accepted; run++ {
				nibble := stream[(read+run)/2] >> ((read + run) % 2 * 4) & 15
				_, accepted = episode.Mantissa(nibble ^ byte(uint32(sum)*episode.MixerPrime>>28))
			}
			if best == 0 || (run > best) == most {
				best, sums[c] = run, int8(sum)
			}
		}
		read += best
	}
	return read
}

// The sums are planted through the residual, so the shipped kernels run unchanged.
func TestEpisodeTileRunsPastItsFirstBlock(t *testing.T) {
	const row = 1280778 // the first tile of about one row in a million can be so stubborn
	key, sums, want := episode.NewExtractKey(btx.Hash{}), episode.NewMatrix(32, 32), episode.NewMatrix(32, 32)
	var read []int
	for i := range sums.Rows {
		read = append(read, stubbornTile(sums.Row(i), key.Keystream(row+i, 0), i%2 == 0))
		var wide [tileSize]int32
		for c, sum := range sums.Row(i) {
			wide[c] = int32(sum)
		}
		episode.ExtractTile(want.Row(i), wide[:], key.Scale(row+i, 0), key.Keystream(row+i, 0))
	}
	if read[0] <= 128 || read[1] != tileSize {
		t.Fatalf("the tiles read %v nibbles, want more than a block's 128 and then 32", read)
	}
	onDevices(t, func(t *testing.T, hardware driver.Device, options gpu.Options, _ bool) {
		e, zeros := loadEpisode(t, hardware, options, episode.Toy()), episode.NewMatrix(32, 32)
		wantSquare(t, e, upward, row, zeros, &sums, want)
	})
}
