package native

import "slices"

// The C++ compiler sees one step at a time, and the host has few registers. So steps are
// made long, and within one each value is computed just before it is used.

// conflicts reports whether two instructions must keep their order.
func (in *Instruction) conflicts(other *Instruction) (conflict bool) {
	in.registers(func(mine int, written bool) {
		other.registers(func(theirs int, alsoWritten bool) { conflict = conflict || mine == theirs && (written || alsoWritten) })
	})
	return conflict
}

// hoistLoads moves each load before the arithmetic that it does not depend on.
func (s *segment) hoistLoads() {
	for i, load := range s.code {
		to := i
		for load.name() == "ld" && to > 0 && s.code[to-1].lanewise() && !load.conflicts(&s.code[to-1].Instruction) {
			to--
		}
		copy(s.code[to+1:i+1], s.code[to:i])
		s.code[to] = load
	}
}

// depthFirst orders a step's instructions so that each follows closely on those that it needs.
func depthFirst(step []numbered) (ordered []numbered) {
	needs, needed := make([][]int, len(step)), make([]bool, len(step))
	writer, readers := map[int][]int{}, map[int][]int{} // by register: the last, and those since
	for i := range step {
		step[i].registers(func(n int, written bool) {
			if needs[i] = append(needs[i], writer[n]...); written {
				needs[i] = append(needs[i], readers[n]...)
				writer[n], readers[n] = []int{i}, nil
			} else {
				readers[n] = append(readers[n], i)
			}
		})
		needs[i] = slices.DeleteFunc(needs[i], func(j int) bool { return j == i })
		for _, j := range needs[i] {
			needed[j] = true
		}
	}
	done := make([]bool, len(step))
	var place func(int)
	place = func(i int) {
		if !done[i] {
			done[i] = true
			for _, j := range needs[i] {
				place(j)
			}
			ordered = append(ordered, step[i])
		}
	}
	for i := range step {
		if !needed[i] {
			place(i)
		}
	}
	return ordered
}
