package btxdev

import (
	"context"
	"fmt"
	"slices"
	"time"

	"btxminer/cmd/btxminer/internal/devnet/pace"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/btxblock"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
)

func (n *Node) template(ctx context.Context, request btxrpc.TemplateRequest) (btxrpc.Template, *btxrpc.Error) {
	if !slices.Contains(request.Rules, "segwit") {
		return btxrpc.Template{}, &btxrpc.Error{Code: btxrpc.CodeInvalidParameter, Message: "getblocktemplate must be called with the segwit rule set"}
	}
	if tip := n.chain.Tip(); request.LongPollID == longPollID(tip) {
		n.chain.Await(ctx, tip)
	}
	tip, rule, dim := n.next()
	t := btxrpc.Template{
		Version: blockVersion, Parent: btx.Hash(tip.Hash), Height: rule.Height,
		Time: uint32(max(time.Now().Unix(), rule.ParentMTP+1)), Bits: pow.Hex32(tip.Target.Compact()),
		Transactions: []btxrpc.Transaction{}, Reward: new(uint64(reward)),
		Rules: []btxrpc.Name{"csv", "!segwit"}, LongPollID: longPollID(tip),
		MatMul: &btxrpc.MatMul{N: dim, B: n.network.B, R: n.network.R},
		Seeds:  btxrpc.SeedDerivation{Scope: btxrpc.ScopeV3, ParentMTP: &rule.ParentMTP},
		Guard:  btxrpc.Guard{Healthy: true, Reason: "disabled"},
	}
	if rule.Digest == "" {
		t.MatMul.Profile = btxrpc.ProfileEpisode
	}
	return t, nil
}

// longPollID covers the target too, so that miners hear when it eases.
func longPollID(tip pace.Link) string {
	return fmt.Sprintf("%s%d", btx.Hash(tip.Hash), tip.Target.Compact())
}

func (n *Node) challenge() btxrpc.Challenge {
	_, rule, _ := n.next()
	challenge := btxrpc.Challenge{Height: rule.Height, Profile: btxrpc.WorkProfile{GateBits: &rule.GateBits}}
	if rule.Digest == "" {
		challenge.Profile.Episode = new(btxrpc.Episode(rule.Shape))
	}
	return challenge
}

func (n *Node) next() (tip pace.Link, rule btxblock.Rule, dim uint16) {
	links := n.chain.Recent()
	rule, dim = n.ruleAfter(links)
	return links[len(links)-1], rule, dim
}

func (n *Node) header(_ context.Context, hash btx.Hash) (btxrpc.HeaderInfo, *btxrpc.Error) {
	links := n.chain.Through(pow.Bytes32(hash))
	if len(links) == 0 {
		return btxrpc.HeaderInfo{}, &btxrpc.Error{Code: btxrpc.CodeNotFound, Message: "Block not found"}
	}
	height := links[len(links)-1].Height
	return btxrpc.HeaderInfo{Height: height, Confirmations: int64(n.chain.Tip().Height-height) + 1, MedianTime: medianTime(links)}, nil
}
