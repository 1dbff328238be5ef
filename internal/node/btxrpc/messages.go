package btxrpc

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
)

// The types here hold what mining needs of the node's answers. A field is a
// pointer where zero is a fair value and must not pass for a missing one.

// ChainInfo is the answer to getblockchaininfo.
type ChainInfo struct {
	Chain   string   `json:"chain"`
	Blocks  int64    `json:"blocks"`
	Headers int64    `json:"headers"`
	Best    btx.Hash `json:"bestblockhash"`
	Time    int64    `json:"time"`
	Syncing bool     `json:"initialblockdownload"`

	Stale bool   `json:"is_stale,omitempty"` // far behind, or on the lighter of two chains
	Mode  string `json:"matmulvalidationmode,omitempty"`
	Relay bool   `json:"discovery_relay,omitempty"`
}

// NetworkInfo is the answer to getnetworkinfo.
type NetworkInfo struct {
	Subversion  string `json:"subversion"`
	Connections *int   `json:"connections"`
}

// HeaderInfo is the answer to getblockheader.
type HeaderInfo struct {
	Height        uint32 `json:"height"`
	Confirmations int64  `json:"confirmations"` // -1 off the chain
	MedianTime    int64  `json:"mediantime"`
}

// A TemplateRequest is the parameter of getblocktemplate.
type TemplateRequest struct {
	Rules      []string `json:"rules"`
	LongPollID string   `json:"longpollid,omitempty"`
}

// A Template is the answer to getblocktemplate.
type Template struct {
	Version         int32          `json:"version"`
	Parent          btx.Hash       `json:"previousblockhash"`
	Time            uint32         `json:"curtime"`
	Bits            pow.Hex32      `json:"bits"`
	Height          uint32         `json:"height"`
	Transactions    []Transaction  `json:"transactions"`
	Reward          *uint64        `json:"coinbasevalue"`
	Commitment      Bytes          `json:"default_witness_commitment,omitempty"`
	SizeLimit       int            `json:"sizelimit,omitempty"`
	Rules           []Name         `json:"rules"`
	SignetChallenge Bytes          `json:"signet_challenge,omitempty"`
	LongPollID      string         `json:"longpollid"`
	MatMul          *MatMul        `json:"matmul"`
	Seeds           SeedDerivation `json:"matmul_seed_derivation"`
	Guard           Guard          `json:"chain_guard"`
	Times           Times          `json:"time_policy,omitzero"`
	Profile         *WorkProfile   `json:"work_profile,omitempty"` // only the devnet's
}

// Times are Unix seconds, or zero where a node does not give them.
type Times struct {
	Tip  int64 `json:"tip_time"`
	Node int64 `json:"node_time"`
}

// Clock returns the node's time. Consensus can hold curtime back from it.
func (t Template) Clock() time.Time { return time.Unix(max(int64(t.Time), t.Times.Node), 0) }

// MatMul gives a template's sizes.
type MatMul struct {
	N       uint16 `json:"n"`
	B       int    `json:"b"`
	R       int    `json:"r"`
	Profile string `json:"encoding_profile,omitempty"` // empty for M31
}

// ProfileEpisode is the encoding profile of an episode.
const ProfileEpisode = "ENC-RC"

// SeedDerivation names a template's seed rule.
type SeedDerivation struct {
	Scope     string `json:"scope"`
	ParentMTP *int64 `json:"parent_median_time_past"`
}

// The scopes of seed rules v1, v2 and v3.
const (
	ScopeV1 = "per_parent_block"
	ScopeV2 = "per_nonce_header"
	ScopeV3 = "per_nonce_header_parent_mtp"
)

// A Guard is the node's own comparison of its chain with its peers'.
type Guard struct {
	Enabled bool   `json:"enabled"`
	Healthy bool   `json:"healthy"`
	Reason  string `json:"reason"`
	Syncing bool   `json:"initial_block_download,omitempty"`
}

// A Transaction is one that a template offers.
type Transaction struct {
	Data Bytes    `json:"data"`
	ID   btx.Hash `json:"txid"`
}

// UnmarshalJSON stops at the first incomplete entry, so that a list of empty
// ones cannot fill memory.
func (t *Transaction) UnmarshalJSON(raw []byte) error {
	type fields Transaction
	if err := json.Unmarshal(raw, (*fields)(t)); err != nil {
		return err
	}
	if len(t.Data) == 0 || t.ID == (btx.Hash{}) {
		return errors.New("a transaction lacks its data or txid")
	}
	return nil
}

// A Name is that of a consensus rule. One that starts with "!" changes how
// blocks are built (BIP 9).
type Name string

// UnmarshalJSON refuses an empty name, for the same reason as Transaction's.
func (n *Name) UnmarshalJSON(raw []byte) error {
	if json.Unmarshal(raw, (*string)(n)) != nil || *n == "" {
		return errors.New("a rule has no name")
	}
	return nil
}

// A Challenge is the answer to getmatmulchallenge. Its header is left out,
// because it has no merkle root and must never be mined.
type Challenge struct {
	Height  uint32      `json:"height"`
	Profile WorkProfile `json:"work_profile"`
}

// A WorkProfile holds the parts of the rule that a template lacks.
type WorkProfile struct {
	GateBits *int     `json:"pre_hash_epsilon_bits"`
	Episode  *Episode `json:"rc_episode,omitempty"`
}

// An Episode is an episode.Shape under the node's names; the two convert.
type Episode struct {
	Rounds int `json:"rounds"`
	DHead  int `json:"d_head"`
	NQ     int `json:"n_q"`
	NCtx   int `json:"n_ctx"`
	Layers int `json:"layers"`
	DModel int `json:"d_model"`
	DFF    int `json:"d_ff"`
	BSeq   int `json:"b_seq"`
	Leaf   int `json:"t_leaf"`
}

// Shape returns the episode's sizes.
func (e Episode) Shape() episode.Shape { return episode.Shape(e) }

// Bytes is a byte string whose text is hex.
type Bytes []byte

// MarshalText writes hex.
func (b Bytes) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, b), nil }

// UnmarshalText reads hex.
func (b *Bytes) UnmarshalText(digits []byte) (err error) {
	*b, err = hex.AppendDecode(nil, digits)
	return err
}
