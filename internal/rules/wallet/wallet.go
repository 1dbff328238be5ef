// Package wallet checks payout addresses, so that a slip of the hand is caught
// before any work is spent on it. Its errors never repeat the text they were
// given: people paste secrets into the wrong field.
package wallet

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
)

// A Coin is the way in which one chain writes its addresses.
type Coin struct {
	Name string
	// Parse checks an address on any network. Its error follows "the payout address".
	Parse func(text string) (Address, error)
	// Resembles reports whether a text is meant as an address, even a mistyped one.
	Resembles func(text string) bool
	// ForScript returns the address, on a test network, of the script with this hash.
	ForScript func(hash [sha256.Size]byte) string
}

func (c *Coin) String() string { return c.Name }

// maxLength leaves room for an Ergo address that holds a whole script.
const maxLength = 4096

// An Address is one that has passed every check.
type Address struct {
	Text    string // in the spelling that nodes use
	Network string // such as "mainnet" or "regtest"
	Prefix  string // "btx" or "kaspatest", say; Ergo has none
	Script  []byte // the output script that pays it; BTX only
}

// Parse checks an address of the given coin, on any of its networks.
func Parse(coin *Coin, text string) (Address, error) {
	switch text = strings.TrimSpace(text); {
	case text == "":
		return Address{}, fmt.Errorf("no %s payout address was given", coin)
	case len(text) > maxLength:
		return Address{}, fmt.Errorf("%d characters are too many for an address", len(text))
	}
	address, err := coin.Parse(text)
	if err != nil {
		return Address{}, fmt.Errorf("the %s payout address %w", coin, err)
	}
	return address, nil
}

// Devnet returns an address of a test network that nobody can spend from: it
// commits to a script that no one knows.
func Devnet(coin *Coin) string { return coin.ForScript(sha256.Sum256([]byte("btxminer devnet"))) }

// Recognise returns the first of the coins whose address the text is meant to be, or nil.
func Recognise(text string, coins ...*Coin) *Coin {
	for _, coin := range coins {
		if len(text) <= maxLength && coin.Resembles(text) {
			return coin
		}
	}
	return nil
}

// CheckCoin refuses a user whose account is an address of another of the known coins.
func CheckCoin(coin *Coin, user string, known ...*Coin) error {
	if other := Recognise(Account(user), known...); other != nil && other != coin {
		return fmt.Errorf("the payout address is one of %s, not of %s: check the algorithm and the address", other, coin)
	}
	return nil
}

// foldCase lowers an address that may be written in either case but not in both.
func foldCase(text string) (string, error) {
	lower := strings.ToLower(text)
	if text != lower && text != strings.ToUpper(text) {
		return "", errors.New("mixes upper and lower case")
	}
	return lower, nil
}

// checkAlphabet names the first character of text[from:] that cannot be there.
func checkAlphabet(text string, from int, alphabet string) error {
	for i, r := range text[from:] {
		if !strings.ContainsRune(alphabet, r) {
			return fmt.Errorf("is mistyped: character %d is %q, which no address contains", from+i+1, r)
		}
	}
	return nil
}

// mistyped explains a failed checksum. It points at the character if changing
// one alone mends it, but offers no correction: a guess could pay a stranger.
func mistyped(text string, from int, alphabet string, sound func(string) bool) error {
	const longestSearched = 100
	for i := from; i < len(text) && len(text) <= longestSearched; i++ {
		for _, r := range alphabet {
			if sound(text[:i] + string(r) + text[i+1:]) {
				return fmt.Errorf("is mistyped: its checksum fails, probably because of character %d (%q)", i+1, text[i])
			}
		}
	}
	return errors.New("is mistyped or cut short: its checksum fails; copy it from the wallet again")
}
