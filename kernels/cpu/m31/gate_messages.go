package m31

import (
	"encoding/binary"

	"btxminer/kernels/cpu/sha256x"
)

const (
	messagesAtOnce = 2 * sha256x.MaxWidth
	blockSize      = sha256x.BlockSize
)

// gateMessages is the gate for any seed rule and any kernel. It keeps whole
// messages, and each hash lands in its place in the next message.
type gateMessages struct {
	seeds   [2][messagesAtOnce * blockSize]byte
	headers [messagesAtOnce * 2 * blockSize]byte
	hashes  [messagesAtOnce * blockSize]byte
	sigmas  [messagesAtOnce][sha256x.Size]byte
	result  [gateBatch]uint32
	from    templates
}

func (g *gateMessages) tops(job *Job, first uint64, count int) []uint32 {
	if g.from.update(job, first) {
		for i := range messagesAtOnce {
			copy(g.seeds[0][i*blockSize:], g.from.seeds[0].block(1))
			copy(g.seeds[1][i*blockSize:], g.from.seeds[1].block(1))
			copy(g.headers[i*2*blockSize:], g.from.header.padded[blockSize:])
			copy(g.hashes[i*blockSize:], g.from.hash[:])
		}
	}
	for done := 0; done < count; done += messagesAtOnce {
		g.hash(job, uint32(first)+uint32(done))
		for i := range g.sigmas {
			g.result[done+i] = binary.LittleEndian.Uint32(g.sigmas[i][sha256x.Size-4:])
		}
	}
	return g.result[:count]
}

func (g *gateMessages) hash(job *Job, low uint32) {
	number(g.headers[headerNonce:], 2*blockSize, low)
	if job.puzzle.Seeds.PerNonce() {
		for which := range g.seeds {
			number(g.seeds[which][g.from.seedNonce:], blockSize, low)
			seeds := g.headers[headerSeeds+which*sha256x.Size:]
			job.hash.Finish(seeds, 2*blockSize, &g.from.seeds[which].midstate, g.seeds[which][:], 1)
		}
	}
	job.hash.Finish(g.hashes[:], blockSize, &g.from.header.midstate, g.headers[:], 2)
	job.hash.Sum(g.sigmas[:], g.hashes[:], 1)
}

// number writes consecutive numbers into the messages, which are size bytes apart.
func number(messages []byte, size int, first uint32) {
	for i := range messagesAtOnce {
		binary.LittleEndian.PutUint32(messages[i*size:], first+uint32(i))
	}
}
