package episode

import (
	"fmt"

	"btxminer/device"
	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow/episode"
)

// These sizes are those of the kernels.
const (
	groupThreads = 256
	tileSize     = episode.TileSize
	panelRows    = 128
	lowBytes     = 256 // tiles of a row whose scales differ in their first block
)

const (
	// largestBuffer keeps the kernels' indexes within 32 bits.
	largestBuffer = 1 << 31
	// maxHidden holds mainnet's S whole, and is plenty to fill any card.
	maxHidden = 512 << 20
)

// A step is extract(extract(input·first)·second). Attention and every
// layer have this form, so they use the same buffers.
type step struct {
	rows   int
	outer  int // columns of the input and the output
	hidden int // columns of the matrix in between: S or M
	band   int // its rows that exist at a time
}

func newStep(rows, outer, hidden, hiddenBytes int) step {
	panels := max(1, hiddenBytes/(panelRows*hidden))
	return step{rows, outer, hidden, min(rows, panels*panelRows)}
}

// A layout fits a shape to a device.
type layout struct {
	shape            episode.Shape
	attention, layer step
}

func newLayout(s episode.Shape, maxBuffer uint64) layout {
	hiddenBytes := int(min(maxBuffer, maxHidden))
	return layout{
		shape:     s,
		attention: newStep(s.NQ, s.DHead, s.NCtx, hiddenBytes),
		layer:     newStep(s.BSeq, s.DModel, s.DFF, hiddenBytes),
	}
}

// buffers is all that an episode keeps on the device.
type buffers struct {
	operands      [2]gpu.Buffer // a step's input and its output, which is the next one's input
	first, second gpu.Buffer    // K and U, V and D
	hidden        gpu.Buffer

	scales  [2]gpu.Buffer // of a step's two products
	streams [2]streamMemory

	nodes [2]gpu.Buffer // levels of the tree, in turn
	carry gpu.Buffer    // the tiles of an unfinished leaf
	root  gpu.Readback
}

type need struct {
	buffer *gpu.Buffer
	bytes  int
}

// needs gives the size of each of m's buffers.
func (p layout) needs(m *buffers) []need {
	most := func(size func(step) int) int { return max(size(p.attention), size(p.layer)) }
	operand := most(func(s step) int { return matrixBytes(s.rows, s.outer) })
	expanded := most(func(s step) int { return max(s.rows, s.hidden) * s.outer })
	chunks := chunksFor(expanded)
	leaves := ceilDiv(p.shape.NQ*p.shape.DHead+p.shape.Layers*p.shape.BSeq*p.shape.DModel, p.shape.Leaf)
	needs := []need{
		{&m.operands[0], operand},
		{&m.operands[1], operand},
		{&m.first, most(func(s step) int { return matrixBytes(s.hidden, s.outer) })},
		{&m.second, most(func(s step) int { return matrixBytes(s.outer, s.hidden) })},
		{&m.hidden, most(func(s step) int { return matrixBytes(s.band, s.hidden) })},
		{&m.scales[0], most(func(s step) int { return matrixBytes(s.band, s.hidden) }) / tileSize},
		{&m.scales[1], most(func(s step) int { return matrixBytes(s.band, s.outer) }) / tileSize},
		{&m.nodes[0], 32 * leaves},
		{&m.nodes[1], 32 * ceilDiv(leaves, 2)},
		{&m.carry, p.shape.Leaf},
	}
	for i := range m.streams {
		s := &m.streams[i]
		needs = append(needs, need{&s.slots, slotsBytes(expanded)}, need{&s.counts, 4 * chunks}, need{&s.starts, 4 * (chunks + 1)})
	}
	return needs
}

// fit plans a shape, and refuses one that the device has no room for.
func (e *engine) fit(shape episode.Shape) (layout, error) {
	maxBuffer := min(e.session.Facts.MaxBuffer, largestBuffer)
	plan := newLayout(shape, maxBuffer)
	var total, largest uint64
	for _, need := range plan.needs(&e.memory) {
		total, largest = total+uint64(need.bytes), max(largest, uint64(need.bytes))
	}
	budget, err := e.session.Budget()
	switch {
	case err != nil:
	case total > budget:
		err = fmt.Errorf("%w: the episode needs %s of memory and the card has %s free",
			device.ErrUnfit, gpu.Mebibytes(total), gpu.Mebibytes(budget>>20<<20))
	case largest > maxBuffer:
		err = fmt.Errorf("%w: the episode needs %s of memory, %s of it in one buffer, and a buffer can have %s",
			device.ErrUnfit, gpu.Mebibytes(total), gpu.Mebibytes(largest), gpu.Mebibytes(maxBuffer>>20<<20))
	}
	return plan, err
}

// layOut trades the last shape's memory for this one's.
func (e *engine) layOut(shape episode.Shape) error {
	if shape == e.plan.shape {
		return nil
	}
	plan, err := e.fit(shape)
	if err != nil {
		return err
	}
	e.plan, e.launcher = layout{}, newLauncher(e.session)
	needs := plan.needs(&e.memory)
	for _, need := range needs {
		if err := e.session.Free(need.buffer); err != nil {
			return err
		}
	}
	for _, need := range needs {
		if err := e.session.Reserve(need.buffer, need.bytes); err != nil {
			return err
		}
	}
	e.plan = plan
	return nil
}

// matrixBytes counts the rows that fill up the last panel too.
func matrixBytes(rows, cols int) int {
	return ceilDiv(rows, panelRows) * panelRows * cols
}

// groupsFor returns how many groups have a thread for each item.
func groupsFor(items int) int { return ceilDiv(items, groupThreads) }

func ceilDiv(n, unit int) int { return (n + unit - 1) / unit }
