package pool

import (
	"encoding/binary"
	"encoding/json"
	"fmt"

	"btxminer/internal/rules/pow/kheavyhash"
)

// Kaspa is the dialect of the usual bridge.
var Kaspa Dialect = kaspa{}

type kaspa struct{}

// StaleJobsHonoured stands in for the DAG, which takes a block on an older template.
func (kaspa) StaleJobsHonoured() int { return 32 }

func (kaspa) Subscribe(m *Miner, r Request) { m.Reply(r, `[true,"EthereumStratum/1.0.0"]`) }

func (kaspa) Greet(m *Miner) { m.Notify("mining.set_extranonce", fmt.Sprintf(`[%q]`, m.Extranonce())) }

func (kaspa) Announce(m *Miner, a *Assignment) {
	p, _ := a.Puzzle.(kheavyhash.Puzzle)
	m.Notify("mining.set_difficulty", fmt.Sprintf(`[%g]`, a.Tries/(1<<32)))
	if m.pool.options.Variant == LongJobs {
		m.Notify("mining.notify", fmt.Sprintf(`[%q,"%x"]`, a.PoolID, binary.LittleEndian.AppendUint64(p.PrePowHash[:], p.Timestamp)))
		return
	}
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(p.PrePowHash[8*i:]) }
	m.Notify("mining.notify", fmt.Sprintf(`[%q,[%d,%d,%d,%d],%d]`, a.PoolID, word(0), word(1), word(2), word(3), p.Timestamp))
}

func (kaspa) ReadShare(_ *Miner, raw json.RawMessage) (Claim, error) {
	var params []string
	if json.Unmarshal(raw, &params) != nil || len(params) != 3 {
		return Claim{}, errMalformed
	}
	nonce, err := parseNonce(params[2])
	return Claim{User: params[0], Job: params[1], Nonce: nonce}, err
}
