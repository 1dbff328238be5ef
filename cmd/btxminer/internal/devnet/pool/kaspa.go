package pool

import (
	"encoding/binary"
	"encoding/json"
	"fmt"

	"btxminer/internal/rules/pow/kheavyhash"
)

type kaspa struct{}

func (kaspa) subscribe(m *miner, r request) { m.reply(r, `[true,"EthereumStratum/1.0.0"]`) }

func (kaspa) greet(m *miner) { m.notify("mining.set_extranonce", fmt.Sprintf(`[%q]`, m.extranonce())) }

func (kaspa) announce(m *miner, a *assignment) {
	p, _ := a.Puzzle.(kheavyhash.Puzzle)
	m.notify("mining.set_difficulty", fmt.Sprintf(`[%g]`, a.tries/(1<<32)))
	if m.pool.options.Variant == LongJobs {
		m.notify("mining.notify", fmt.Sprintf(`[%q,"%x"]`, a.id, binary.LittleEndian.AppendUint64(p.PrePowHash[:], p.Timestamp)))
		return
	}
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(p.PrePowHash[8*i:]) }
	m.notify("mining.notify", fmt.Sprintf(`[%q,[%d,%d,%d,%d],%d]`, a.id, word(0), word(1), word(2), word(3), p.Timestamp))
}

func (kaspa) readShare(_ *miner, raw json.RawMessage) (claim, error) {
	var params []string
	if json.Unmarshal(raw, &params) != nil || len(params) != 3 {
		return claim{}, errMalformed
	}
	nonce, err := parseNonce(params[2])
	return claim{user: params[0], job: params[1], nonce: nonce}, err
}
