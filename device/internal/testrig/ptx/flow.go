package ptx

// A basicBlock is a run of instructions that is entered only at its start and
// left only at its end.
type basicBlock struct {
	start, end int
	next, prev []int // indices of blocks
}

func basicBlocks(code []instruction) []basicBlock {
	starts := make([]bool, len(code)+1)
	starts[0] = true
	for pc := range code {
		if in := &code[pc]; in.target != nil {
			starts[in.target.pc], starts[pc+1] = true, true
		} else if in.flow == flowExit {
			starts[pc+1] = true
		}
	}
	var blocks []basicBlock
	blockAt := make([]int, len(code))
	for pc := range code {
		if starts[pc] {
			blocks = append(blocks, basicBlock{start: pc})
		}
		blockAt[pc] = len(blocks) - 1
		blocks[len(blocks)-1].end = pc + 1
	}
	link := func(from, to int) {
		blocks[from].next = append(blocks[from].next, to)
		blocks[to].prev = append(blocks[to].prev, from)
	}
	for b := range blocks {
		last := &code[blocks[b].end-1]
		if last.target != nil {
			link(b, blockAt[last.target.pc])
		}
		if last.guard != noSlot || last.target == nil && last.flow != flowExit {
			link(b, b+1)
		}
	}
	return blocks
}

// A loop is a set of basic blocks.
type loop map[int]bool

// loops returns the natural loop of each block, or nil where a block heads none.
func loops(blocks []basicBlock) []loop {
	found := make([]loop, len(blocks))
	var gather func(body loop, b int)
	gather = func(body loop, b int) {
		if !body[b] {
			body[b] = true
			for _, p := range blocks[b].prev {
				gather(body, p)
			}
		}
	}
	visited, open := make([]bool, len(blocks)), make([]bool, len(blocks))
	var visit func(b int)
	visit = func(b int) {
		visited[b], open[b] = true, true
		for _, n := range blocks[b].next {
			if open[n] {
				if found[n] == nil {
					found[n] = loop{n: true}
				}
				gather(found[n], b)
			} else if !visited[n] {
				visit(n)
			}
		}
		open[b] = false
	}
	visit(0)
	return found
}
