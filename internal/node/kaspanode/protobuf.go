package kaspanode

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math"

	"btxminer/internal/node/grpc"
	"btxminer/internal/rules/pow"
)

// StreamMethod is a node's one gRPC method. Each message on it has an id and one of the fields below.
const StreamMethod = "/protowire.RPC/MessageStream"

// The fields of a request. An answer has the number after its request's.
const (
	FieldID          grpc.Number = 101
	FieldSubmit      grpc.Number = 1003
	FieldTemplate    grpc.Number = 1005
	FieldSubscribe   grpc.Number = 1081
	FieldNewTemplate grpc.Number = 1083 // a notification
	FieldColour      grpc.Number = 1110
)

// The fields within those.
const (
	FieldError, ErrorText             grpc.Number = 1000, 1 // of any answer
	TemplateAddress, TemplateExtra    grpc.Number = 1, 2
	TemplateSynced, TemplateBlock     grpc.Number = 2, 3
	SubmitBlock, SubmitRejectedReason grpc.Number = 2, 1
	ColourHash, ColourBlue            grpc.Number = 1, 1
	BlockHeader, BlockTransactions    grpc.Number = 1, 2
)

// The fields of a header.
const (
	headerVersion, headerTimestamp, headerBits, headerNonce grpc.Number = 1, 6, 7, 8
	headerDAAScore, headerBlueWork, headerBlueScore         grpc.Number = 9, 10, 13
	headerParents, levelHashes                              grpc.Number = 12, 1
)

// hashes returns the header's hashes, which are strings of hex, by their fields.
func (h *Header) hashes() map[grpc.Number]*pow.Bytes32 {
	return map[grpc.Number]*pow.Bytes32{3: &h.MerkleRoot, 4: &h.AcceptedIDRoot, 5: &h.UTXOCommitment, 14: &h.PruningPoint}
}

// ParseProtobuf reads a header as gRPC carries it.
func (h *Header) ParseProtobuf(m grpc.Message) error {
	*h = Header{
		Version: uint16(m.Uint(headerVersion)), Timestamp: m.Uint(headerTimestamp), Bits: uint32(m.Uint(headerBits)),
		Nonce: m.Uint(headerNonce), DAAScore: m.Uint(headerDAAScore), BlueScore: m.Uint(headerBlueScore),
	}
	if !m.Valid() || len(m) > maxHeaderBytes || m.Uint(headerVersion) > math.MaxUint16 || m.Uint(headerBits) > math.MaxUint32 {
		return errors.New("its header is garbled")
	}
	for number, hash := range h.hashes() {
		if err := pow.DecodeHex(hash[:], string(m.Get(number))); err != nil {
			return fmt.Errorf("field %d of its header: %w", number, err)
		}
	}
	for _, level := range m.All(headerParents) {
		parents := make([]pow.Bytes32, len(level.All(levelHashes)))
		for i, digits := range level.All(levelHashes) {
			if err := pow.DecodeHex(parents[i][:], string(digits)); err != nil {
				return fmt.Errorf("a parent: %w", err)
			}
		}
		h.Parents = append(h.Parents, parents)
	}
	return h.BlueWork.UnmarshalText(m.Get(headerBlueWork))
}

// Protobuf is the inverse of ParseProtobuf.
func (h Header) Protobuf() grpc.Message {
	m := grpc.Message{}.AddUint(headerVersion, uint64(h.Version)).AddUint(headerTimestamp, h.Timestamp).AddUint(headerBits, uint64(h.Bits))
	m = m.AddUint(headerNonce, h.Nonce).AddUint(headerDAAScore, h.DAAScore).AddUint(headerBlueScore, h.BlueScore)
	for number, hash := range h.hashes() {
		m = m.Add(number, hex.AppendEncode(nil, hash[:]))
	}
	for _, parents := range h.Parents {
		var level grpc.Message
		for _, parent := range parents {
			level = level.Add(levelHashes, hex.AppendEncode(nil, parent[:]))
		}
		m = m.Add(headerParents, level)
	}
	return m.Add(headerBlueWork, hex.AppendEncode(nil, h.BlueWork[:]))
}

// withNonce changes nothing else of a block.
func withNonce(block grpc.Message, nonce uint64) grpc.Message {
	header := block.Get(BlockHeader).Without(headerNonce).AddUint(headerNonce, nonce)
	return append(grpc.Message{}.Add(BlockHeader, header), block.Without(BlockHeader)...)
}
