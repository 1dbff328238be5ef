package pool

import (
	"encoding/json"
	"fmt"
	"math/big"

	"btxminer/internal/rules/pow/autolykos"
)

type ergo struct{}

func (ergo) subscribe(m *miner, r request) {
	m.reply(r, fmt.Sprintf(`[[["mining.notify","%d"]],%q,%d]`, m.prefix, m.extranonce(), freeBits/8))
}

func (ergo) greet(*miner) {}

func (ergo) announce(m *miner, a *assignment) {
	p, _ := a.Puzzle.(autolykos.Puzzle)
	target, difficulty := a.shareTarget, 1.0
	if m.pool.options.Variant == Multiplier {
		const margin = 1 - 1e-12 // keeps rounding from easing the miner's target
		target, difficulty = a.Target, a.Target.Tries()/a.tries*margin
	}
	b := new(big.Int).Add(target.Big(), big.NewInt(1)) // a hit must be strictly below b
	m.notify("mining.set_difficulty", fmt.Sprintf(`[%g]`, difficulty))
	m.notify("mining.notify", fmt.Sprintf(`[%q,%d,%q,"","",4,"%d","",%t]`, a.id, p.Height, p.Msg, b, a.clean))
}

func (ergo) readShare(m *miner, raw json.RawMessage) (claim, error) {
	var params []string
	if json.Unmarshal(raw, &params) != nil || len(params) != 5 || params[3] == "" || m.extranonce()+params[2] != params[4] {
		return claim{}, errMalformed
	}
	nonce, err := parseNonce(params[4])
	return claim{user: params[0], job: params[1], nonce: nonce}, err
}
