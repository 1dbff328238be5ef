package ptx

// members takes the mask of lanes that ends a warp-wide instruction.
func (d *decoder) members() {
	d.needs(60, 30)
	d.sources(untyped(32))
	d.in.meeting = meetMembers
}

// shuffle gives an undefined value to a lane that reads one outside its mask.
func (d *decoder) shuffle() {
	d.require("sync")
	mode, t := d.require("up down bfly idx"), d.scalar("b32")
	d.resultAndPredicate(t)
	d.sources(t, t, t)
	d.members()
	d.in.run = func(w *warp, in *instruction, active mask) {
		a, members := w.registers[in.src[0]], w.source(in, 3)
		b, c := w.known(in.src[1], active, "a lane"), w.known(in.src[2], active, "a lane")
		var out vec
		var defined, inRange mask
		for lane := range active.lanes() {
			from, ok := shuffleSource(mode, lane, int(b.values[lane]), int(c.values[lane]))
			out[lane] = a.values[from]
			defined |= (a.defined & active & mask(members[lane])) >> from & 1 << lane
			inRange |= mask(bit(ok)) << lane
		}
		if w.set(in.dst[0], &out, active, defined); len(in.dst) > 1 {
			w.setTruth(in.dst[1], active, truth{inRange, allLanes})
		}
	}
}

// shuffleSource returns the lane to copy from: the lane itself if the one
// asked for lies outside its segment.
func shuffleSource(mode string, lane, b, c int) (from int, inRange bool) {
	b, segment := b&31, c>>8&31
	first := lane & segment
	bound := first | c&31&^segment
	switch mode {
	case "up":
		from = lane - b
	case "down":
		from = lane + b
	case "bfly":
		from = lane ^ b
	default:
		from = first | b&^segment
	}
	if mode == "up" && from < bound || mode != "up" && from > bound {
		return lane, false
	}
	return from, true
}

func (d *decoder) vote() {
	d.require("sync")
	mode, result := d.require("all any uni ballot"), "pred"
	if mode == "ballot" {
		result = "b32"
	}
	d.signature(d.scalar(result))
	invert := d.condition()
	d.members()
	d.in.run = func(w *warp, in *instruction, active mask) {
		votes := w.known(in.src[0], active, "a vote").holds ^ invert
		var ballots vec
		var passed mask
		for lane := range active.lanes() {
			voters := mask(w.source(in, 1)[lane]) & active
			all, none := votes&voters == voters, votes&voters == 0
			ballots[lane] = uint64(votes & voters)
			passed |= mask(bit(all || mode == "any" && !none || mode == "uni" && none)) << lane
		}
		if mode == "ballot" {
			w.set(in.dst[0], &ballots, active, allLanes)
		} else {
			w.setTruth(in.dst[0], active, truth{passed, allLanes})
		}
	}
}
