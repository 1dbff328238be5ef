package wallet

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/btcsuite/btcd/btcutil/bech32"
)

// The first byte of a Kaspa address says what the rest is.
const (
	kaspaSchnorrKey = 0
	kaspaECDSAKey   = 1
	kaspaScriptHash = 8

	kaspaChecksumLength = 8
)

// Kaspa has addresses in the form of CashAddr.
var Kaspa = &Coin{
	Name: "Kaspa", Parse: parseKaspa,
	Resembles: func(text string) bool { return resemblesKaspa(strings.ToLower(text)) },
	ForScript: func(hash [32]byte) string {
		return encodeKaspa("kaspadev", append([]byte{kaspaScriptHash}, hash[:]...))
	},
}

func kaspaNetworks() []network {
	return []network{{"kaspa", "mainnet"}, {"kaspatest", "testnet"}, {"kaspasim", "simnet"}, {"kaspadev", "devnet"}}
}

func parseKaspa(text string) (Address, error) {
	text, err := foldCase(text)
	if err != nil {
		return Address{}, err
	}
	for _, n := range kaspaNetworks() {
		// The checksum covers the prefix, so one that was left out can be restored.
		if whole := n.prefix + ":" + text; soundKaspa(whole) {
			text = whole
		}
		if strings.HasPrefix(text, n.prefix+":") {
			return Address{Text: text, Network: n.name, Prefix: n.prefix}, checkKaspa(text, len(n.prefix)+1)
		}
	}
	return Address{}, errors.New("is mistyped or incomplete: it must start with kaspa: (kaspatest:, kaspasim: or kaspadev: on a test network)")
}

// checkKaspa checks an address whose body starts at the given offset.
func checkKaspa(text string, body int) error {
	if err := checkAlphabet(text, body, bech32Alphabet); err != nil {
		return err
	}
	if !kaspaBodyLength(len(text) - body) {
		return fmt.Errorf("is mistyped: it has %d characters after the colon and should have 61 or 63", len(text)-body)
	}
	if !soundKaspa(text) {
		return mistyped(text, body, bech32Alphabet, soundKaspa)
	}
	payload, err := bech32.ConvertBits(base32Values(text[body:len(text)-kaspaChecksumLength]), 5, 8, false)
	switch {
	case err != nil:
	case len(payload) == 33 && (payload[0] == kaspaSchnorrKey || payload[0] == kaspaScriptHash):
		return nil
	case len(payload) == 34 && payload[0] == kaspaECDSAKey:
		return nil
	}
	return errors.New("holds neither a public key nor a script hash")
}

func kaspaBodyLength(length int) bool { return length == 61 || length == 63 }

func soundKaspa(text string) bool {
	prefix, body, _ := strings.Cut(text, ":")
	return checkAlphabet(body, 0, bech32Alphabet) == nil && kaspaChecksum(prefix, base32Values(body)) == 0
}

// kaspaChecksum is the 40-bit BCH code of CashAddr, which Bech32 libraries lack.
func kaspaChecksum(prefix string, values []byte) uint64 {
	generator := [...]uint64{0x98f2bc8e61, 0x79b76d99e2, 0xf33e5fb3c4, 0xae2eabe2a8, 0x1e4f43e470}
	sum := uint64(1)
	for _, value := range slices.Concat([]byte(prefix), []byte{0}, values) {
		top := sum >> 35
		sum = sum&(1<<35-1)<<5 ^ uint64(value&31)
		for bit, term := range generator {
			sum ^= term * (top >> bit & 1)
		}
	}
	return sum ^ 1
}

func base32Values(text string) []byte {
	values := make([]byte, len(text))
	for i := range values {
		values[i] = byte(strings.IndexByte(bech32Alphabet, text[i]))
	}
	return values
}

// resemblesKaspa takes a known prefix, a body alone, or a sound body behind a
// mistyped prefix. Other coins that mine kHeavyHash differ in their checksum.
func resemblesKaspa(text string) bool {
	prefix, body, found := strings.Cut(text, ":")
	if !found {
		return kaspaBodyLength(len(text)) && (text[0] == 'q' || text[0] == 'p')
	}
	return slices.ContainsFunc(kaspaNetworks(), func(n network) bool {
		return prefix == n.prefix || soundKaspa(n.prefix+":"+body)
	})
}

func encodeKaspa(prefix string, payload []byte) string {
	values := toBase32(payload)
	sum := kaspaChecksum(prefix, slices.Concat(values, make([]byte, kaspaChecksumLength)))
	for shift := 35; shift >= 0; shift -= 5 {
		values = append(values, byte(sum>>shift&31))
	}
	for i, value := range values {
		values[i] = bech32Alphabet[value]
	}
	return prefix + ":" + string(values)
}
