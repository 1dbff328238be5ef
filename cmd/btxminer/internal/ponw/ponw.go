// Package ponw checks NeuroShard's Proof of Neural Work offline: identities,
// proofs, rewards and epochs. It covers the 0.2 protocol, which upstream has
// retired. A proof is a signed statement of counters, so one that passes is
// authentic and within limits, and nothing shows that work was done.
//
// Mining does not import this package.
package ponw

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"strconv"
	"strings"

	"btxminer/internal/base/text"
)

// MaxObject is the size of the largest JSON object that is read.
const MaxObject = 4 << 20

// OK is the code of a proof or epoch that fails no check.
const OK = "ok"

// A Verdict names the first check that failed, or OK.
type Verdict struct {
	Valid    bool     `json:"valid"`
	Code     string   `json:"code"`
	Detail   string   `json:"detail,omitempty"`
	Warnings []string `json:"warnings,omitempty"` // what is amiss or unchecked, and fails nothing
}

func (v Verdict) String() string {
	line := v.Code
	if !v.Valid {
		line = fmt.Sprintf("FAILED %s: %s", v.Code, v.Detail)
	}
	return strings.Join(append([]string{line}, v.Warnings...), "\n  warning: ")
}

// A rule is one check, already made.
type rule struct {
	code   string
	broken bool
	detail string
}

func judge(rules []rule, warnings []string) Verdict {
	for _, r := range rules {
		if r.broken {
			return Verdict{Code: r.code, Detail: text.Printable(r.detail), Warnings: warnings}
		}
	}
	return Verdict{Valid: true, Code: OK, Warnings: warnings}
}

// hash returns the SHA-256, in hex, of the items with colons between them.
func hash(items ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(items, ":")))
	return hex.EncodeToString(sum[:])
}

func shortHash(items ...string) string { return hash(items...)[:32] }

func integer(n int64) string { return strconv.FormatInt(n, 10) }

// fixed is Python's format(x, ".Nf").
func fixed(x float64, decimals int) string { return strconv.FormatFloat(x, 'f', decimals, 64) }

// repr is Python's repr of a finite float.
func repr(x float64) string {
	switch size := math.Abs(x); {
	case size >= 1e16 || size < 1e-4 && size != 0:
		return strconv.FormatFloat(x, 'e', -1, 64)
	case x == math.Trunc(x):
		return fixed(x, 1)
	}
	return fixed(x, -1)
}
