package episode

import (
	"context"
	"encoding/binary"

	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
)

// A tree tells how far the device has hashed a round's stream.
type tree struct {
	leaves  int
	carried int // tiles that wait for the rest of their leaf
}

// growTree returns the tasks that append a matrix to the stream.
func (e *engine) growTree(matrix *gpu.Buffer, rows, cols int) []task {
	t, width, leafTiles := &e.tree, cols/tileSize, e.plan.shape.Leaf/tileSize
	tiles := rows * width
	leaves, left := (t.carried+tiles)/leafTiles, (t.carried+tiles)%leafTiles
	fresh := min(left, tiles) // the rest of what is left is in the carry already
	tasks := []task{e.leavesTask(leaves, matrix, tiles, width), {
		kernel:  e.kernels.carry,
		groups:  groupsFor(fresh),
		scalars: scalarsOf(left-fresh, tiles-fresh, fresh, width),
		buffers: []*gpu.Buffer{&e.memory.carry, matrix},
	}}
	t.leaves, t.carried = t.leaves+leaves, left
	return tasks
}

// leavesTask hashes the next leaves: the carried tiles, the matrix's, then zeros.
func (e *engine) leavesTask(leaves int, matrix *gpu.Buffer, tiles, width int) task {
	return task{
		kernel:  e.kernels.leaves,
		groups:  groupsFor(leaves),
		weight:  min(leaves, groupThreads),
		scalars: scalarsOf(e.tree.carried, tiles, width, e.plan.shape.Leaf/tileSize, e.tree.leaves, leaves),
		buffers: []*gpu.Buffer{&e.memory.nodes[0], &e.memory.carry, matrix},
	}
}

// finishTree returns the root.
func (e *engine) finishTree(ctx context.Context) (btx.Hash, error) {
	tasks, top := e.rootTasks()
	if err := e.launcher.run(ctx, tasks...); err != nil {
		return btx.Hash{}, err
	}
	return e.readNode(top)
}

// rootTasks leave the root at the start of a level. The padding is never stored: a
// level of odd length needs just one node of it, which is the same in every tree.
func (e *engine) rootTasks() (tasks []task, level *gpu.Buffer) {
	m, last := &e.memory, min(e.tree.carried, 1)
	tasks = []task{e.leavesTask(last, &m.carry, 0, 1)}
	level, above, pad := &m.nodes[0], &m.nodes[1], episode.PadHash()
	for nodes := e.tree.leaves + last; nodes > 1; nodes = ceilDiv(nodes, 2) {
		tasks = append(tasks, e.parentsTask(above, level, nodes, pad))
		level, above, pad = above, level, episode.ParentHash(pad, pad)
	}
	return tasks, level
}

// parentsTask hashes a level of so many nodes into the one above.
func (e *engine) parentsTask(above, level *gpu.Buffer, nodes int, pad btx.Hash) task {
	return task{
		kernel:  e.kernels.parents,
		groups:  groupsFor(ceilDiv(nodes, 2)),
		scalars: append(scalarsOf(nodes), wordsOf(binary.BigEndian, pad[:])...),
		buffers: []*gpu.Buffer{above, level},
	}
}

// readNode fetches the first node of a level.
func (e *engine) readNode(level *gpu.Buffer) (node btx.Hash, err error) {
	if err := e.session.Read(&e.memory.root, level, 0, len(node)); err != nil {
		return node, err
	}
	state, err := e.memory.root.Wait()
	e.launcher.drained()
	for i, word := range wordsOf(binary.LittleEndian, state) {
		binary.BigEndian.PutUint32(node[4*i:], word)
	}
	return node, err
}
