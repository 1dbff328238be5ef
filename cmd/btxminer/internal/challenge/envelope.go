// Package challenge gets, solves and checks BTX service challenges: small
// proofs of work with which a node's operator gates an API.
package challenge

import (
	"bytes"
	"cmp"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/m31"
)

const (
	// MaxObject is the size of the largest envelope or proof that is read,
	// however it is indented.
	MaxObject = 1 << 20

	knownKind    = "matmul_service_challenge_v1"
	knownProfile = "matmul_v3_transcript"

	maxTranscript = 64 << 20 // bytes; n = 2048 with b = 8 just fits
	lastSecond    = 253_402_300_799
)

// An Envelope is a challenge as a node issues it.
type Envelope struct {
	ID      string
	Expires time.Time
	Puzzle  m31.Puzzle
	Target  pow.Number
	Start   uint64 // the first nonce to try

	raw json.RawMessage
}

// A label is what says which puzzle an envelope is for.
type label struct {
	Kind      string `json:"kind"`
	ID        string `json:"challenge_id"`
	Profile   string `json:"encoding_profile"`
	Challenge struct {
		Profile string `json:"encoding_profile"`
		MatMul  struct {
			Profile string `json:"encoding_profile"`
		} `json:"matmul"`
		Work struct {
			Kind string `json:"profile_kind"`
		} `json:"work_profile"`
	} `json:"challenge"`
}

func (l label) check() error {
	profile := cmp.Or(l.Challenge.MatMul.Profile, l.Challenge.Profile, l.Profile)
	if kind := l.Challenge.Work.Kind; kind != knownProfile {
		profile = cmp.Or(profile, kind)
	}
	switch {
	case l.Kind == "":
		return fmt.Errorf("this is not a challenge's envelope, which has the kind %s", knownKind)
	case l.Kind != knownKind:
		return fmt.Errorf("unknown kind of challenge %.60q: want %s", l.Kind, knownKind)
	case profile != "":
		return fmt.Errorf("the challenge has the profile %.60q, which is for another puzzle than the M31 transcript", profile)
	}
	return nil
}

// terms are the members that the work depends on. A nil one was left out.
type terms struct {
	Expires   *int64 `json:"expires_at"`
	Challenge struct {
		Target *string `json:"target"`
		Header struct {
			Version *int32  `json:"version"`
			Prev    *string `json:"previousblockhash"`
			Merkle  *string `json:"merkleroot"`
			Time    *uint32 `json:"time"`
			Bits    *string `json:"bits"`
			Start   *uint64 `json:"nonce64_start"`
			Dim     *uint16 `json:"matmul_dim"`
			SeedA   *string `json:"seed_a"`
			SeedB   *string `json:"seed_b"`
		} `json:"header_context"`
		MatMul struct {
			N *int   `json:"n"`
			B *int   `json:"b"`
			R *int   `json:"r"`
			Q *int64 `json:"q"`
		} `json:"matmul"`
	} `json:"challenge"`
}

// ParseEnvelope reads an envelope, bare or inside its RPC reply.
func ParseEnvelope(object []byte) (Envelope, error) {
	raw, err := unwrap(object)
	if err != nil {
		return Envelope{}, err
	}
	return parseEnvelope(object, raw)
}

func parseEnvelope(object, raw []byte) (Envelope, error) {
	var l label
	var t terms
	if err := cmp.Or(decode(object, raw, &l), l.check(), decode(object, raw, &t)); err != nil {
		return Envelope{}, err
	}
	e, err := t.envelope()
	e.ID, e.raw = l.ID, raw
	return e, err
}

func (t terms) envelope() (e Envelope, err error) {
	h, sizes, header := t.Challenge.Header, t.Challenge.MatMul, new(btx.Header)
	var bits pow.Hex32
	var expires int64
	var n int
	if err := cmp.Or(
		take(&expires, "expires_at", t.Expires), takeHex(&e.Target, "target", t.Challenge.Target),
		take(&header.Version, "version", h.Version), takeHex(&header.Prev, "previousblockhash", h.Prev),
		takeHex(&header.Merkle, "merkleroot", h.Merkle), take(&header.Time, "time", h.Time), takeHex(&bits, "bits", h.Bits),
		take(&e.Start, "nonce64_start", h.Start), take(&header.Dim, "matmul_dim", h.Dim),
		takeHex(&header.SeedA, "seed_a", h.SeedA), takeHex(&header.SeedB, "seed_b", h.SeedB),
		take(&n, "matmul.n", sizes.N), take(&e.Puzzle.B, "matmul.b", sizes.B), take(&e.Puzzle.R, "matmul.r", sizes.R),
	); err != nil {
		return e, err
	}
	header.Bits = uint32(bits)
	e.Expires, e.Puzzle.Rule = time.Unix(expires, 0).UTC(), m31.Transcript
	e.Puzzle.Candidate = btx.Candidate{Header: *header, Seeds: btx.SeedsGiven}
	switch invalid := e.Puzzle.Validate(); {
	case n != e.Puzzle.N():
		err = fmt.Errorf("matmul.n is %d, but the header's matmul_dim is %d", n, header.Dim)
	case invalid != nil:
		err = invalid
	case e.Puzzle.WordBytes() > maxTranscript:
		err = fmt.Errorf("n = %d with b = %d makes a transcript over the limit of %d MiB", n, e.Puzzle.B, maxTranscript>>20)
	case sizes.Q != nil && *sizes.Q != m31.Q:
		err = fmt.Errorf("matmul.q is %d, not 2^31 - 1", *sizes.Q)
	case e.Target == pow.Number{}:
		err = errors.New("the target is zero, which no work can meet")
	case expires < 0 || expires > lastSecond:
		err = fmt.Errorf("expires_at %d is not a time in Unix seconds", expires)
	}
	return e, err
}

func take[T any](into *T, name string, member *T) error {
	if member == nil {
		return fmt.Errorf("%s is missing", name)
	}
	*into = *member
	return nil
}

func takeHex(into encoding.TextUnmarshaler, name string, member *string) error {
	if member == nil {
		return fmt.Errorf("%s is missing", name)
	}
	if err := into.UnmarshalText([]byte(*member)); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// unwrap returns the result of an RPC reply, and any other object as it is.
func unwrap(object []byte) ([]byte, error) {
	var reply struct {
		Result json.RawMessage `json:"result"`
		Error  *btxrpc.Error   `json:"error"`
	}
	switch err := json.Unmarshal(object, &reply); {
	case err != nil:
		return nil, err
	case reply.Error != nil:
		return nil, reply.Error
	case reply.Result != nil:
		return reply.Result, nil
	}
	return object, nil
}

// decode reads a part of an object. An error's offset counts from the start of
// the whole, so that it gives the right line.
func decode[T any](object, part []byte, into *T) error {
	if !bytes.HasPrefix(bytes.TrimSpace(part), []byte("{")) {
		return fmt.Errorf("want a JSON object, got %.20q", part)
	}
	err := json.Unmarshal(part, into)
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		mismatch.Offset += int64(bytes.Index(object, part))
	}
	return err
}
