package dialect

import (
	"math"
	"strconv"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/loose"
)

// An Extranonce is the leading hex digits of every nonce on a connection.
type Extranonce struct {
	Digits string
	Nonces work.Nonces
}

// NoExtranonce leaves us all nonces, as it does every other miner on the pool.
func NoExtranonce() Extranonce { return Extranonce{Nonces: work.RandomNonces()} }

// Set ignores the count of free bytes that may come with the digits: a nonce
// has 8 bytes whatever it says.
func (e *Extranonce) Set(v loose.Value) error {
	digits := pow.TrimHex(v.Text())
	prefix, err := strconv.ParseUint("0"+digits, 16, 64)
	var f loose.Fields
	f.Expect(!v.Absent() && err == nil && len(digits) <= 14, "extranonce", v, "up to 7 bytes of hex")
	switch {
	case f.Err != nil || digits == e.Digits:
	case digits == "":
		*e = NoExtranonce()
	default:
		*e = Extranonce{digits, NoncesAfter(prefix, uint64(64-4*len(digits)))}
	}
	return f.Err
}

// NoncesAfter returns the nonces made of the prefix and so many free bits.
func NoncesAfter(prefix, free uint64) work.Nonces {
	first := prefix << free
	return work.Nonces{First: first, Start: first, Last: first | math.MaxUint64>>(64-free)}
}
