package dialect

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/loose"
)

// A Message is one line from the pool. With a method it is never a reply,
// whatever its id.
type Message struct {
	ID     loose.Value `json:"id"`
	Method string      `json:"method"`
	Params loose.Value `json:"params"`
	Result loose.Value `json:"result"`
	Error  loose.Value `json:"error"`
	// Reason stands beside a result of false at ckpool and its kin.
	Reason loose.Value `json:"reject-reason"`
}

// A Request is one line to the pool. It has no "jsonrpc" member, which has
// made a pool hang up.
type Request struct {
	ID     loose.Value `json:"id,omitempty"`
	Method string      `json:"method"`
	Params loose.Value `json:"params"`
}

// The error codes that pools agree on.
const (
	codeStale         = 21
	codeDuplicate     = 22
	codeAboveTarget   = 23
	codeUnauthorised  = 24
	codeNotSubscribed = 25
	codeOtherRules    = 27
	CodeIncompatible  = 401
	codeUnknownMethod = -32601
)

// A Refusal is a pool's no. Both members may be empty.
type Refusal struct {
	Code   int
	Reason string // untrusted
}

// Refusal returns nil unless the reply says no, in any of the ways seen.
func (m Message) Refusal() *Refusal {
	var details struct{ Error, Status, Accepted loose.Value }
	loose.Decode(m.Result, &details)
	for _, v := range []loose.Value{m.Error, details.Error} {
		if isError(v) {
			return parseRefusal(v)
		}
	}
	result := details.Status.Or(details.Accepted).Or(m.Result)
	words := &Refusal{Reason: strings.ToLower(result.Text())}
	switch {
	case words.Reason == "false" || words.Reason == "0" || result == "[false]":
		return &Refusal{Reason: m.Reason.Text()}
	case result.IsList() || result.IsObject() || slices.Contains([]string{"", "ok", "accepted", "success", "valid", "true"}, words.Reason):
	case !details.Status.Absent(), words.isNo():
		return words
	}
	return nil
}

// Agrees reports whether the reply says yes: it has a result and no objection.
// A null result counts only beside a null error, as both may be what is left of a no.
func (m Message) Agrees() bool {
	return m.Refusal() == nil && (!m.Result.Absent() || m.Result == "null" && m.Error == "null")
}

func isError(v loose.Value) bool {
	return !slices.Contains([]string{"", "false", "0", "[]", "{}"}, v.Text())
}

// isNo reports whether a result in words is a refusal. Others, such as "ok" or
// a share's id, are the pool's way to say yes.
func (r *Refusal) isNo() bool {
	return r.Outcome() != work.Refused || r.Unauthorised() || r.Temporary() ||
		r.mentions("reject", "refus", "invalid", "error", "fail", "denied", "unknown", "incorrect", "wrong", "not ", "bad ")
}

// parseRefusal reads [code, text, extra], {"code", "message"}, or either alone.
func parseRefusal(v loose.Value) *Refusal {
	var parts struct{ Code, Message loose.Value }
	if !loose.Decode(v, &parts) {
		parts.Code = v
	}
	if v.IsList() {
		elements := v.Elements()
		parts.Code, parts.Message = elements[0], elements[1]
	}
	if code, err := strconv.Atoi(strings.TrimSuffix(parts.Code.Text(), ".0")); err == nil {
		return &Refusal{code, parts.Message.Text()}
	}
	return &Refusal{Reason: parts.Message.Or(parts.Code).Or(v).Text()}
}

func (r *Refusal) String() string {
	reason := cmp.Or(r.Reason, "no reason given")
	switch r.Code {
	case 0:
		return reason
	case codeOtherRules:
		return fmt.Sprintf("%s (code %d: the pool follows other consensus rules; update btxminer)", reason, r.Code)
	}
	return fmt.Sprintf("%s (code %d)", reason, r.Code)
}

func (r *Refusal) mentions(phrases ...string) bool {
	reason := strings.ToLower(r.Reason)
	return slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(reason, phrase) })
}

// Unauthorised reports whether the pool will credit nothing on this connection.
func (r *Refusal) Unauthorised() bool {
	return r.Code == codeUnauthorised || r.Code == codeNotSubscribed ||
		r.mentions("banned") || forgotten.MatchString(r.Reason)
}

// forgotten matches the ways to say that the subscription, the login or the worker is unknown.
var forgotten = regexp.MustCompile(`(?i)(n['’]?t|\bnot?|never|must|need|please|un)[ _-]?(be |been |yet |to )?(subscri|log(ged)?[ _-]?in|authori[sz]|authenticat|register)|` +
	`(subscri|log[ _-]?in|auth)\w*[ _-](first|required|expired|lost|not found)|` +
	`(unknown|invalid|expired|no such|no)[ _-](session|subscription)|(unknown|no such)[ _-](worker|miner|client|user)|` +
	`(session|worker|miner|client|user)([ _-]id)?[ _-](not[ _-]found|unknown|expired)`)

// Temporary reports whether the refusal is about the pool's state, not about us.
func (r *Refusal) Temporary() bool {
	return r.mentions("busy", "is full", "try again", "later", "too many", "temporar", "maintenance",
		"unavailable", "sync", "internal", "timeout", "timed out", "banned")
}

// Misplaced reports whether the pool did not expect such a request.
func (r *Refusal) Misplaced() bool {
	return r.Code == codeUnknownMethod || r.Code == codeNotSubscribed || r.mentions("method") || r.mentions("subscri") && r.Unauthorised()
}

// Outcome classifies a refused share. Some pools have codes of their own, so
// the words count first.
func (r *Refusal) Outcome() work.Outcome {
	switch {
	case r.Unauthorised() || r.Code == codeOtherRules:
		return work.Refused
	case r.mentions("duplicate"):
		return work.Duplicate
	case r.mentions("stale", "expired", "job not found", "unknown job", "invalid job") || r.Code == codeStale:
		return work.Stale
	case r.Code == codeDuplicate:
		return work.Duplicate
	case r.Code == codeAboveTarget || *r == Refusal{} ||
		r.mentions("low diff", "above target", "high-hash", "invalid share", "invalid proof", "invalid solution", "bad digest",
			"low-diff", "low_diff", "invalid result"):
		return work.Invalid
	}
	return work.Refused
}
