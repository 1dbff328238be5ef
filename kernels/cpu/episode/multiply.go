package episode

import "btxminer/kernels/cpu/int8x"

const (
	// extractCost is what a cell's extraction costs, in multiply-adds.
	extractCost = 512
	// minTaskCost is about a tenth of a millisecond: less is not worth waking a thread.
	minTaskCost = 1 << 23
	// bandHeight is how many regions, one below another, come before the next
	// columns. Their rows stay in L3 while the right operand passes once.
	bandHeight = 4
)

func (p *Player) multiply(product *int8x.Product) {
	if right := product.Right; right.NeedsPreparing() {
		width := min(pieces(minTaskCost/int8x.MinRows/16, right.Rows)*16, int8x.MaxCols)
		p.team.run(pieces(right.Cols, width), func(w *member, i int) {
			w.scratch().Prepare(right, i*width, min(width, right.Cols-i*width))
		})
	}
	t := newTiling(product.Out.Rows, product.Out.Cols, product.Left.Cols, len(p.team.workers))
	proceed := p.team.meter.proceed
	p.team.run(t.count(), func(w *member, i int) { w.scratch().Compute(product, t.region(i), proceed) })
}

// A tiling cuts a result into regions of up to height by width.
type tiling struct{ rows, cols, height, width int }

// newTiling takes the largest regions that leave each of several threads a few.
func newTiling(rows, cols, inner, threads int) tiling {
	t := tiling{rows, cols, int8x.MaxRows, int8x.MaxCols}
	for t.count() < 4*(threads-1) && min(t.height, rows)*min(t.width, cols)*(inner+extractCost) >= 2*minTaskCost {
		switch {
		case t.height > int8x.MinRows && t.height >= t.width:
			t.height /= 2
		case t.width > int8x.Side:
			t.width /= 2
		default:
			return t
		}
	}
	return t
}

func (t tiling) count() int { return pieces(t.rows, t.height) * pieces(t.cols, t.width) }

func (t tiling) region(i int) int8x.Region {
	perBand := bandHeight * pieces(t.cols, t.width)
	top, within := i/perBand*bandHeight, i%perBand
	down := min(bandHeight, pieces(t.rows, t.height)-top)
	row, col := (top+within%down)*t.height, within/down*t.width
	return int8x.Region{Row: row, Rows: min(t.height, t.rows-row), Col: col, Cols: min(t.width, t.cols-col)}
}
