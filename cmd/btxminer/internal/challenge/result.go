package challenge

import (
	"fmt"

	"btxminer/internal/base/text"
)

// The node's reasons that are also given offline, and then our own.
const (
	reasonOK      = "ok"
	reasonInvalid = "invalid_proof"
	reasonExpired = "expired"

	reasonRefused = "refused"  // the node could not read the proof
	reasonUnknown = "unknown"  // no verdict came back, and a redeem may have taken effect
	reasonNotSent = "not_sent" // the node has not seen the proof
)

// A Result is the verdict on one proof.
type Result struct {
	Line          int    `json:"line"`
	ID            string `json:"challenge_id"`
	Valid         bool   `json:"valid"`
	Reason        string `json:"reason"`
	MismatchField string `json:"mismatch_field,omitempty"`
	Redeemed      *bool  `json:"redeemed,omitempty"` // nil unless a node has said
	Detail        string `json:"detail,omitempty"`
}

func (p Proof) result(reason, detail string) Result {
	return Result{Line: p.line, ID: text.Printable(p.id), Valid: reason == reasonOK, Reason: reason, Detail: detail}
}

func (r Result) String() string {
	line := fmt.Sprintf("line %d: challenge %.16s: %s", r.Line, r.ID, r.Reason)
	if r.MismatchField != "" {
		line += " in " + r.MismatchField
	}
	if r.Detail != "" {
		line += " (" + r.Detail + ")"
	}
	return line
}
