package ptx

const (
	maxStaticShared = 48 << 10
	// sharedGap lies between variables to catch overruns. It keeps their banks.
	sharedGap = 1 << 10
	// dynamicBase is where dynamic shared memory starts, past any static variable.
	dynamicBase = 128 << 10
)

// A sharedLayout places the shared variables that a kernel uses.
type sharedLayout struct {
	addresses    map[*variable]uint64
	end          uint64
	staticBytes  uint64
	narrowWrites bool // some store may cover less than a word
}

func (l *sharedLayout) place(v *variable) uint64 {
	if v.extern {
		return dynamicBase
	}
	if l.addresses == nil {
		l.addresses = map[*variable]uint64{}
	}
	if l.addresses[v] == 0 {
		l.addresses[v] = alignUp(l.end+sharedGap, max(v.align, 4))
		l.end = l.addresses[v] + v.size
		if l.staticBytes += v.size; l.staticBytes > maxStaticShared || l.end >= dynamicBase {
			failf("static shared memory exceeds %d bytes", maxStaticShared)
		}
	}
	return l.addresses[v]
}
