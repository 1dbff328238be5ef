package pool

import (
	"encoding/json"
	"fmt"
	"math/big"

	"btxminer/internal/rules/pow/autolykos"
)

// Ergo is the dialect of Ergo's pools.
var Ergo Dialect = ergo{}

type ergo struct{}

func (ergo) StaleJobsHonoured() int { return 0 }

func (ergo) Subscribe(m *Miner, r Request) {
	m.Reply(r, fmt.Sprintf(`[[["mining.notify","%d"]],%q,%d]`, m.prefix, m.Extranonce(), freeBits/8))
}

func (ergo) Greet(*Miner) {}

func (ergo) Announce(m *Miner, a *Assignment) {
	p, _ := a.Puzzle.(autolykos.Puzzle)
	target, difficulty := a.ShareTarget, 1.0
	if m.pool.options.Variant == Multiplier {
		const margin = 1 - 1e-12 // keeps rounding from easing the miner's target
		target, difficulty = a.Target, a.Target.Tries()/a.Tries*margin
	}
	b := new(big.Int).Add(target.Big(), big.NewInt(1)) // a hit must be strictly below b
	m.Notify("mining.set_difficulty", fmt.Sprintf(`[%g]`, difficulty))
	m.Notify("mining.notify", fmt.Sprintf(`[%q,%d,%q,"","",4,"%d","",%t]`, a.PoolID, p.Height, p.Msg, b, a.Clean))
}

func (ergo) ReadShare(m *Miner, raw json.RawMessage) (Claim, error) {
	var params []string
	if json.Unmarshal(raw, &params) != nil || len(params) != 5 || params[3] == "" || m.Extranonce()+params[2] != params[4] {
		return Claim{}, errMalformed
	}
	nonce, err := parseNonce(params[4])
	return Claim{User: params[0], Job: params[1], Nonce: nonce}, err
}
