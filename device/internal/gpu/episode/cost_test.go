package episode

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"text/tabwriter"

	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/testrig/sass"
	"btxminer/internal/testrig/testenv"
)

// A table gathers rows for the log.
type table struct {
	title string
	rows  []string
}

func (t *table) log(test *testing.T) {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprint(w, strings.Join(t.rows, "\n"))
	must(test, w.Flush())
	test.Logf("%s\n%s", t.title, &text)
}

// TestEpisodeCost is what scripts/gpu-cost prints, and holds the kernels to it.
func TestEpisodeCost(t *testing.T) {
	skipIfShort(t)
	testenv.Tool(t, "nvdisasm")
	products := table{"Products, counted in machine code:", []string{"target\tkernel\tregisters\tblocks an SM\tmain loop, for each IMMA\tthe rest, for each tile"}}
	loops := table{"A MODEL of each main loop. M is an IMMA, G a read of global memory, L and S shared memory's, and B the barrier:", []string{"target\tkernel\ttensor pipe busy\tthe loop"}}
	others := table{"Other kernels, instructions counted in machine code:", []string{"target\tscales, for each tile of M\tof X\tof S\texpand, for each element"}}
	times := table{"A MODEL of a mainnet episode, in ms:", []string{"card\tkernels\toverlapped\tno multiply in flight\tcapped"}}
	shares := table{"The same model's best by stage, overlapped, and what Strassen would save:", []string{"card\ttree\texpand\tscales\tattention\tup\tdown\tStrassen\tif its traffic were free"}}
	turing, later, winners := newTracer(t, 75), newTracer(t, 86), map[string]bool{}
	for _, card := range modelCards {
		tracer := later
		if card.capability < 80 {
			tracer = turing
		}
		m := newModel(tracer, card)
		products.rows, others.rows = append(products.rows, m.productRows()...), append(others.rows, m.otherRow())
		loops.rows = append(loops.rows, m.loopRows()...)

		fastest := m.best(cost.overlapped)
		choices := []choice{fastest, m.best(cost.capped)}
		for _, g := range slices.Concat(choices[0][:], choices[1][:]) {
			winners[fmt.Sprint(g, card.capability < 80)] = true
		}
		for _, g := range m.gemms {
			choices = append(choices, only(g))
		}
		for i, c := range choices {
			if slices.IndexFunc(choices, func(d choice) bool { return d.String() == c.String() }) == i {
				total, _, _ := m.episode(c)
				times.rows = append(times.rows, fmt.Sprintf("%s\t%s\t%.0f\t%.1f%%\t%.0f",
					card.name, c, m.ms(total.overlapped()), 100*total.exposed/total.overlapped(), m.ms(total.capped())))
			}
		}
		shares.rows = append(shares.rows, m.judge(fastest))
	}
	for _, table := range []table{products, loops, others, times, shares} {
		table.log(t)
	}
	t.Log(sass.Assumptions)
	t.Log(assumptions)
	for _, capability := range []int{75, 80} {
		for _, g := range tensorGEMMs(capability) {
			if !winners[fmt.Sprint(g, capability < 80)] {
				t.Errorf("%s for sm_%d wins on no card", g, capability)
			}
		}
	}
}

func (m *model) ms(cycles float64) float64 { return 1000 * cycles / m.clock }

func (m *model) productRows() (rows []string) {
	up := slices.Collect(m.engine.products(episode.Round{}))[2]
	for _, g := range m.gemms {
		m.engine.choice = only(g)
		task := m.engine.advance(window{now: up})[0]
		work, _ := m.group(task)
		perIMMA, perTile := work.Loop.All/work.Loop.Tensor, 32*(work.Before.All+work.After.All)/float64(g.rows*g.cols/tileSize)
		rows = append(rows, fmt.Sprintf("sm_%d\t%s\t%d\t%d\t%.2f\t%.0f", m.capability, g, m.kernels[g.name].Registers, m.resident(task), perIMMA, perTile))
		if pair := g.String() == "mma-pair"; perIMMA > 2 || perTile > 1800 || pair && m.resident(task) != 2 {
			m.Errorf("over the limits: %s", rows[len(rows)-1])
		}
	}
	return rows
}

// leastBusy is the share of a main loop in which the tensor pipe must work, by target.
var leastBusy = map[string]map[int]float64{
	"mma-crew": {86: 0.98, 89: 0.98, 120: 0.98},
	"mma-pair": {75: 0.93, 86: 0.98, 89: 0.98, 120: 0.96},
	"mma":      {75: 0.89, 86: 0.98, 89: 0.98, 120: 0.92},
	"mma-tail": {75: 0.77, 86: 0.98, 89: 0.98, 120: 0.93},
}

func (m *model) loopRows() (rows []string) {
	for _, g := range m.withTail() {
		rows = append(rows, fmt.Sprintf("sm_%d\t%s\t%.1f%%\t%s", m.capability, g, 100*m.busy[g.name], m.mainLoop(g)))
		if least, known := leastBusy[g.String()][m.capability]; !known || m.busy[g.name] < least {
			m.Errorf("it stalls, where %.0f%% is wanted: %s", 100*least, rows[len(rows)-1])
		}
	}
	return rows
}

func (m *model) otherRow() string {
	products := slices.Collect(m.engine.products(episode.Round{}))
	per := func(units int, tasks ...task) (instructions float64) {
		for _, t := range tasks {
			work, _ := m.group(t)
			instructions += 32 * work.After.All * float64(t.groups) / float64(units)
		}
		return instructions
	}
	scales := func(p product) float64 { return per(p.rows*p.cols/tileSize, m.engine.hashScales(p)) }
	u := products[2].weights
	x := m.engine.expand(u, &m.engine.memory.streams[0])
	return fmt.Sprintf("sm_%d\t%.0f\t%.0f\t%.0f\t%.1f",
		m.capability, scales(products[2]), scales(products[3]), scales(products[0]), per(u.rows*u.cols, x.hash, x.scan, x.scatter))
}

// judge holds a card's best choice to the goals, and returns its row of stages.
func (m *model) judge(c choice) string {
	total, _, stages := m.episode(c)
	if idle := total.exposed / total.overlapped(); m.capability >= 80 && idle > 0.10 {
		m.Errorf("%s: no multiply is in flight for %.1f%% of the time", m.name, 100*idle)
	}
	if m.capability == 120 && m.ms(total.overlapped()) > 500 {
		m.Errorf("%s takes %.0f ms", m.name, m.ms(total.overlapped()))
	}
	row := m.name
	for _, stage := range stages {
		row += fmt.Sprintf("\t%.1f%%", 100*stage.overlapped()/total.overlapped())
	}
	withTraffic, without := m.strassen(total)
	return row + fmt.Sprintf("\t%.1f%%\t%.1f%%", 100*withTraffic, 100*without)
}

func TestEveryProductCanBeLaunchedOnEveryCard(t *testing.T) {
	for _, capability := range sass.Capabilities[1:] {
		t.Run(fmt.Sprint(capability), func(t *testing.T) {
			sass.SkipMinorTarget(t, capability)
			facts := ptx.NewCard(capability).Facts()
			code, err := facts.Code("episode_mma")
			must(t, err)
			kernels, all := sass.Disassemble(t, code, capability), tensorGEMMs(capability)
			for _, g := range append(all, *all[0].tail) {
				k := kernels[g.name]
				if k.Threads != g.threads || k.SharedBytes+g.shared > facts.SharedBytes || k.Resident(capability, facts.SharedPerUnit, g.shared) == 0 {
					t.Errorf("it cannot launch %s with %d bytes: %+v", g, g.shared, *k)
				}
			}
		})
	}
}
