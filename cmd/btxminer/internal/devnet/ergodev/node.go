// Package ergodev is the devnet's Ergo node. It hands out candidates at the
// first heights of Autolykos v2, with the real table size, which a miner can
// solve without building the table, and checks solutions with the reference.
package ergodev

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"math/big"
	"net/http"
	"strings"
	"time"

	"golang.org/x/crypto/blake2b"

	"btxminer/cmd/btxminer/internal/devnet/pace"
	"btxminer/internal/node/ergonode"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/rules/work"
)

const (
	firstHeight = 417_792
	firstRate   = 10_000 // hashes a second
	maxRequest  = 4096
)

// Options set the chain's pace.
type Options struct {
	BlockTime time.Duration // zero is a second
}

// A Node is an http.Handler.
type Node struct{ chain *pace.Chain }

// New starts a chain.
func New(options Options) *Node {
	first := pace.Link{Height: firstHeight - 1}
	_, _ = rand.Read(first.Hash[:]) // never fails
	return &Node{pace.NewChain(first, pace.NewPacer(options.BlockTime, firstRate))}
}

// Counts returns the solutions submitted so far, by outcome.
func (n *Node) Counts() pace.Counts { return n.chain.Counts() }

// ServeHTTP answers the calls that a miner makes.
func (n *Node) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch r.Method + " " + r.URL.Path {
	case "GET " + ergonode.CandidatePath:
		respond(w, http.StatusOK, n.candidate())
	case "GET " + ergonode.InfoPath:
		height := int64(n.chain.Tip().Height)
		respond(w, http.StatusOK, ergonode.Info{Version: "btxminer-devnet", Network: "devnet", Headers: height, Blocks: height})
	case "GET " + ergonode.LastHeaderPath: // the chain keeps no times
		respond(w, http.StatusOK, [1]ergonode.Header{{Time: time.Now().UnixMilli()}})
	case "POST " + ergonode.SolutionPath:
		var solution ergonode.Solution
		outcome := work.Invalid
		if json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequest)).Decode(&solution) == nil {
			outcome = n.judge(context.WithoutCancel(r.Context()), uint64(solution.Nonce))
		}
		n.chain.Count(outcome)
		respondWith(w, outcome)
	default:
		n.showChain(w, r.URL.Path)
	}
}

// showChain answers for the kept blocks, whose Time is free to hold their nonce.
func (n *Node) showChain(w http.ResponseWriter, path string) {
	ids := []pow.Bytes32{}
	for _, link := range n.chain.Recent() {
		switch path {
		case fmt.Sprintf(ergonode.IDsPath, link.Height):
			ids = append(ids, link.Hash)
		case fmt.Sprintf(ergonode.HeaderPath, link.Hash):
			respond(w, http.StatusOK, ergonode.Header{Solution: &ergonode.Solution{Nonce: pow.Hex64(link.Time)}})
			return
		}
	}
	if _, err := fmt.Sscanf(path, ergonode.IDsPath, new(uint32)); err != nil {
		respond(w, http.StatusNotFound, ergonode.Error{Status: http.StatusNotFound, Reason: "not-found"})
		return
	}
	respond(w, http.StatusOK, ids)
}

func (n *Node) candidate() ergonode.Candidate {
	tip := n.chain.Tip()
	puzzle, bound := puzzleAfter(tip), new(big.Int).Add(tip.Target.Big(), big.NewInt(1))
	// No point of the curve has x = 0, so the key pays nobody.
	return ergonode.Candidate{Msg: puzzle.Msg, B: json.Number(bound.String()), Height: puzzle.Height, Key: "02" + strings.Repeat("00", 32)}
}

// puzzleAfter leaves the target out of the message, so that work goes on when it eases.
func puzzleAfter(parent pace.Link) autolykos.Puzzle {
	return autolykos.New(blake2b.Sum256(parent.Hash[:]), parent.Height+1)
}

// judge tries a nonce on the current candidate and then on the one before.
// A block's hash is its hit, which shows a repeated solution for what it is.
func (n *Node) judge(ctx context.Context, nonce uint64) work.Outcome {
	links := n.chain.Recent()
	tip := links[len(links)-1]
	for i := len(links) - 1; i >= max(0, len(links)-2); i-- {
		switch hit, err := puzzleAfter(links[i]).Digest(ctx, nonce); {
		case err != nil || !hit.Meets(links[i].Target):
		case pow.Bytes32(hit) == tip.Hash:
			return work.Duplicate
		case n.chain.Extend(links[i].Hash, pow.Bytes32(hit), int64(nonce)):
			return work.Accepted
		default:
			return work.Stale
		}
	}
	return work.Invalid
}

func respondWith(w http.ResponseWriter, outcome work.Outcome) {
	refusal := ergonode.Error{Status: http.StatusInternalServerError, Reason: "internal.error", Detail: "Block already solved"}
	switch outcome {
	case work.Accepted:
		respond(w, http.StatusOK, struct{}{})
		return
	case work.Invalid:
		refusal.Detail = "Invalid solution"
	default:
	}
	respond(w, refusal.Status, refusal)
}

func respond[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only if the caller has gone
}
