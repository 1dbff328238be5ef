package btxnode

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/btxnet"
)

// profiles supplies what a template lacks of its rule: the gate and the episode's
// shape. A node builds a block to tell them, so a farm must not ask all at once.
// While the templates' sizes stay the same, the last answer serves for a new
// height, and is checked at a random moment soon after.
type profiles struct {
	call       optionalCall
	answer     btxrpc.Challenge
	sizes      btxrpc.MatMul // of the template that the answer belongs to
	checkAt    time.Time
	mismatches int // on this parent
}

func (p *profiles) newParent(heartbeat time.Duration) {
	if p.mismatches = 0; p.checkAt.IsZero() {
		p.checkAt = time.Now().Add(rand.N(heartbeat / 2))
	}
}

func (p *profiles) serves(t btxrpc.Template) bool { return p.answer.Height > 0 && p.sizes == *t.MatMul }

// update asks the node if that is due. An answer for another height means that a
// block came in between, and that the template is no longer current.
func (p *profiles) update(ctx context.Context, rpc *btxrpc.Client, t btxrpc.Template) (current bool, err error) {
	const maxMismatches = 3
	var answer btxrpc.Challenge
	if p.serves(t) && (p.answer.Height == t.Height || time.Now().Before(p.checkAt)) ||
		!p.call.try(ctx, questionDeadline, rpc, "getmatmulchallenge", &answer) {
		return true, nil
	}
	if answer.Height == t.Height {
		p.answer, p.sizes, p.checkAt = answer, *t.MatMul, time.Time{}
		return true, nil
	}
	if p.mismatches++; p.mismatches == maxMismatches {
		return false, fmt.Errorf("the node's template is for height %d but its challenge for %d", t.Height, answer.Height)
	}
	return false, nil
}

// of returns the node's answer, or else the rule that the chain is known to have.
func (p *profiles) of(t btxrpc.Template, chain btxrpc.Chain) (btxrpc.WorkProfile, error) {
	switch {
	case p.serves(t):
		return p.answer.Profile, nil
	case t.Profile != nil:
		return *t.Profile, nil
	case t.MatMul.Profile != "" && t.MatMul.Profile != btxrpc.ProfileEpisode:
		return btxrpc.WorkProfile{}, unknown("proof of work", t.MatMul.Profile)
	}
	network, _ := btxnet.Find(chain.Name) // an unlisted one matches no template
	rule, dim, _ := network.RuleAt(t.Height)
	episodes, n := t.MatMul.Profile != "", int(t.MatMul.N)
	if chain.Name == "regtest" { // whose flags move its forks and set its n
		if rule.Shape, dim = network.Shape, n; episodes {
			dim = network.EpisodeDim
		}
	}
	if n != dim || n == 0 {
		return btxrpc.WorkProfile{}, fmt.Errorf("the node does not answer getmatmulchallenge, and its template is not that of chain %q: "+
			"check that the payout address is for the node's network, or allow that call", chain.Name)
	}
	return btxrpc.WorkProfile{GateBits: &rule.GateBits, Episode: new(btxrpc.Episode(rule.Shape))}, nil
}
