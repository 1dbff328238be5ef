package wallet

import (
	"errors"
	"slices"
	"strings"
	"unicode"

	"github.com/btcsuite/btcd/btcutil/base58"
	"golang.org/x/crypto/blake2b"
)

// The first byte of an Ergo address is its network plus what the rest is.
const (
	ergoMainnet = 0x00
	ergoTestnet = 0x10

	ergoPublicKey  = 1
	ergoScriptHash = 2
	ergoScript     = 3

	ergoChecksumBytes = 4
	base58Alphabet    = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
)

// Ergo has addresses in Base58.
var Ergo = &Coin{
	Name: "Ergo", Parse: parseErgo, Resembles: resemblesErgo,
	ForScript: func(hash [32]byte) string {
		return encodeErgo(append([]byte{ergoTestnet | ergoScriptHash}, hash[:24]...))
	},
}

func parseErgo(text string) (Address, error) {
	if err := checkAlphabet(text, 0, base58Alphabet); err != nil {
		return Address{}, err
	}
	payload := decodeErgo(text)
	if payload == nil {
		return Address{}, mistyped(text, 0, base58Alphabet, func(s string) bool { return decodeErgo(s) != nil })
	}
	switch kind, size := payload[0]&0x0f, len(payload)-1; {
	case kind == ergoPublicKey && size == 33, kind == ergoScriptHash && size == 24, kind == ergoScript:
	default:
		return Address{}, errors.New("holds neither a public key nor a script")
	}
	switch payload[0] & 0xf0 {
	case ergoMainnet:
		return Address{Text: text, Network: "mainnet"}, nil
	case ergoTestnet:
		return Address{Text: text, Network: "testnet"}, nil
	}
	return Address{}, errors.New("belongs to no known network")
}

// decodeErgo returns the bytes before a sound checksum, or nil.
func decodeErgo(text string) []byte {
	if checkAlphabet(text, 0, base58Alphabet) != nil {
		return nil
	}
	raw := base58.Decode(text)
	size := len(raw) - ergoChecksumBytes
	if size < 2 || !slices.Equal(raw[size:], ergoChecksum(raw[:size])) {
		return nil
	}
	return raw[:size]
}

func ergoChecksum(payload []byte) []byte {
	sum := blake2b.Sum256(payload)
	return sum[:ergoChecksumBytes]
}

// resemblesErgo takes any sound address, and what is close to a wallet's usual
// one: 51 characters from a 9, or 52 from a 3 on the test network.
func resemblesErgo(text string) bool {
	plain := !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	usual := len(text) >= 45 && len(text) <= 57 && (text[0] == '9' || text[0] == '3')
	return plain && usual || decodeErgo(text) != nil || text != "" && decodeErgo("9"+text[1:]) != nil
}

func encodeErgo(payload []byte) string {
	return base58.Encode(slices.Concat(payload, ergoChecksum(payload)))
}
