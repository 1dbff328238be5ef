package ponw

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"btxminer/internal/rules/pow"
)

const minProposerStake = 100

// An epoch is an observer's summary of one minute's proofs.
type epoch struct {
	ID              *int64      `json:"epoch_id"`
	Previous        string      `json:"prev_epoch_hash"`
	Start           json.Number `json:"timestamp_start"` // 60 and 60.0 hash differently
	End             json.Number `json:"timestamp_end"`
	StateStart      string      `json:"model_state_hash_start"`
	StateEnd        string      `json:"model_state_hash_end"`
	ProofsRoot      string      `json:"proofs_merkle_root"`
	ProofCount      int64       `json:"proof_count"`
	TotalReward     float64     `json:"total_reward"`
	TotalBatches    int64       `json:"total_batches"`
	AverageLoss     float64     `json:"average_loss"`
	CommitmentsRoot string      `json:"gradient_commitments_root"`
	Proposer        string      `json:"proposer_node_id"`
	Signature       string      `json:"proposer_signature"`
	Hash            string      `json:"epoch_hash"`

	start, end float64
}

// complete checks what decoding cannot, and fills in the rest.
func (e *epoch) complete() error {
	if err := require("epoch", []member{
		{"epoch_id", e.ID != nil}, {"timestamp_start", e.Start != ""}, {"timestamp_end", e.End != ""}, {"epoch_hash", e.Hash != ""},
	}); err != nil {
		return err
	}
	var startErr, endErr error
	e.start, startErr = e.Start.Float64()
	e.end, endErr = e.End.Float64()
	if startErr != nil || endErr != nil {
		return fmt.Errorf("a time of epoch %d is too large for a number", *e.ID)
	}
	e.Hash = strings.ToLower(pow.TrimHex(e.Hash))
	return nil
}

// hashWith returns the epoch's hash with its times spelled as given.
func (e epoch) hashWith(start, end string) string {
	return hash(integer(*e.ID), e.Previous, start, end, e.StateStart, e.StateEnd, e.ProofsRoot, integer(e.ProofCount),
		fixed(e.TotalReward, 6), integer(e.TotalBatches), fixed(e.AverageLoss, 6), e.CommitmentsRoot, e.Proposer)
}

func (e epoch) hashMatches() bool {
	return e.hashWith(asPrinted(e.Start, e.start), asPrinted(e.End, e.end)) == e.Hash
}

// hashMatchesAsIntegers undoes what gRPC and SQLite do to a sealed epoch's times.
func (e epoch) hashMatchesAsIntegers() bool {
	return e.hashWith(fixed(e.start, -1), fixed(e.end, -1)) == e.Hash
}

// asPrinted spells a JSON number as Python does once it has read it.
func asPrinted(number json.Number, value float64) string {
	if strings.ContainsAny(string(number), ".eE") {
		return repr(value)
	}
	return string(number)
}

// verifySignature recovers the proposer's key from the signature if none is given.
func (e epoch) verifySignature(publicKey string) (err error) {
	if publicKey == "" {
		if publicKey, err = recoverKey(e.Proposer, e.Hash, e.Signature); err != nil {
			return err
		}
	}
	return verifySignature(e.Proposer, publicKey, e.Hash, e.Signature)
}

// An inclusion is the signature of a proof in an epoch.
type inclusion string

// UnmarshalJSON takes the signature alone, or an object that has it.
func (i *inclusion) UnmarshalJSON(raw []byte) error {
	var holder struct {
		Signature string `json:"signature"`
	}
	if json.Unmarshal(raw, &holder.Signature) != nil && json.Unmarshal(raw, &holder) != nil || holder.Signature == "" {
		return errors.New("each item of included must be a proof's signature, or an object that has one")
	}
	*i = inclusion(holder.Signature)
	return nil
}

func merkleRoot(items []inclusion) string {
	if len(items) == 0 {
		return hash("empty")
	}
	var level [][sha256.Size]byte
	for _, item := range items {
		leaf, err := hex.DecodeString(string(item))
		if err == nil && len(leaf) == sha256.Size {
			level = append(level, [sha256.Size]byte(leaf))
		} else {
			level = append(level, sha256.Sum256([]byte(item)))
		}
	}
	for ; len(level) > 1; level = level[:(len(level)+1)/2] {
		for i := 0; i < len(level); i += 2 {
			level[i/2] = sha256.Sum256(slices.Concat(level[i][:], level[min(i+1, len(level)-1)][:]))
		}
	}
	return hex.EncodeToString(level[0][:])
}

// chooseProposer draws a node in proportion to its stake. It returns nothing if
// no stake is large enough, in which case the sealer names itself.
func chooseProposer(id int64, previous string, stakes map[string]float64) string {
	nodes := slices.DeleteFunc(slices.Sorted(maps.Keys(stakes)), func(node string) bool { return stakes[node] < minProposerStake })
	if len(nodes) == 0 {
		return ""
	}
	var total, running float64
	for _, node := range nodes {
		total += stakes[node]
	}
	draw, _ := strconv.ParseUint(hash(previous, integer(id))[:16], 16, 64) // 16 hex digits always fit
	if thousandths := math.Trunc(total * 1000); thousandths < 1<<64 {
		draw %= uint64(thousandths)
	}
	for _, node := range nodes {
		if running += stakes[node]; running >= float64(draw)/1000 {
			return node
		}
	}
	return nodes[len(nodes)-1]
}
