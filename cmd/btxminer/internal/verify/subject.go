package verify

import (
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"btxminer/internal/base/text"
	"btxminer/internal/node"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/btxblock"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
)

const (
	maxBlock = 32 << 20     // the largest message that a node reads
	maxInput = 5 * maxBlock // as wrapped hex in UTF-16
)

// A Subject is a header or block, and its place in the chain as far as known.
type Subject struct {
	Block     btxblock.Block // of a header alone, Count is zero
	Height    *uint32
	ParentMTP *int64
}

// Parse reads a serialised header or block.
func Parse(raw []byte) (s Subject, err error) {
	switch {
	case len(raw) > maxBlock:
		err = fmt.Errorf("the block is longer than the limit of %d MiB", maxBlock>>20)
	case len(raw) > btx.HeaderSize:
		s.Block, err = btxblock.Parse(raw)
	default:
		s.Block.Header, err = btx.ParseHeader(raw)
	}
	return s, err
}

// height falls back on what the block says of itself.
func (s Subject) height() (height uint32, known bool) {
	switch {
	case s.Height != nil:
		return *s.Height, true
	case s.Block.Header.Prev == btx.Hash{}:
		return 0, true
	}
	return s.coinbaseHeight()
}

func (s Subject) coinbaseHeight() (height uint32, known bool) {
	coinbase, err := s.Block.Coinbase()
	if err != nil {
		return 0, false
	}
	return coinbase.Height()
}

// Fetch gets a block and its place from a node, and the name of its network.
func Fetch(ctx context.Context, client *btxrpc.Client, hash btx.Hash) (s Subject, network string, err error) {
	var chain btxrpc.ChainInfo
	var header, parent btxrpc.HeaderInfo
	var raw btxrpc.Bytes
	if err := client.Call(ctx, "getblockchaininfo", &chain); err != nil {
		return s, "", err
	}
	if err := client.Call(ctx, "getblockheader", &header, hash); err != nil {
		return s, "", err
	}
	if err := client.Call(ctx, "getblock", &raw, hash, 0); err != nil {
		return s, "", err
	}
	if s, err = Parse(raw); err != nil {
		return s, "", node.Malformed("block", err)
	}
	if got := s.Block.Header.BlockHash(); got != hash {
		return s, "", fmt.Errorf("the node sent block %s in place of %s", got, hash)
	}
	if header.Height > 0 {
		err = client.Call(ctx, "getblockheader", &parent, s.Block.Header.Prev)
	}
	s.Height, s.ParentMTP = &header.Height, &parent.MedianTime
	return s, chain.Chain, err
}

// Locate asks a node for the name of its network, and for the place of a header
// or block that it need not have. It leaves the place alone if the node does not
// know the parent.
func (s *Subject) Locate(ctx context.Context, client *btxrpc.Client) (network string, placed bool, err error) {
	var chain btxrpc.ChainInfo
	if err := client.Call(ctx, "getblockchaininfo", &chain); err != nil {
		return "", false, err
	}
	if s.Block.Header.Prev == (btx.Hash{}) {
		return chain.Chain, true, nil
	}
	var parent btxrpc.HeaderInfo
	switch err := client.Call(ctx, "getblockheader", &parent, s.Block.Header.Prev); {
	case btxrpc.Code(err) == btxrpc.CodeNotFound:
		return chain.Chain, false, nil
	case err != nil:
		return "", false, err
	}
	s.Height, s.ParentMTP = new(parent.Height+1), &parent.MedianTime
	return chain.Chain, true, nil
}

// Read returns the bytes that r holds: as they are, as hex, or as hex in a
// node's RPC reply.
func Read(r io.Reader) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(r, maxInput+1))
	switch {
	case err != nil:
		return nil, err
	case len(raw) > maxInput:
		return nil, fmt.Errorf("the input is longer than the limit of %d MiB", maxInput>>20)
	case !isText(raw):
		return raw, nil
	}
	content, err := text.ReadAll(bytes.NewReader(raw), maxInput)
	if err != nil {
		return nil, err
	}
	if !bytes.HasPrefix(bytes.TrimSpace(content), []byte("{")) {
		return decodeHex(string(content))
	}
	var reply struct {
		Result *string       `json:"result"`
		Error  *btxrpc.Error `json:"error"`
	}
	switch err := json.Unmarshal(content, &reply); {
	case err != nil:
		return nil, text.JSONError(content, 1, err)
	case reply.Error != nil:
		return nil, reply.Error
	case reply.Result == nil:
		return nil, errors.New("JSON is read only as a node's reply whose result is hex, as getblock gives at verbosity 0")
	}
	return decodeHex(*reply.Result)
}

// isText looks at the start of the input, where a header has its version and a
// hash, which are never all printable.
func isText(raw []byte) bool {
	start, _ := io.ReadAll(io.LimitReader(text.Decode(bytes.NewReader(raw)), 32)) // reading memory cannot fail
	return !bytes.ContainsFunc(start, func(r rune) bool { return !unicode.IsSpace(r) && (r < ' ' || r > '~') })
}

// decodeHex allows quotes, 0x, and white space anywhere.
func decodeHex(content string) ([]byte, error) {
	var digits []byte
	number := 0
	for line := range strings.Lines(content) {
		number++
		for _, r := range pow.TrimHex(strings.Trim(strings.TrimSpace(line), "\"'\x1a")) {
			switch {
			case unicode.Is(unicode.ASCII_Hex_Digit, r):
				digits = append(digits, byte(r))
			case !unicode.IsSpace(r):
				return nil, fmt.Errorf("line %d: %q is not a hex digit", number, r)
			}
		}
	}
	switch {
	case len(digits) == 0:
		return nil, errors.New("the input holds no header, block or block hash")
	case len(digits)%2 != 0:
		return nil, fmt.Errorf("line %d: the hex ends after an odd number of digits, %d", number, len(digits))
	}
	return hex.AppendDecode(nil, digits)
}
