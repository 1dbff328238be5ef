package episode

import (
	"context"
	"iter"

	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
)

// root computes a round.
func (e *engine) root(ctx context.Context, round episode.Round) (btx.Hash, error) {
	e.tree = tree{}
	for w := range e.windows(round) {
		if err := e.launcher.run(ctx, e.advance(w)...); err != nil {
			return btx.Hash{}, err
		}
	}
	return e.finishTree(ctx)
}

// A window is a product and the two after it. The zero product stands for none.
type window struct{ now, next, later product }

// windows slides over a round's products, from two before the first.
func (e *engine) windows(round episode.Round) iter.Seq[window] {
	return func(yield func(window) bool) {
		var w window
		slide := func(p product) bool {
			w = window{w.next, w.later, p}
			return yield(w)
		}
		for p := range e.products(round) {
			if !slide(p) {
				return
			}
		}
		if slide(product{}) {
			slide(product{})
		}
	}
}

// productTasks returns the tasks that compute a product and prepare for those after it.
func (e *engine) productTasks(w window) []task {
	sideWork, rest := e.prepare(w)
	tasks := append(e.multiply(w.now, sideWork), rest...)
	for i := range tasks {
		tasks[i].role = w.now.role
	}
	return tasks
}

// advance adds the hashing of a matrix that the product completes.
func (e *engine) advance(w window) []task {
	tasks := e.productTasks(w)
	if p := w.now; p.completes {
		tasks = append(tasks, e.growTree(p.out, p.row+p.rows, p.cols)...)
	}
	return tasks
}

// prepare returns the tasks that finish the next product's operands and begin the
// later one's. The side tasks touch nothing that the present product or another side task
// uses, and are those that a crew takes, in its order.
func (e *engine) prepare(w window) (sideWork, rest []task) {
	own, other := &e.memory.streams[w.next.side], &e.memory.streams[w.later.side]
	next, later, input := e.expand(w.next.weights, own), e.expand(w.later.weights, other), e.expand(w.next.input, own)
	return []task{e.hashScales(w.next), next.scatter, later.hash}, []task{later.scan, input.hash, input.scan, input.scatter}
}

// products yields a round's products in their order.
func (e *engine) products(round episode.Round) iter.Seq[product] {
	return func(yield func(product) bool) {
		m := &e.memory
		// bands fills in what lies between a step's two products, and cuts them into bands.
		bands := func(s step, up, down product) bool {
			up.b, up.out, up.side, up.depth, up.cols = &m.first, &m.hidden, 0, s.outer, s.hidden
			down.a, down.b, down.side, down.depth, down.cols = &m.hidden, &m.second, 1, s.hidden, s.outer
			for row := 0; row < s.rows; row += s.band {
				rows := min(s.band, s.rows-row)
				up.band, down.band = band{rows: rows, row: row, aRow: row}, band{rows: rows, row: row, outRow: row}
				down.completes = row+rows == s.rows
				if !yield(up) || !yield(down) {
					return false
				}
				up.input, up.weights, down.weights = operand{}, operand{}, operand{}
			}
			return true
		}

		s, seeds, x, next := e.plan.attention, round.Attention(), &m.operands[0], &m.operands[1]
		q := operand{seeds.Q, x, s.rows, s.outer, false}
		k := operand{seeds.K, &m.first, s.hidden, s.outer, false} // K is the transpose of Kᵀ
		v := operand{seeds.V, &m.second, s.hidden, s.outer, true}
		more := bands(s, product{role: scoring, seed: seeds.S, a: x, input: q, weights: k}, product{role: deep, seed: seeds.Z, out: next, weights: v})

		s = e.plan.layer
		input := operand{round.Input(), x, s.rows, s.outer, false}
		for l := 0; l < e.plan.shape.Layers && more; l++ {
			seeds := round.Layer(l)
			u, d := operand{seeds.U, &m.first, s.outer, s.hidden, true}, operand{seeds.D, &m.second, s.hidden, s.outer, true}
			more = bands(s,
				product{role: upward, seed: seeds.M, a: x, input: input, weights: u},
				product{role: downward, seed: seeds.X, out: next, residual: x, weights: d})
			x, next, input = next, x, operand{}
		}
	}
}
