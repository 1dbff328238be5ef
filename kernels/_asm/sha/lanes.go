package sha

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"btxminer/kernels/_asm/simd"
)

// Lanes hashes one message in each 32-bit lane of its streams.
//
// A round is a chain of four dependent operations, of two cycles each on Zen 5,
// which one stream cannot hide. So AVX-512 runs two; AVX2 has registers for one.
type Lanes struct {
	simd.Target
	Streams []*Stream
	k       Mem
}

// A Stream is one vector of messages.
type Stream struct {
	State  [8]simd.Vec
	recent [2]simd.Vec // the last two words of the schedule, by parity
	bXorC  simd.Vec    // carried from round to round on AVX2
	x, y   simd.Vec    // scratch
	z      simd.Vec
	memory Mem
	bytes  int
}

// NewLanes reserves the registers and the stack that the streams need.
func NewLanes(t simd.Target) *Lanes {
	const vectors = 16 + 8 // the schedule and the saved state
	count := 1
	if t == simd.AVX512 {
		count = 2
	}
	stack, k := GP64(), GP64()
	LEAQ(AllocLocal((count*vectors+1)*t.Bytes()).Offset(t.Bytes()), stack)
	ANDQ(I8(-t.Bytes()), stack)
	LEAQ(roundConstants(), k)
	l := &Lanes{Target: t, k: Mem{Base: k}}
	for i := range count {
		s := &Stream{memory: Mem{Base: stack, Disp: i * vectors * t.Bytes()}, bytes: t.Bytes()}
		for j := range s.State {
			s.State[j] = t.Vec()
		}
		s.recent = [2]simd.Vec{t.Vec(), t.Vec()}
		s.bXorC, s.x, s.y, s.z = t.Vec(), t.Vec(), t.Vec(), t.Vec()
		l.Streams = append(l.Streams, s)
	}
	return l
}

// Width is the number of messages hashed at once.
func (l *Lanes) Width() int { return len(l.Streams) * l.Lanes() }

// Word is where the caller puts message word i before Compress, if it varies.
func (s *Stream) Word(i int) Mem { return s.memory.Offset(i % 16 * s.bytes) }

func (s *Stream) saved(i int) Mem { return s.memory.Offset((16 + i) * s.bytes) }

// Compress runs one block, and leaves the wanted words of the result in State.
// Unless the shape has its own state, it starts from the plan's.
func (l *Lanes) Compress(shape Shape, plan Mem, wanted ...int) {
	for _, s := range l.Streams {
		l.begin(s, shape, plan, wanted)
	}
	varies := shape.schedule()
	for i := shape.sharedRounds(); i < shape.Rounds; i++ {
		for _, s := range l.Streams {
			if varies[i] {
				l.schedule(s, i, varies, plan)
				VPADDD(s.recent[i%2], s.State[7], s.State[7])
				l.addShared(s, l.k.Offset(4*i), s.State[7])
			} else {
				l.addShared(s, plan.Offset(PlanWords+4*i), s.State[7])
			}
			l.round(s)
		}
	}
	for _, s := range l.Streams {
		l.finish(s, shape, plan, wanted)
	}
}

// AllWords names the eight words of a digest.
func AllWords() []int { return []int{0, 1, 2, 3, 4, 5, 6, 7} }

func (l *Lanes) begin(s *Stream, shape Shape, plan Mem, wanted []int) {
	if shape.OwnState {
		for _, i := range wanted {
			l.Move(s.State[i], s.saved(i))
		}
	} else {
		for i, v := range s.State {
			VPBROADCASTD(plan.Offset(PlanStart+4*i), v)
		}
	}
	if l.Target == simd.AVX2 {
		VPXOR(s.State[1], s.State[2], s.bXorC)
	}
}

func (l *Lanes) finish(s *Stream, shape Shape, plan Mem, wanted []int) {
	for range 64 - shape.Rounds { // rounds left out would only move the wanted word along
		s.rename()
	}
	for _, i := range wanted {
		if shape.OwnState {
			VPADDD(s.saved(i), s.State[i], s.State[i])
		} else {
			l.addShared(s, plan.Offset(PlanState+4*i), s.State[i])
		}
	}
}

// schedule leaves word i in recent:
//
//	w[i] = w[i-16] + σ0(w[i-15]) + w[i-7] + σ1(w[i-2])
//
// The plan holds the sum of those terms that do not vary.
func (l *Lanes) schedule(s *Stream, i int, varies [64]bool, plan Mem) {
	w := s.recent[i%2]
	if i < 16 {
		l.Move(s.Word(i), w)
		return
	}
	if varies[i-2] {
		l.smallSigma(s, w, 17, 19, 10)
	} else {
		VPBROADCASTD(plan.Offset(PlanWords+4*i), w)
	}
	if varies[i-15] {
		l.Move(s.Word(i-15), s.z)
		l.smallSigma(s, s.z, 7, 18, 3)
		VPADDD(s.z, w, w)
	}
	for _, back := range []int{16, 7} {
		if varies[i-back] {
			VPADDD(s.Word(i-back), w, w)
		}
	}
	if varies[i-2] && (!varies[i-7] || !varies[i-15] || !varies[i-16]) {
		l.addShared(s, plan.Offset(PlanWords+4*i), w)
	}
	if i+7 < 64 {
		l.Move(w, s.Word(i))
	}
}

// round expects the message word and the constant to be in h already:
//
//	h += Ch(e, f, g) + Σ1(e);  d += h;  h += Maj(a, b, c) + Σ0(a)
func (l *Lanes) round(s *Stream) {
	a, d, e, h := s.State[0], s.State[3], s.State[4], s.State[7]
	VPADDD(l.choose(s), h, h)
	VPADDD(l.bigSigma(s, e, 6, 11, 25), h, h)
	VPADDD(h, d, d)
	VPADDD(l.majority(s), h, h)
	VPADDD(l.bigSigma(s, a, 2, 13, 22), h, h)
	s.rename()
}

func (s *Stream) rename() { s.State = [8]simd.Vec(append([]simd.Vec{s.State[7]}, s.State[:7]...)) }

func (l *Lanes) choose(s *Stream) simd.Vec {
	e, f, g := s.State[4], s.State[5], s.State[6]
	if l.Target == simd.AVX512 {
		l.Move(g, s.x)
		VPTERNLOGD(U8(0xb8), f, e, s.x)
		return s.x
	}
	VPXOR(f, g, s.x)
	VPAND(e, s.x, s.x)
	VPXOR(g, s.x, s.x)
	return s.x
}

func (l *Lanes) majority(s *Stream) simd.Vec {
	a, b, c := s.State[0], s.State[1], s.State[2]
	if l.Target == simd.AVX512 {
		l.Move(c, s.x)
		VPTERNLOGD(U8(0xe8), a, b, s.x)
		return s.x
	}
	VPXOR(a, b, s.x) // the next round's b ^ c
	VPAND(s.x, s.bXorC, s.bXorC)
	VPXOR(b, s.bXorC, s.bXorC)
	s.x, s.bXorC = s.bXorC, s.x
	return s.x
}

// bigSigma returns the exclusive or of three rotations of v.
func (l *Lanes) bigSigma(s *Stream, v simd.Vec, r0, r1, r2 int) simd.Vec {
	if l.Target == simd.AVX512 {
		VPRORD(U8(r0), v, s.x)
		VPRORD(U8(r1), v, s.y)
		VPRORD(U8(r2), v, s.z)
		VPTERNLOGD(U8(0x96), s.z, s.y, s.x)
		return s.x
	}
	xorShifts(VPSRLD, v, s.x, s.z, r0, r1, r2)
	xorShifts(VPSLLD, v, s.y, s.z, 32-r0, 32-r1, 32-r2)
	VPXOR(s.y, s.x, s.x)
	return s.x
}

// smallSigma replaces v with the exclusive or of two rotations and a shift.
func (l *Lanes) smallSigma(s *Stream, v simd.Vec, r0, r1, shift int) {
	if l.Target == simd.AVX512 {
		VPRORD(U8(r0), v, s.x)
		VPRORD(U8(r1), v, s.y)
		VPSRLD(U8(shift), v, v)
		VPTERNLOGD(U8(0x96), s.x, s.y, v)
		return
	}
	xorShifts(VPSLLD, v, s.x, s.y, 32-r0, 32-r1)
	for _, r := range []int{r0, r1} {
		VPSRLD(U8(r), v, s.y)
		VPXOR(s.y, s.x, s.x)
	}
	VPSRLD(U8(shift), v, v)
	VPXOR(s.x, v, v)
}

func xorShifts(shift func(...Op), v, result, scratch simd.Vec, counts ...int) {
	shift(U8(counts[0]), v, result)
	for _, count := range counts[1:] {
		shift(U8(count), v, scratch)
		VPXOR(scratch, result, result)
	}
}

// addShared adds one word in memory to every lane of v.
func (l *Lanes) addShared(s *Stream, word Mem, v simd.Vec) {
	if l.Target == simd.AVX512 {
		VPADDD_BCST(word, v, v)
		return
	}
	VPBROADCASTD(word, s.x)
	VPADDD(s.x, v, v)
}
