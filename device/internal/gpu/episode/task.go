package episode

import (
	"cmp"
	"encoding/binary"
	"time"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/kernels/cpu/sha256x"
)

// workUnit is the number of multiply-adds in a unit of progress.
const workUnit = tileSize * tileSize * tileSize

// A task is a kernel over so many groups, which may be none.
type task struct {
	kernel        driver.Kernel
	first, groups int
	threads       int // in a group; zero means groupThreads
	shared        int
	// stays says that one group on each unit does the work of all, up to the
	// number that is its last scalar.
	stays   bool
	scalars []uint32 // those after the number of the first group
	buffers []*gpu.Buffer

	weight int // tells apart uses of the kernel whose groups take unlike times
	work   int // its share of the progress
	stage  stage
	role   role // of the product whose gemm could have done it
}

// start queues some of the task's groups.
func (t task) start(s *gpu.Session, first, groups int) error {
	grid := driver.Grid{X: groups, Y: 1, Threads: cmp.Or(t.threads, groupThreads), DynamicShared: t.shared}
	scalars := append(scalarsOf(first), t.scalars...)
	if t.stays {
		grid.X, scalars = min(groups, max(1, s.Facts.Units)), append(scalars, uint32(first+groups))
	}
	return s.Launch(t.kernel, grid, scalars, t.buffers...)
}

// A stage is a line in the account of an episode's time.
type stage int

const (
	hashingTree stage = iota
	expanding
	hashingScales
	attending
	goingUp
	comingDown
	stages
)

func (s stage) String() string {
	return [stages]string{"tree", "expand", "scales", "attention", "up", "down"}[s]
}

func stageOf(r role) stage {
	return [...]stage{upward: goingUp, downward: comingDown, scoring: attending, deep: attending}[r]
}

// A profile says where the time went.
type profile [stages]time.Duration

func scalarsOf(values ...int) []uint32 {
	scalars := make([]uint32, len(values))
	for i, value := range values {
		scalars[i] = uint32(value)
	}
	return scalars
}

func wordsOf(order binary.ByteOrder, data []byte) []uint32 {
	words := make([]uint32, len(data)/4)
	for i := range words {
		words[i] = order.Uint32(data[4*i:])
	}
	return words
}

// roundsOf returns SHA-256's working variables after the rounds of a message's first words.
func roundsOf(words []byte) []uint32 {
	var block [sha256x.BlockSize]byte
	copy(block[:], words)
	plan := sha256x.NewPlan(sha256x.Initial(), block[:], 1<<(len(words)/4))
	return plan.Start[:]
}
