package ponw

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
)

// InitialPrice is a new node's price for a million tokens, in NEURO.
const InitialPrice = 0.0001

// Terms are what a reward depends on besides its proof.
type Terms struct {
	Stake     float64 `json:"stake"`
	Price     float64 `json:"price"`
	OwnLedger bool    `json:"own_proof"` // any other ledger caps the stake factor
}

// A Reward is what a 0.2 ledger credits for a proof, in NEURO: the sum of four
// parts, times four factors.
type Reward struct {
	Uptime     float64 `json:"uptime"`
	Inference  float64 `json:"inference"`
	Training   float64 `json:"training"`
	Data       float64 `json:"data"`
	Base       float64 `json:"base"`
	Stake      float64 `json:"stake_factor"`
	Role       float64 `json:"role_factor"`
	Reputation float64 `json:"reputation_factor"`
	Expert     float64 `json:"expert_factor"`
	Total      float64 `json:"reward"`
}

func (r Reward) String() string {
	return fmt.Sprintf("%.12g NEURO\n  base %.12g = uptime %.12g + inference %.12g + training %.12g + data %.12g\n"+
		"  × stake %.12g × role %.12g × reputation %.12g × expert %.12g",
		r.Total, r.Base, r.Uptime, r.Inference, r.Training, r.Data, r.Stake, r.Role, r.Reputation, r.Expert)
}

// Reward works out the reward of the proof in a JSON object, without checking
// the proof. Terms in the object take the place of t's.
func (t Terms) Reward(object []byte) (Reward, error) {
	p, err := decodeProof(object)
	if err == nil {
		err = json.Unmarshal(object, &t)
	}
	if err != nil {
		return Reward{}, err
	}
	// Each float64() keeps a product from being fused with a sum, as in Python.
	r := Reward{
		Uptime:     float64(p.Uptime / 60 * 0.0001),
		Inference:  p.inferenceShare(float64(p.Tokens) / 1_000_000 * t.Price),
		Data:       float64(float64(p.Samples) * 0.00001),
		Stake:      stakeFactor(t.Stake),
		Role:       1 + when(p.HasEmbedding, 0.2) + when(p.HasLMHead, 0.3) + when(p.Batches > 0, 0.1),
		Reputation: 1 + float64(0.1*min(max(p.Reputation, 0), 1)),
		Expert:     1,
	}
	if p.Batches > 0 && p.Layers > 0 {
		r.Training = float64(float64(p.Batches) * 0.0005 * float64(p.Layers))
	}
	if !t.OwnLedger {
		r.Stake = min(r.Stake, 1.5)
	}
	if p.Experts > 0 && p.Scarcity > 0 {
		r.Expert = p.Scarcity
	}
	r.Base = r.Uptime + r.Inference + r.Training + r.Data
	r.Total = r.Base * r.Stake * r.Role * r.Reputation * r.Expert
	if math.IsInf(r.Total, 0) || math.IsNaN(r.Total) {
		return Reward{}, errors.New("the reward is too large for a number")
	}
	return r, nil
}

func (p proof) inferenceShare(pool float64) float64 {
	return when(p.HasEmbedding, float64(pool*0.15)) + when(p.HasLMHead, float64(pool*0.15)) + when(p.Layers > 0, float64(pool*0.70))
}

func stakeFactor(stake float64) float64 { return 1 + float64(0.1*math.Log2(1+max(stake, 0)/1000)) }

func when(holds bool, x float64) float64 {
	if holds {
		return x
	}
	return 0
}
