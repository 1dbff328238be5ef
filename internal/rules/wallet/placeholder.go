package wallet

import (
	"regexp"
	"strings"
)

var (
	// A sample says "your", or else is the bare word for an address in capitals.
	yours      = regexp.MustCompile(`^(?i)((put|insert|enter)[ _-]?)?your[ _-]?((btx|kas|kaspa|erg|ergo|payout|mining|pool|rpc)[ _-]?)?(` + sampleWords + `[ _-]?)+$`)
	capitals   = regexp.MustCompile(`^((BTX|KAS|KASPA|ERG|ERGO|PAYOUT)[_-]?)?(WALLET|ADDRESS|WALLET[_-]?ADDRESS)([_-]?HERE)?$`)
	inBrackets = regexp.MustCompile(`^(?i)(<+|\[|\{+)[\w -]*` + sampleWords + `[\w -]*(>+|\]|\}+)$`)
)

const sampleWords = `(wallet|address|addr|account|user|login|password|pass|worker|rig|name|here)`

// IsPlaceholder reports whether a part of a login has been copied from a manual as it stood.
func IsPlaceholder(login string) bool {
	for part := range strings.FieldsFuncSeq(login, func(r rune) bool { return strings.ContainsRune(".:/", r) }) {
		if part = strings.TrimSpace(part); yours.MatchString(part) || capitals.MatchString(part) || inBrackets.MatchString(part) {
			return true
		}
	}
	return false
}
