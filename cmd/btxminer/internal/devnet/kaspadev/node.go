// Package kaspadev is the devnet's Kaspa node. It answers the calls that a miner
// makes, over wRPC and gRPC, and checks blocks with the plain reference.
package kaspadev

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"slices"
	"sync"
	"time"

	"golang.org/x/crypto/blake2b"

	"btxminer/cmd/btxminer/internal/devnet/pace"
	"btxminer/internal/node/kaspanode"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
)

const (
	firstRate  = 10e6 // hashes a second
	remembered = 1024 // blocks, to tell duplicates by
)

// Options set the chain's pace.
type Options struct {
	BlockTime time.Duration // zero is a second
}

// A Node is an http.Handler that serves WebSocket connections.
type Node struct {
	chain *pace.Chain

	mu   sync.Mutex
	seen []pow.Bytes32
}

// New starts a chain.
func New(options Options) *Node {
	var genesis pace.Link
	_, _ = rand.Read(genesis.Hash[:]) // never fails
	return &Node{chain: pace.NewChain(genesis, pace.NewPacer(options.BlockTime, firstRate))}
}

// Counts returns the blocks submitted so far, by outcome.
func (n *Node) Counts() pace.Counts { return n.chain.Counts() }

type block struct {
	Header       kaspanode.Header `json:"header"`
	Transactions [1]coinbase      `json:"transactions"`
}

type coinbase struct {
	Payload string `json:"payload"`
}

func (c coinbase) root() pow.Bytes32 { return blake2b.Sum256([]byte(c.Payload)) }

type templateRequest struct {
	PayAddress string `json:"payAddress"`
	ExtraData  []byte `json:"extraData"`
}

type templateAnswer struct {
	Block  block `json:"block"`
	Synced bool  `json:"isSynced"`
}

func (n *Node) template(request templateRequest) (templateAnswer, error) {
	// The chain pays nobody, so it takes an address of any of Kaspa's networks.
	if _, err := wallet.Parse(wallet.Kaspa, request.PayAddress); err != nil {
		return templateAnswer{}, err
	}
	tip, reward := n.chain.Tip(), coinbase{hex.EncodeToString(append([]byte(request.PayAddress), request.ExtraData...))}
	header := kaspanode.Header{
		Version: 1, Parents: [][]pow.Bytes32{{tip.Hash}}, MerkleRoot: reward.root(), Bits: tip.Target.Compact(),
		Timestamp: uint64(time.Now().UnixMilli()), DAAScore: uint64(tip.Height) + 1, BlueScore: uint64(tip.Height) + 1,
	}
	return templateAnswer{block{header, [1]coinbase{reward}}, true}, nil
}

type submitAnswer struct {
	Report struct {
		Type   string `json:"type"`
		Reason string `json:"reason,omitempty"`
	} `json:"report"`
}

func (n *Node) submit(ctx context.Context, b block) (answer submitAnswer) {
	outcome := n.judge(ctx, b)
	n.chain.Count(outcome)
	if answer.Report.Type = "success"; outcome == work.Invalid || outcome == work.Stale {
		answer.Report.Type, answer.Report.Reason = "reject", "blockInvalid"
	}
	return answer
}

// judge accepts a block on any recent parent, as a DAG does. Only one on the
// tip extends the chain and sets the pace.
func (n *Node) judge(ctx context.Context, b block) work.Outcome {
	h := b.Header
	if len(h.Parents) != 1 || len(h.Parents[0]) != 1 || h.MerkleRoot != b.Transactions[0].root() {
		return work.Invalid
	}
	ancestors := n.chain.Through(h.Parents[0][0])
	if len(ancestors) == 0 {
		return work.Stale
	}
	parent := ancestors[len(ancestors)-1]
	target, err := pow.FromCompact(h.Bits)
	if err != nil || !target.Meets(parent.Target) || h.DAAScore != uint64(parent.Height)+1 {
		return work.Invalid
	}
	if digest, err := h.Puzzle().Digest(ctx, h.Nonce); err != nil || !digest.Meets(target) {
		return work.Invalid
	}
	if !n.remember(h.Hash()) {
		return work.Duplicate
	}
	n.chain.Extend(parent.Hash, h.Hash(), int64(h.Timestamp))
	return work.Accepted
}

// colour is blue for every block that the node remembers.
func (n *Node) colour(hash pow.Bytes32) (kaspanode.Colour, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if !slices.Contains(n.seen, hash) {
		return kaspanode.Colour{}, errors.New("the block doesn't have any merger block")
	}
	return kaspanode.Colour{Blue: new(true)}, nil
}

// remember reports whether a block is new.
func (n *Node) remember(hash pow.Bytes32) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if slices.Contains(n.seen, hash) {
		return false
	}
	if len(n.seen) == remembered {
		n.seen = slices.Delete(n.seen, 0, 1)
	}
	n.seen = append(n.seen, hash)
	return true
}
