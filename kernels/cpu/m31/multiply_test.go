package m31

import (
	"math/rand/v2"
	"slices"
	"testing"

	reference "btxminer/internal/rules/pow/m31"
)

func TestProductsOfEdgeValues(t *testing.T) {
	edges := []uint32{0, 1, 2, 1 << 30, q - 2, q - 1}
	fills := map[string]func(*rand.Rand) uint32{
		"largest": func(*rand.Rand) uint32 { return q - 1 },
		"edges":   func(r *rand.Rand) uint32 { return edges[r.IntN(len(edges))] },
		"random":  func(r *rand.Rand) uint32 { return r.Uint32N(q) },
	}
	type shape struct{ rows, cols, depth, segments int }
	shapes := []shape{{4, 8, 4, 1}, {4, 16, 16, 16}, {8, 32, 8, 2}, {9, 27, 7, 3}, {3, 70, 5, 1}, {16, 32, 24, 1}, {20, 16, 4, 3}}
	if !testing.Short() {
		shapes = append(shapes, shape{7, 24, 132, 131}) // split for its size in every direction
		// These are at and just past the bounds of a product in pairs.
		shapes = append(shapes, shape{64, 16, 128, 8}, shape{16, 16, 128, 9}, shape{16, 16, 260, 1}, shape{68, 16, 8, 1})
	}
	eachVariant(t, func(t *testing.T, v variant) {
		for name, fill := range fills {
			r := rand.New(rand.NewPCG(1, 31))
			matrix := func(rows, cols int) (reference.Matrix, view) {
				m := reference.NewMatrix(rows, cols)
				for i := range m.Cells {
					m.Cells[i] = fill(r)
				}
				return m, view{m.Cells, cols}
			}
			for _, s := range shapes {
				c, sum := matrix(s.rows, s.cols)
				a, left := matrix(s.rows, s.depth*s.segments)
				b, right := matrix(s.depth*s.segments, s.cols)
				want := c.Plus(a.Times(b))
				p := product{
					dst: sum, addend: sum, left: left, right: right, rows: s.rows, cols: s.cols, depth: s.depth,
					segments: s.segments, leftJump: s.depth, rightJump: s.depth * s.cols,
				}
				if p.run(t.Context(), v.level); !slices.Equal(c.Cells, want.Cells) {
					t.Errorf("%s values in shape %v: the product differs from the reference", name, s)
				}
			}
		}
	})
}
