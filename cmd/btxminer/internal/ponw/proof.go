package ponw

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
)

// A proof is a node's statement of one minute's work.
type proof struct {
	NodeID     string  `json:"node_id"`
	Type       string  `json:"proof_type"`
	Timestamp  float64 `json:"timestamp"`
	Nonce      string  `json:"nonce"`
	Uptime     float64 `json:"uptime_seconds"`
	Tokens     int64   `json:"tokens_processed"`
	Batches    int64   `json:"training_batches"`
	Samples    int64   `json:"data_samples"`
	RequestID  string  `json:"request_id"`
	ModelHash  string  `json:"model_hash"`
	Layers     int64   `json:"layers_held"`
	EpochID    int64   `json:"epoch_id"`
	HashStart  string  `json:"model_hash_start"`
	HashEnd    string  `json:"model_hash_end"`
	Commitment string  `json:"gradient_commitment"`

	// The signature covers none of these.
	HasEmbedding bool    `json:"has_embedding"`
	HasLMHead    bool    `json:"has_lm_head"`
	Loss         float64 `json:"current_loss"`
	Reputation   float64 `json:"reputation"`
	Experts      int64   `json:"moe_expert_count"`
	Scarcity     float64 `json:"moe_scarcity_avg"`
	Signature    string  `json:"signature"`
}

// message returns the text that is signed.
func (p proof) message() string {
	return strings.Join([]string{
		p.NodeID, p.Type, fixed(p.Timestamp, 6), p.Nonce, fixed(p.Uptime, 1),
		integer(p.Tokens), integer(p.Batches), integer(p.Samples), p.RequestID, p.ModelHash,
		integer(p.Layers), integer(p.EpochID), p.HashStart, p.HashEnd, p.Commitment,
	}, ":")
}

// nodeCommitment is the gradient commitment that nodes put in their proofs.
func (p proof) nodeCommitment() string {
	return shortHash(p.HashStart, p.HashEnd, fixed(p.Loss, 6), integer(p.Batches))
}

// An opening is what the protocol's full gradient commitment hashes.
type opening struct {
	HashStart      string    `json:"model_hash_start"`
	HashEnd        string    `json:"model_hash_end"`
	DataHash       string    `json:"data_hash"`
	GradientNorms  []float64 `json:"gradient_norms"`
	GradientHash   string    `json:"gradient_hash"`
	FinalLoss      float64   `json:"final_loss"`
	BatchSize      int64     `json:"batch_size"`
	SequenceLength int64     `json:"sequence_length"`
}

func (o opening) commitment() string {
	var norms []string
	for _, norm := range o.GradientNorms {
		norms = append(norms, fixed(norm, 6))
	}
	return hash(o.HashStart, o.HashEnd, o.DataHash, strings.Join(norms, ","), o.GradientHash,
		fixed(o.FinalLoss, 6), integer(o.BatchSize), integer(o.SequenceLength))
}

// decodeProof reads the object's member "proof" or, without one, the object
// itself. Each default is that of the reference.
func decodeProof(object []byte) (proof, error) {
	blank := proof{Reputation: 1, Scarcity: 1}
	wrapped, bare := struct {
		Proof proof `json:"proof"`
	}{blank}, blank
	if err := json.Unmarshal(object, &wrapped); err != nil || wrapped.Proof != blank {
		return wrapped.Proof, err
	}
	if err := json.Unmarshal(object, &bare); err != nil || bare != blank {
		return bare, err
	}
	return blank, errors.New(`the object holds no proof: want {"proof":…,"public_key":…}`)
}

// A claim is a proof and what travels beside it.
type claim struct {
	proof
	publicKey string
	opening   *opening
}

// presence tells a member that is left out from one that is zero or empty.
type presence struct {
	NodeID    *string  `json:"node_id"`
	Type      *string  `json:"proof_type"`
	Timestamp *float64 `json:"timestamp"`
	Nonce     *string  `json:"nonce"`
	EpochID   *int64   `json:"epoch_id"`
}

// parseClaim reads {"proof":…,"public_key":…}, or a record of the DHT, which
// has the key among the proof's fields and leaves out the epoch.
func parseClaim(object []byte) (claim, error) {
	p, err := decodeProof(object)
	if err != nil {
		return claim{}, err
	}
	var outer struct {
		Proof     *presence `json:"proof"`
		PublicKey *string   `json:"public_key"`
		Opening   *opening  `json:"opening"`
	}
	var bare presence
	if err = json.Unmarshal(object, &outer); err == nil && outer.Proof == nil {
		err = json.Unmarshal(object, &bare)
	}
	if err != nil {
		return claim{}, err
	}
	has := cmp.Or(outer.Proof, &bare)
	if err := require("proof", []member{
		{"node_id", has.NodeID != nil}, {"proof_type", has.Type != nil}, {"timestamp", has.Timestamp != nil},
		{"nonce", has.Nonce != nil}, {"public_key", outer.PublicKey != nil},
	}); err != nil {
		return claim{}, err
	}
	c := claim{p, *outer.PublicKey, outer.Opening}
	if outer.Proof == nil && has.EpochID == nil && c.verifySignature() != nil {
		c.EpochID = int64(epochAt(c.Timestamp))
	}
	return c, nil
}

func (c claim) verifySignature() error {
	return verifySignature(c.NodeID, c.publicKey, c.message(), c.Signature)
}

func epochAt(seconds float64) float64 { return math.Floor(seconds / 60) }

type member struct {
	name    string
	present bool
}

func require(what string, members []member) error {
	var missing []string
	for _, m := range members {
		if !m.present {
			missing = append(missing, m.name)
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("the %s lacks %s", what, strings.Join(missing, ", "))
	}
	return nil
}
