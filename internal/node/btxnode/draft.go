package btxnode

import (
	"errors"
	"fmt"
	"strings"

	"btxminer/internal/base/text"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/btxblock"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/pow/m31"
)

// A draft is a whole block but for its proof.
type draft struct {
	rule  btxblock.Rule
	block btxblock.Block
	// digestInDoubt is set where the choice of M31's digest rests on a guess or on the user.
	digestInDoubt bool
}

// checkTemplate refuses what no rule could make a block of.
func checkTemplate(t btxrpc.Template) error {
	size := 0
	for _, tx := range t.Transactions {
		size += len(tx.Data)
	}
	switch {
	case t.Parent == btx.Hash{}:
		return errors.New("it has no previousblockhash")
	case t.Height == 0:
		return errors.New("it has no height")
	case t.Version == 0:
		return errors.New("it has no version")
	case t.Time == 0:
		return errors.New("it has no curtime")
	case t.Reward == nil:
		return errors.New("it has no coinbasevalue")
	case t.MatMul == nil:
		return errors.New("it has no matmul section: is this a BTX node?")
	case t.SizeLimit > 0 && size > t.SizeLimit:
		return fmt.Errorf("its transactions take %d bytes, over its own limit of %d", size, t.SizeLimit)
	}
	_, err := pow.FromCompact(uint32(t.Bits))
	return err
}

// newDraft builds the block of a checked template, or names the rule that we
// cannot follow. The extranonce gives each draft a merkle root of its own.
func newDraft(t btxrpc.Template, rule btxblock.Rule, payout []byte, extranonce [8]byte) (draft, error) {
	if err := checkBlockRules(t); err != nil {
		return draft{}, err
	}
	transactions, coinbaseID := btxblock.Coinbase{
		Height: t.Height, Extranonce: extranonce, Commitment: t.Commitment,
		Reward: btxblock.Output{Value: *t.Reward, Script: payout},
	}.Build()
	ids := []btx.Hash{coinbaseID}
	for _, tx := range t.Transactions {
		transactions, ids = append(transactions, tx.Data...), append(ids, tx.ID)
	}
	header := btx.Header{Version: t.Version, Prev: t.Parent, Merkle: btxblock.MerkleRoot(ids), Time: t.Time, Bits: uint32(t.Bits), Dim: t.MatMul.N}
	return draft{rule: rule, block: btxblock.Block{Header: header, Count: len(ids), Transactions: transactions}}, rule.Puzzle(header).Validate()
}

func checkBlockRules(t btxrpc.Template) error {
	const anyoneCanSign = "\x51"
	for _, rule := range t.Rules {
		switch name, binding := strings.CutPrefix(string(rule), "!"); {
		case !binding, name == "segwit":
		case name != "signet":
			return unknown("block rule", name)
		case string(t.SignetChallenge) != anyoneCanSign:
			return errors.New("the blocks of this signet must be signed")
		}
	}
	return nil
}

func proofRule(t btxrpc.Template, profile btxrpc.WorkProfile, productHeight uint32) (btxblock.Rule, error) {
	if t.MatMul.Profile != "" && t.MatMul.Profile != btxrpc.ProfileEpisode {
		return btxblock.Rule{}, unknown("proof of work", t.MatMul.Profile)
	}
	rule, err := seedRule(t)
	switch {
	case err != nil:
	case t.MatMul.Profile == btxrpc.ProfileEpisode:
		rule.Shape, err = episodeShape(profile)
	case profile.GateBits == nil:
		err = errors.New("the node does not give the gate's pre_hash_epsilon_bits")
	default:
		rule.Digest, rule.B, rule.R, rule.GateBits = m31.Product, t.MatMul.B, t.MatMul.R, *profile.GateBits
		if t.Height < productHeight {
			rule.Digest = m31.Transcript
		}
	}
	return rule, err
}

func seedRule(t btxrpc.Template) (btxblock.Rule, error) {
	switch scope := t.Seeds.Scope; {
	case scope == btxrpc.ScopeV3, t.MatMul.Profile == btxrpc.ProfileEpisode && (scope == btxrpc.ScopeV1 || scope == btxrpc.ScopeV2):
		if t.Seeds.ParentMTP == nil {
			return btxblock.Rule{}, errors.New("v3 seeds need parent_median_time_past, which the node does not give")
		}
		return btxblock.Rule{Seeds: btx.SeedsV3, Height: t.Height, ParentMTP: *t.Seeds.ParentMTP}, nil
	case scope == btxrpc.ScopeV2:
		return btxblock.Rule{Seeds: btx.SeedsV2, Height: t.Height}, nil
	case scope == btxrpc.ScopeV1:
		return btxblock.Rule{Seeds: btx.SeedsV1, Height: t.Height}, nil
	default:
		return btxblock.Rule{}, unknown("seed rule", scope)
	}
}

func episodeShape(profile btxrpc.WorkProfile) (episode.Shape, error) {
	if profile.Episode == nil {
		return episode.Shape{}, errors.New("the node does not give the episode's shape, rc_episode")
	}
	// Profile 2 derives its operands differently, and only its shape gives it away.
	profile2 := episode.Mainnet()
	profile2.Rounds, profile2.Layers, profile2.BSeq, profile2.Leaf = 8, 24, 87_552, 4096
	if profile.Episode.Shape() == profile2 {
		return episode.Shape{}, unknown("proof of work", btxrpc.ProfileEpisode+" profile 2")
	}
	return profile.Episode.Shape(), nil
}

func unknown(kind, name string) error {
	return fmt.Errorf("this version does not know the %s %q", kind, text.Printable(name))
}
