package challenge

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"btxminer/device"
	"btxminer/internal/rules/pow"
	"btxminer/scheduler"
)

// maxEnvelope keeps a full batch under the 32 MiB that a node reads. A real
// envelope takes about 9 KiB.
const maxEnvelope = 96 << 10

// A Proof is a solved challenge.
type Proof struct {
	Envelope json.RawMessage `json:"challenge"`
	Nonce    pow.Hex64       `json:"nonce64_hex"`
	Digest   pow.Number      `json:"digest_hex"`

	id   string
	line int
}

// Solve finds the lowest nonce that meets the target. It gives up when the
// challenge expires, by a clock that stands at now.
func (e Envelope) Solve(ctx context.Context, devices []device.Device, now time.Time) (Proof, error) {
	expired := fmt.Errorf("the challenge expired at %s", e.Expires.Format(time.RFC3339))
	left := e.Expires.Sub(now)
	if left <= 0 {
		return Proof{}, fmt.Errorf("%w, %v ago by this clock", expired, left.Abs().Round(time.Second))
	}
	ctx, cancel := context.WithTimeoutCause(ctx, left, fmt.Errorf("%w, before it was solved", expired))
	defer cancel()
	hit, err := scheduler.Solve(ctx, scheduler.Options{Devices: devices, Brief: true}, e.Puzzle, e.Target, e.Start)
	return Proof{Envelope: e.raw, Nonce: pow.Hex64(hit.Nonce), Digest: hit.Digest, id: e.ID}, err
}

// Print writes a proof or an envelope on one line. Nothing of the envelope
// changes but the white space between its members.
func Print[T Proof | json.RawMessage](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// ParseProof reads the proof that starts on a line of the input: bare, or as
// the node's own solver answers. It leaves the envelope's terms to the checker.
func ParseProof(line int, object []byte) (Proof, error) {
	type members struct {
		Envelope json.RawMessage `json:"challenge"`
		Nonce    *string         `json:"nonce64_hex"`
		Digest   *string         `json:"digest_hex"`
	}
	var outer struct {
		members
		Proof *members `json:"proof"`
	}
	raw, err := unwrap(object)
	if err == nil {
		err = decode(object, raw, &outer)
	}
	if err != nil {
		return Proof{}, err
	}
	m, p := cmp.Or(outer.Proof, &outer.members), Proof{line: line}
	if m.Envelope == nil || m.Nonce == nil || m.Digest == nil {
		return p, errors.New("this is not a proof, which has challenge, nonce64_hex and digest_hex: 'challenge solve' makes one from an envelope")
	}
	var l label
	if err := cmp.Or(
		takeHex(&p.Nonce, "nonce64_hex", m.Nonce), takeHex(&p.Digest, "digest_hex", m.Digest),
		decode(object, m.Envelope, &l), l.check(),
	); err != nil {
		return p, err
	}
	if compact := new(bytes.Buffer); json.Compact(compact, m.Envelope) != nil || compact.Len() > maxEnvelope {
		return p, fmt.Errorf("the envelope is longer than the limit of %d bytes", maxEnvelope)
	}
	p.Envelope, p.id = m.Envelope, l.ID
	return p, nil
}

// CheckOffline reads a proof, and checks its expiry and work. That is all that
// can be done without the node: it takes the envelope's word for the target and
// the expiry, and cannot know whether the proof has been used.
func CheckOffline(
	ctx context.Context, line int, object []byte, now time.Time,
	digest func(context.Context, pow.Puzzle, uint64) (pow.Number, error),
) (Result, error) {
	p, err := ParseProof(line, object)
	if err != nil {
		return Result{}, err
	}
	e, err := parseEnvelope(object, p.Envelope)
	switch {
	case err != nil:
		return Result{}, err
	case now.Unix() > e.Expires.Unix(): // as at a node, the last second counts
		return p.result(reasonExpired, "it expired at "+e.Expires.Format(time.RFC3339)), nil
	case !p.Digest.Meets(e.Target):
		return p.result(reasonInvalid, "the digest is above the target"), nil
	}
	computed, err := digest(ctx, e.Puzzle, uint64(p.Nonce))
	if computed != p.Digest {
		return p.result(reasonInvalid, "the nonce does not give this digest"), err
	}
	return p.result(reasonOK, "offline: replays and forged envelopes cannot be seen"), err
}
