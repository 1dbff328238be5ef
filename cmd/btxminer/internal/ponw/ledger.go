package ponw

import (
	"crypto/sha256"
	"fmt"
	"math"
	"slices"

	"btxminer/internal/base/text"
)

// The limits of a 0.2 node. Times are in seconds.
const (
	maxAge           = 300
	maxLead          = 60
	proofsPerHour    = 120
	tokensPerMinute  = 60_000_000
	maxUptime        = 120
	tokenRate        = float64(1_000_000) / 60 * 2
	batchesPerMinute = 2000
	minTrainingTime  = 10
	inferenceRate    = 5000
	maxLayers        = 128
)

// A Ledger checks proofs in order of arrival, and remembers those that pass.
type Ledger struct {
	now      *float64
	accepted map[[sha256.Size]byte]bool // by message, since one message has many signatures
	usage    map[string]usage           // by node
}

// NewLedger returns an empty ledger whose clock stands at now, in Unix seconds.
// With nil it makes no check of the clock, and takes each proof to arrive at
// its own timestamp.
func NewLedger(now *float64) *Ledger {
	return &Ledger{now, map[[sha256.Size]byte]bool{}, map[string]usage{}}
}

type usage struct{ proofs, tokens window }

// A window sums what was accepted since it opened. It holds a float so that no
// counter can wrap it.
type window struct {
	open        bool
	opened, sum float64
}

// at returns the window that is in force at a time. A list of proofs may run
// backwards, so the distance counts either way.
func (w window) at(now, span float64) window {
	if w.open && math.Abs(now-w.opened) <= span {
		return w
	}
	return window{open: true, opened: now}
}

// A ProofReport is the verdict on one proof.
type ProofReport struct {
	Line   int    `json:"line"`
	NodeID string `json:"node_id"`
	Type   string `json:"proof_type"`
	Verdict
}

func (r ProofReport) String() string {
	return fmt.Sprintf("line %d: %s proof of %s: %s", r.Line, text.Printable(r.Type), text.Printable(r.NodeID), r.Verdict)
}

// Check judges the proof in a JSON object. It fails only if there is none.
func (l *Ledger) Check(line int, object []byte) (ProofReport, error) {
	c, err := parseClaim(object)
	if err != nil {
		return ProofReport{}, err
	}
	return ProofReport{line, c.NodeID, c.Type, l.admit(c)}, nil
}

func (l *Ledger) admit(c claim) Verdict {
	if err := c.verifySignature(); err != nil {
		return judge([]rule{{"signature", true, err.Error()}}, nil)
	}
	now := c.Timestamp
	if l.now != nil {
		now = *l.now
	}
	message, used := sha256.Sum256([]byte(c.message())), l.usage[c.NodeID]
	used = usage{used.proofs.at(now, 3600), used.tokens.at(now, 60)}
	used.proofs.sum++
	used.tokens.sum += float64(c.Tokens)
	age, epochsAway := now-c.Timestamp, math.Abs(float64(c.EpochID)-epochAt(now))
	verdict := judge(slices.Concat([]rule{
		{"too_old", age > maxAge, fmt.Sprintf("it is %g s old, over the limit of %d", age, maxAge)},
		{"future", age < -maxLead, fmt.Sprintf("it is %g s ahead, over the limit of %d", -age, maxLead)},
		{"replay", l.accepted[message], "the same signed message was accepted before"},
		{"rate_proofs", used.proofs.sum > proofsPerHour, fmt.Sprintf("the node has had its %d proofs of the hour", proofsPerHour)},
		{"rate_tokens", used.tokens.sum > tokensPerMinute, fmt.Sprintf("%.0f tokens in a minute are over %d", used.tokens.sum, tokensPerMinute)},
	}, c.plausibility(), []rule{
		{"epoch", l.now != nil && c.EpochID > 0 && epochsAway > 1, fmt.Sprintf("epoch %d is %g away from the clock's", c.EpochID, epochsAway)},
	}, c.rulesOfType()), c.warnings())
	if verdict.Valid {
		l.accepted[message], l.usage[c.NodeID] = true, used
	}
	return verdict
}

// perSecond is zero without uptime, as no rate is checked then.
func (p proof) perSecond(count int64) float64 {
	if p.Uptime > 0 {
		return float64(count) / p.Uptime
	}
	return 0
}

func (p proof) trained() bool { return p.Type == "training" && p.Batches > 0 }

// plausibility keeps the reference's order of operations, under which 2000
// batches in 60 s come out just over 2000 a minute.
func (p proof) plausibility() []rule {
	tokens, batches := p.perSecond(p.Tokens), p.perSecond(p.Batches)*60
	return []rule{
		{"uptime_high", p.Uptime > maxUptime, fmt.Sprintf("an uptime of %g s is over %d", p.Uptime, maxUptime)},
		{"token_rate", tokens > tokenRate, fmt.Sprintf("%g tokens a second are over %g", tokens, tokenRate)},
		{"batch_rate", batches > batchesPerMinute, fmt.Sprintf("%g batches a minute are over %d", batches, batchesPerMinute)},
		{"loss", p.trained() && p.Loss <= 0, "training needs a current_loss above 0"},
		{"state_hashes", p.trained() && (p.HashStart == "" || p.HashEnd == ""), "training needs model_hash_start and model_hash_end"},
		{"weights_unchanged", p.trained() && p.HashStart == p.HashEnd, "the model's hash is the same after training"},
		{"commitment", p.trained() && p.Commitment == "", "training needs a gradient_commitment"},
	}
}

func (p proof) rulesOfType() []rule {
	switch p.Type {
	case "training":
		return []rule{
			{"model_hash", p.ModelHash == "", "training needs a model_hash"},
			{"uptime_short", p.trained() && p.Uptime < minTrainingTime, fmt.Sprintf("%g s of training are under %d", p.Uptime, minTrainingTime)},
		}
	case "inference":
		tokens := p.perSecond(p.Tokens)
		return []rule{
			{"request_id", p.RequestID == "", "inference needs a request_id"},
			{"inference_rate", tokens > inferenceRate, fmt.Sprintf("%g tokens a second are over %d", tokens, inferenceRate)},
		}
	case "uptime":
		return []rule{{"uptime_negative", p.Uptime < 0, fmt.Sprintf("an uptime of %g s is negative", p.Uptime)}}
	case "data":
		return []rule{{"layers", p.Layers < 0 || p.Layers > maxLayers, fmt.Sprintf("%d layers are outside 0 to %d", p.Layers, maxLayers)}}
	}
	return []rule{{"type", true, fmt.Sprintf("%.40q is not uptime, training, inference or data", p.Type)}}
}

// warnings lists what a node would overlook.
func (c claim) warnings() (warnings []string) {
	if min(c.Tokens, c.Batches, c.Samples, c.Layers) < 0 || c.Uptime < 0 && c.Type != "uptime" {
		warnings = append(warnings, "a counter is negative")
	}
	switch {
	case c.opening != nil:
		if c.Commitment != c.opening.commitment() {
			warnings = append(warnings, "the gradient commitment does not match its opening")
		}
	case c.trained() && c.Commitment != "" && c.Commitment != c.nodeCommitment():
		warnings = append(warnings, "the gradient commitment does not match current_loss, which is not signed and may have been changed")
	}
	return warnings
}
