package kaspanode

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strings"

	"golang.org/x/crypto/blake2b"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/kheavyhash"
)

// A Header is a Kaspa block header as wRPC spells it.
type Header struct {
	Version        uint16          `json:"version"`
	Parents        [][]pow.Bytes32 `json:"parentsByLevel"`
	MerkleRoot     pow.Bytes32     `json:"hashMerkleRoot"`
	AcceptedIDRoot pow.Bytes32     `json:"acceptedIdMerkleRoot"`
	UTXOCommitment pow.Bytes32     `json:"utxoCommitment"`
	Timestamp      uint64          `json:"timestamp"`
	Bits           uint32          `json:"bits"`
	Nonce          uint64          `json:"nonce"`
	DAAScore       uint64          `json:"daaScore"`
	BlueWork       Work            `json:"blueWork"`
	BlueScore      uint64          `json:"blueScore"`
	PruningPoint   pow.Bytes32     `json:"pruningPoint"`
}

// Work is a 192-bit number, most significant byte first.
type Work [24]byte

// MarshalText writes 48 hex digits.
func (w Work) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, w[:]), nil }

// UnmarshalText reads up to 48 hex digits.
func (w *Work) UnmarshalText(digits []byte) error {
	padding := strings.Repeat("0", max(0, 2*len(w)-len(digits)))
	if err := pow.DecodeHex(w[:], padding+string(digits)); err != nil {
		return fmt.Errorf("blueWork: %w", err)
	}
	return nil
}

// Hash identifies the block. It is never compared with a target.
func (h Header) Hash() pow.Bytes32 {
	le := binary.LittleEndian
	b := le.AppendUint64(le.AppendUint16(nil, h.Version), uint64(len(h.Parents)))
	for _, level := range h.Parents {
		b = le.AppendUint64(b, uint64(len(level)))
		for _, parent := range level {
			b = append(b, parent[:]...)
		}
	}
	b = append(append(append(b, h.MerkleRoot[:]...), h.AcceptedIDRoot[:]...), h.UTXOCommitment[:]...)
	b = le.AppendUint64(le.AppendUint32(le.AppendUint64(b, h.Timestamp), h.Bits), h.Nonce)
	b = le.AppendUint64(le.AppendUint64(b, h.DAAScore), h.BlueScore)
	work := bytes.TrimLeft(h.BlueWork[:], "\x00")
	b = append(le.AppendUint64(b, uint64(len(work))), work...)

	hash, _ := blake2b.New256([]byte("BlockHash")) // fails only for a long key
	hash.Write(append(b, h.PruningPoint[:]...))
	return pow.Bytes32(hash.Sum(nil))
}

// Puzzle returns the search that the header belongs to.
func (h Header) Puzzle() kheavyhash.Puzzle {
	timestamp := h.Timestamp
	h.Timestamp, h.Nonce = 0, 0
	return kheavyhash.Puzzle{PrePowHash: h.Hash(), Timestamp: timestamp}
}
