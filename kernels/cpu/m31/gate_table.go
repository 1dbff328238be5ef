package m31

import "btxminer/kernels/cpu/sha256x"

// The rows of a gateTable, as the kernels know them.
const (
	nonceRow = 0 // the nonce's low half, and in the end sigma's top word
	seedARow = 1
	seedBRow = 9
	stateRow = 1 // the header's hash takes the place of seed A
)

// A stage is one compression of the gate, for groups of a kernel's Width.
type stage func(out, table, plan *uint32, groups int)

// stages are the compressions of a seed, of the header's second and third
// blocks, and of the header's hash.
type stages struct{ seed, middle, tail, sigma stage }

// gateTable is the gate for v3 seeds on vector lanes. It has a column for each
// nonce and a row for each word, so nothing is transposed, and its kernels skip
// whatever the nonces share.
type gateTable struct {
	rows                              [17][gateBatch + lineWords]uint32
	seedA, seedB, middle, tail, sigma sha256x.Plan
	from                              templates
}

func (g *gateTable) tops(job *Job, run stages, first uint64, count int) []uint32 {
	if t := &g.from; t.update(job, first) {
		g.seedA = sha256x.NewPlan(t.seeds[0].midstate, t.seeds[0].block(1), 0x0c00)
		g.seedB = sha256x.NewPlan(t.seeds[1].midstate, t.seeds[1].block(1), 0x0c00)
		g.middle = sha256x.NewPlan(t.header.midstate, t.header.block(1), 0xffe8)
		g.tail = sha256x.NewPlan(sha256x.State{}, t.header.block(2), 0x003f)
		g.sigma = sha256x.NewPlan(sha256x.Initial(), t.hash[:], 0x00ff)
	}
	nonces := g.rows[nonceRow][:count]
	for i := range nonces {
		nonces[i] = uint32(first) + uint32(i)
	}
	table, groups := &g.rows[0][0], (count-1)/job.hash.Width()+1
	run.seed(&g.rows[seedARow][0], table, &g.seedA.State[0], groups)
	run.seed(&g.rows[seedBRow][0], table, &g.seedB.State[0], groups)
	run.middle(&g.rows[stateRow][0], table, &g.middle.State[0], groups)
	run.tail(&g.rows[stateRow][0], table, &g.tail.State[0], groups)
	run.sigma(&nonces[0], table, &g.sigma.State[0], groups)
	return nonces
}
