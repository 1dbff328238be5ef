package episode

import (
	"encoding/binary"
	"slices"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/testrig/sass"
)

// The model's assumptions. Times are in cycles of a card.
const (
	schedulers = 4   // of a multiprocessor, each with a tensor core
	tensorRate = 256 // multiply-adds a cycle, of each
	// efficiency is what matador-miner's multiply reaches of that on an RTX 5090.
	efficiency = 0.81
	cacheRate  = 16   // bytes a cycle that the L2 cache gives a multiprocessor
	poorCache  = 12   // the same, at the worst
	fillCycles = 1000 // that a block waits for its first stage
	gapCycles  = 6000 // between launches
	crewCycles = 4    // for an instruction of a warp that has no other to hide its latency
)

const assumptions = `While the tensor pipe is busy, the multiply runs at 81% of its rate, as matador-miner's does on an RTX 5090.
A scheduler issues one instruction a cycle, and its ALU and FMA pipes take one in two; a crew's warp takes 4 cycles for each.
A block waits 1,000 cycles for its first operands, and a launch 6,000 for the one before. Waves are whole.
Other kernels take the longer of their instructions and their bytes at the memory's rate (S·V's at 16 a cycle and unit).
"overlapped" has work beside the multiply cost nothing. "capped" has it cost as much as alone, the main loop's
own included, as if a power cap left nothing to gain from overlap, and has the cache give only 12 bytes a cycle and unit.`

type modelCard struct {
	name              string
	capability, units int
	clock, bandwidth  float64 // a second
	cacheBytes        int
}

var modelCards = []modelCard{
	{"RTX 2080 Ti", 75, 68, 1.545e9, 616e9, 5632 << 10},
	{"RTX 3090", 86, 82, 1.695e9, 936e9, 6 << 20},
	{"RTX 4090", 89, 128, 2.52e9, 1008e9, 72 << 20},
	{"RTX 5090", 120, 170, 2.27e9, 1792e9, 96 << 20}, // the clock that it holds at its power cap
}

// A trace is what the interpreter saw of one group.
type trace struct {
	lines map[int]uint64
	bytes float64
}

// A tracer runs each kind of mainnet's groups once, for all the cards of one PTX target.
type tracer struct {
	*testing.T
	card   *ptx.Card
	engine *engine
	traces map[use]trace
}

// A model is a mainnet episode on a card that nobody here has.
type model struct {
	*tracer
	modelCard
	facts   driver.Facts
	gemms   []gemm
	kernels sass.Module
	busy    map[string]float64 // the tensor pipe, in each kernel's main loop
}

func newTracer(t *testing.T, capability int) *tracer {
	card := ptx.NewCard(capability)
	e := loadEpisode(t, card, gpu.Options{Kernel: "mma"}, episode.Mainnet())
	starts := make([]uint32, e.memory.streams[0].starts.Size()/4)
	for chunk := range starts {
		starts[chunk] = uint32(chunk * chunkMean)
	}
	data, err := binary.Append(nil, binary.LittleEndian, starts)
	must(t, err)
	for i := range e.memory.streams { // the rest may be junk
		must(t, e.session.Upload(&e.memory.streams[i].starts, data))
	}
	return &tracer{t, card, e, map[use]trace{}}
}

func newModel(tr *tracer, card modelCard) *model {
	m := &model{tracer: tr, modelCard: card, facts: ptx.NewCard(card.capability).Facts(), kernels: sass.Module{}, busy: map[string]float64{}}
	m.facts.Units, m.facts.CacheBytes = card.units, card.cacheBytes
	for _, program := range []string{"episode", "episode_mma"} {
		code, err := m.facts.Code(program)
		must(tr.T, err)
		for name, kernel := range sass.Disassemble(tr.T, code, card.capability) {
			m.kernels[name] = kernel
		}
	}
	for _, g := range tensorGEMMs(card.capability) {
		g, err := g.load(tr.engine.session)
		must(tr.T, err)
		m.gemms = append(m.gemms, g)
	}
	for _, g := range m.withTail() {
		k := m.kernels[g.name]
		m.busy[g.name] = m.mainLoop(g).Busy(k.Resident(card.capability, m.facts.SharedPerUnit, g.shared), g.multiplyingWarps())
	}
	tr.engine.session.Facts = m.facts
	return m
}

func (m *model) withTail() []gemm { return append(slices.Clone(m.gemms), *m.gemms[0].tail) }

func (m *model) mainLoop(g gemm) sass.MainLoop {
	loop, err := m.kernels[g.name].MainLoop()
	must(m.T, err)
	return loop
}

func (g gemm) multiplyingWarps() int {
	if g.crew {
		return (g.threads - chunkThreads) / 32
	}
	return g.threads / 32
}

// group returns the machine code and the bytes of one of a task's groups. A crew's is without side tasks.
func (m *model) group(t task) (sass.Work, float64) {
	name := t.kernel.Name()
	use := use{name, t.weight}
	if _, traced := m.traces[use]; !traced {
		group := t.first
		if t.stays {
			group = t.first + t.groups - 1
		} else if name == "episode_expand_scan" {
			t.buffers = []*gpu.Buffer{&m.engine.memory.nodes[1], t.buffers[1]} // spares the starts
		}
		m.card.ResetCounts()
		must(m.T, t.start(m.engine.session, group, 1))
		counts := m.card.Counts(name)
		m.traces[use] = trace{m.card.Lines(name), float64(counts.BytesRead + counts.BytesWritten)}
		if got := m.kernels[name].Weigh(m.traces[use].lines).Loop.Tensor; got != float64(counts.Total.MMA) {
			m.Fatalf("%s weighs in at %v IMMA, and ran %d mma", name, got, counts.Total.MMA)
		}
	}
	return m.kernels[name].Weigh(m.traces[use].lines), m.traces[use].bytes
}

// A cost is cycles of a whole card.
type cost struct {
	multiplying float64
	exposed     float64 // with no multiply in flight
	hidden      float64 // what the work beside the multiply would add at the worst
}

func (c cost) plus(times float64, d cost) cost {
	return cost{c.multiplying + times*d.multiplying, c.exposed + times*d.exposed, c.hidden + times*d.hidden}
}

func (c cost) overlapped() float64 { return c.multiplying + c.exposed }
func (c cost) capped() float64     { return c.overlapped() + c.hidden }

// task prices a launch. The side tasks are those that it does if it has a crew.
func (m *model) task(t task, sideWork []task) cost {
	if t.groups == 0 {
		return cost{}
	}
	work, bytes := m.group(t)
	waves, each := float64(ceilDiv(t.groups, m.units)), float64(t.groups)/float64(m.units)
	if work.Loop.Tensor == 0 {
		rate := m.bandwidth / m.clock
		if t.kernel == m.engine.kernels.deep {
			rate = float64(cacheRate * min(m.units, t.groups))
		}
		return cost{exposed: gapCycles + max(waves*work.After.Cycles()/schedulers, float64(t.groups)*bytes/rate)}
	}

	tensor := work.Loop.Tensor * m.immaSize() / tensorRate / schedulers / efficiency / m.busy[t.kernel.Name()]
	before, after := work.Before.Cycles()/schedulers, work.After.Cycles()/schedulers
	c := cost{multiplying: each * tensor, exposed: gapCycles + (waves-each)*tensor, hidden: each * (work.Loop.All - work.Loop.Tensor) / schedulers}
	c.hidden += each * max(0, bytes/poorCache-tensor)
	switch {
	case t.stays:
		crew := sass.Mix{}.Plus(each, work.After)
		for _, side := range sideWork {
			if side.groups > 0 {
				work, _ := m.group(side)
				crew = crew.Plus(float64(side.groups)/float64(m.units), work.After)
			}
		}
		last := work.After.All / schedulers * crewCycles
		c.exposed += waves*(before+fillCycles) + max(last, crew.All/schedulers*crewCycles-c.multiplying)
		c.hidden += min(crew.Cycles()/schedulers, c.multiplying)
	case m.resident(t) > 1: // one block's multiply hides what it can of the other's rest
		hidden := each * min(before+after, tensor)
		c.exposed, c.hidden = c.exposed+waves*(before+after)-hidden+after+fillCycles, c.hidden+hidden
	default:
		c.exposed += waves * (before + after + fillCycles)
	}
	return c
}

func (m *model) immaSize() float64 {
	if m.capability < 80 {
		return 8 * 8 * 16
	}
	return 16 * 8 * 32
}

func (m *model) resident(t task) int {
	return m.kernels[t.kernel.Name()].Resident(m.capability, m.facts.SharedPerUnit, t.shared)
}

// episode prices the tasks that the host would queue, by role and by stage.
func (m *model) episode(c choice) (total cost, roles [deep + 1]cost, stages [stages]cost) {
	e, rounds := m.engine, float64(episode.Mainnet().Rounds)
	e.choice, e.tree = c, tree{}
	add := func(tasks, sideWork []task) {
		for _, t := range tasks {
			price := m.task(t, sideWork)
			total, roles[t.role], stages[t.stage] = total.plus(rounds, price), roles[t.role].plus(rounds, price), stages[t.stage].plus(rounds, price)
		}
	}
	for w := range e.windows(episode.Round{}) {
		sideWork, _ := e.prepare(w)
		add(e.advance(w), sideWork)
	}
	tree, _ := e.rootTasks()
	add(tree, nil)
	return total, roles, stages
}

// best is what the autotuner would choose if a card were as a price has it.
func (m *model) best(price func(cost) float64) (c choice) {
	var least [len(c)]float64
	for _, g := range m.gemms {
		_, roles, _ := m.episode(only(g))
		for i := range c {
			if price := price(roles[upward+role(i)]); least[i] == 0 || price < least[i] {
				c[i], least[i] = g, price
			}
		}
	}
	return c
}

// strassen is the share of an episode that one level of Strassen's method would
// save in the layers, with the operands' sums made for nothing. It does seven
// products for eight, but writes and reads seven quarters of each operand for four.
// And a thread cannot hold four blocks of sums, so they pass through the cache eight times.
func (m *model) strassen(total cost) (withTraffic, without float64) {
	s := episode.Mainnet()
	layers, x, hidden, weights := float64(s.Rounds*s.Layers), float64(s.BSeq*s.DModel), float64(s.BSeq*s.DFF), float64(2*s.DModel*s.DFF)
	traffic := layers * 2 * 0.75 * (x + hidden + weights) / (m.bandwidth / m.clock)
	spills := layers * (x + hidden) / 4 * 8 * 4 / float64(cacheRate*m.units)
	saved := total.multiplying/8 - spills
	return (saved - traffic) / total.overlapped(), saved / total.overlapped()
}
