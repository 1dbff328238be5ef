package ergopool

import (
	"errors"
	"math"
	"math/big"
	"strings"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/loose"
)

// readTarget takes any b above 2^256 as the easiest: a pool that multiplies an
// easy chain's target does not cap the product.
func readTarget(f *loose.Fields, v loose.Value) *big.Int {
	digits := strings.TrimLeft(v.Text(), "0")
	b, ok := new(big.Int), digits != "" && strings.Trim(digits, "0123456789") == ""
	if f.Expect(ok, "target b", v, "a positive whole number in decimal"); ok {
		b.SetString(digits[:min(len(digits), loose.MaxScalar)], 10)
	}
	return b
}

func below(b *big.Int) pow.Number { return pow.Clamp(new(big.Int).Sub(b, big.NewInt(1))) }

// maxDoubts is how many shares may be invalid before a guess counts as wrong.
const maxDoubts = 3

// A convention is what a pool means by its difficulty, which no message says.
// Most send the share target as b. Some send the network's b, and the
// difficulty as a multiplier of it. It outlasts a connection.
type convention struct {
	multiplies        bool // the user says so, or a share has proved it
	doubts            int
	explained, warned bool
}

// isMultiplier reports whether the share target is b times the difficulty.
func (c *convention) isMultiplier(conn dialect.Conn, b *big.Int, difficulty *big.Rat) bool {
	d, _ := difficulty.Float64()
	switch {
	case c.multiplies:
		return true
	case d <= 1 || b.Sign() == 0 || describes(d, b) || c.doubts >= maxDoubts:
		return false
	case isNetworkTarget(b):
		if !c.explained {
			conn.Log().Info("the pool sends the network's target; multiplying it by the difficulty")
		}
		c.explained = true
		return true
	case !c.warned:
		conn.Warn("the pool's difficulty does not match its target", errors.New("if no shares are found, add --multiply-difficulty"))
		c.warned = true
	}
	return false
}

// learn takes the verdict on a share that only the multiplied target admits.
func (c *convention) learn(outcome work.Outcome) {
	switch outcome {
	case work.Accepted:
		c.multiplies = true
	case work.Invalid:
		c.doubts++
	}
}

// describes reports whether the difficulty only restates b, in hashes or in 2^32 of them.
func describes(difficulty float64, b *big.Int) bool {
	unit := below(b).Tries() / difficulty
	return math.Abs(unit-1) < 1e-3 || math.Abs(unit/(1<<32)-1) < 1e-3
}

// isNetworkTarget reports whether b is the order of secp256k1 divided by a
// difficulty that nBits can hold, as a share target hardly ever is.
func isNetworkTarget(b *big.Int) bool {
	order, _ := new(big.Int).SetString("fffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141", 16)
	d := new(big.Int).Quo(order, b)
	mantissaBits := d.BitLen() - int(d.TrailingZeroBits())/8*8
	return d.Sign() > 0 && mantissaBits <= 23 && order.Quo(order, d).Cmp(b) == 0
}
