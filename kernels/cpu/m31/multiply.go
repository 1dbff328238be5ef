package m31

import (
	"context"

	"btxminer/internal/base/isa"
)

const (
	lineWords = 16 // in a cache line
	tileRows  = 4
	// Four products take 2^64 - 2^35 + 16 at most, which leaves room for a
	// folded sum: that is below 2^34.
	productsPerFold = 4
	// maxWork is how many products may pass between two looks at the context:
	// a few milliseconds in portable Go.
	maxWork = 1 << 20
)

// A view is a matrix of field elements, each below q, from some cell on.
type view struct {
	cells  []uint32
	stride int
}

// newView leaves an odd number of cache lines from row to row. With a power of
// two, the cells of a column would all compete for the same few cache sets.
func newView(rows, cols int) view {
	stride := ((cols+lineWords-1)/lineWords | 1) * lineWords
	return view{make([]uint32, rows*stride), stride}
}

func (v view) from(row, col int) view { return view{v.cells[row*v.stride+col:], v.stride} }

// A product is dst = addend + left·right mod q. The addend may be dst itself.
//
// The inner index runs through segments of depth terms. Each segment has a left
// and a right matrix of its own, which start a jump after the last segment's.
type product struct {
	dst, addend, left, right view
	rows, cols, depth        int
	segments                 int
	leftJump, rightJump      int
	next                     *uint32 // if set, memory that is read soon afterwards, and may be fetched meanwhile
}

// run computes the product, or only a part of it if ctx ends.
func (p *product) run(ctx context.Context, level isa.Level) {
	large := p.rows*p.cols*p.depth*p.segments > maxWork
	width := tileCols(level, p.cols)
	switch {
	case ctx.Err() != nil:
	case large && p.rows > tileRows:
		p.splitRows(ctx, level, (p.rows/2+tileRows-1)/tileRows*tileRows)
	case large && p.cols > lineWords:
		p.splitCols(ctx, level, (p.cols/2+lineWords-1)/lineWords*lineWords)
	case large && p.segments > 1:
		p.splitSegments(ctx, level, p.segments/2)
	case width == 0 || p.rows < tileRows || p.depth < productsPerFold:
		p.multiplyGeneric()
	case p.rows%tileRows != 0:
		p.splitRows(ctx, level, p.rows-p.rows%tileRows)
	case p.cols%width != 0:
		p.splitCols(ctx, level, p.cols-p.cols%width)
	case p.depth%productsPerFold != 0:
		p.splitDepth(ctx, level, p.depth-p.depth%productsPerFold)
	default:
		p.checkBounds()
		p.multiplyTiles(level, width)
	}
}

func (p product) splitRows(ctx context.Context, level isa.Level, at int) {
	rest := p
	p.rows, rest.rows = at, p.rows-at
	rest.dst, rest.addend, rest.left = p.dst.from(at, 0), p.addend.from(at, 0), p.left.from(at, 0)
	p.run(ctx, level)
	rest.run(ctx, level)
}

func (p product) splitCols(ctx context.Context, level isa.Level, at int) {
	rest := p
	p.cols, rest.cols = at, p.cols-at
	rest.dst, rest.addend, rest.right = p.dst.from(0, at), p.addend.from(0, at), p.right.from(0, at)
	p.run(ctx, level)
	rest.run(ctx, level)
}

func (p product) splitDepth(ctx context.Context, level isa.Level, at int) {
	rest := p
	p.depth, rest.depth = at, p.depth-at
	rest.addend, rest.left, rest.right = p.dst, p.left.from(0, at), p.right.from(at, 0)
	p.run(ctx, level)
	rest.run(ctx, level)
}

func (p product) splitSegments(ctx context.Context, level isa.Level, at int) {
	rest := p
	p.segments, rest.segments = at, p.segments-at
	rest.addend, rest.left, rest.right = p.dst, p.left.from(0, at*p.leftJump), p.right.from(0, at*p.rightJump)
	p.run(ctx, level)
	rest.run(ctx, level)
}

// checkBounds touches the last cell of each matrix, since assembly checks nothing.
func (p *product) checkBounds() {
	_ = p.dst.cells[(p.rows-1)*p.dst.stride+p.cols-1]
	_ = p.addend.cells[(p.rows-1)*p.addend.stride+p.cols-1]
	_ = p.left.cells[(p.segments-1)*p.leftJump+(p.rows-1)*p.left.stride+p.depth-1]
	_ = p.right.cells[(p.segments-1)*p.rightJump+(p.depth-1)*p.right.stride+p.cols-1]
}

// gaps returns the bytes from the end of one segment to the start of the next.
func (p *product) gaps() (left, right int) {
	return 4 * (p.leftJump - p.depth), 4 * (p.rightJump - p.depth*p.right.stride)
}

func (p *product) multiplyGeneric() {
	var strip [64]uint64
	for row := range p.rows {
		for col := 0; col < p.cols; col += len(strip) {
			sums := strip[:min(len(strip), p.cols-col)]
			for i, x := range p.addend.from(row, col).cells[:len(sums)] {
				sums[i] = uint64(x)
			}
			for segment := range p.segments {
				factors := p.left.from(row, segment*p.leftJump).cells[:p.depth]
				accumulate(sums, factors, p.right.from(0, segment*p.rightJump+col))
			}
			for i, sum := range sums {
				p.dst.cells[row*p.dst.stride+col+i] = uint32(sum % q)
			}
		}
	}
}

// accumulate adds factors[k] times row k to the folded sums.
func accumulate(sums []uint64, factors []uint32, rows view) {
	row := func(k int) []uint32 { return rows.cells[k*rows.stride:][:len(sums)] }
	k := 0
	for ; k+productsPerFold <= len(factors); k += productsPerFold {
		a, b, c, d := uint64(factors[k]), uint64(factors[k+1]), uint64(factors[k+2]), uint64(factors[k+3])
		w, x, y, z := row(k), row(k+1), row(k+2), row(k+3)
		for i, sum := range sums {
			sums[i] = fold(sum + a*uint64(w[i]) + b*uint64(x[i]) + c*uint64(y[i]) + d*uint64(z[i]))
		}
	}
	for ; k < len(factors); k++ {
		for i, x := range row(k) {
			sums[i] = fold(sums[i] + uint64(factors[k])*uint64(x))
		}
	}
}

// fold shortens x and keeps its residue, as 2^31 = 1 mod q.
func fold(x uint64) uint64 { return x&q + x>>31 }
