package wallet

import (
	"errors"
	"fmt"
	"strings"

	"github.com/btcsuite/btcd/btcutil/bech32"
)

const (
	bech32Alphabet = "qpzry9x8gf2tvdw0s3jn54khce6mua7l"

	btxWitnessVersion = 2
	btxProgramBytes   = 32
	btxBodyLength     = 59 // characters after the separator
	btxShielded       = "btxs1"
)

// BTX has addresses in bech32m.
var BTX = &Coin{
	Name: "BTX", Parse: parseBTX,
	Resembles: func(text string) bool { return resemblesBTX(strings.ToLower(text)) },
	ForScript: func(hash [32]byte) string { return encodeBTX("btxrt", btxWitnessVersion, hash[:]) },
}

// A network is known by the prefix of its addresses.
type network struct{ prefix, name string }

func btxNetworks() []network {
	return []network{
		{"btx", "mainnet"}, {"tbtx", "testnet or signet"}, {"tbtx4", "testnet4"},
		{"btxrt", "regtest"}, {"btxv2", "shieldedv2dev"},
	}
}

func parseBTX(text string) (Address, error) {
	text, err := foldCase(text)
	if err != nil {
		return Address{}, err
	}
	if strings.HasPrefix(text, btxShielded) {
		return Address{}, errors.New("is shielded (btxs1…), and a block reward cannot be paid to that: use one that starts with btx1z")
	}
	for _, n := range btxNetworks() {
		if strings.HasPrefix(text, n.prefix+"1") {
			script, err := btxScript(text, len(n.prefix)+1)
			return Address{Text: text, Network: n.name, Prefix: n.prefix, Script: script}, err
		}
	}
	return Address{}, errors.New("must start with btx1z (tbtx1z, tbtx41z or btxrt1z on a test network)")
}

// btxScript decodes an address whose body starts at the given offset.
func btxScript(text string, body int) ([]byte, error) {
	if err := checkAlphabet(text, body, bech32Alphabet); err != nil {
		return nil, err
	}
	_, data, checksum, err := bech32.DecodeGeneric(text)
	if err != nil {
		if length := len(text) - body; length != btxBodyLength {
			return nil, fmt.Errorf("is mistyped: it has %d characters and should have %d", len(text), body+btxBodyLength)
		}
		return nil, mistyped(text, body, bech32Alphabet, soundBech32m)
	}
	if len(data) == 0 || data[0] != btxWitnessVersion || checksum != bech32.VersionM {
		return nil, fmt.Errorf("is of a kind that blocks cannot pay: use one that starts with %sz (Bech32m, witness version 2)", text[:body])
	}
	program, err := bech32.ConvertBits(data[1:], 5, 8, false)
	if err != nil || len(program) != btxProgramBytes {
		return nil, fmt.Errorf("does not hold the %d bytes that a payable one does", btxProgramBytes)
	}
	const op0 = 0x50
	return append([]byte{op0 + btxWitnessVersion, btxProgramBytes}, program...), nil
}

func soundBech32m(text string) bool {
	_, _, checksum, err := bech32.DecodeGeneric(text)
	return err == nil && checksum == bech32.VersionM
}

// resemblesBTX takes a known prefix on more than an account name's length, or
// a sound body behind a mistyped prefix.
func resemblesBTX(text string) bool {
	const longestAccountName = 32
	if len(text) <= longestAccountName {
		return false
	}
	body := text[max(0, len(text)-btxBodyLength):]
	for _, n := range btxNetworks() {
		if strings.HasPrefix(text, n.prefix+"1") || soundBech32m(n.prefix+"1"+body) {
			return true
		}
	}
	return strings.HasPrefix(text, btxShielded)
}

func encodeBTX(prefix string, version byte, program []byte) string {
	text, _ := bech32.EncodeM(prefix, append([]byte{version}, toBase32(program)...)) // every value has 5 bits
	return text
}

func toBase32(data []byte) []byte {
	groups, _ := bech32.ConvertBits(data, 8, 5, true) // cannot fail with padding
	return groups
}
