package ponw

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// maxChainBytes bounds a chain, which is held whole so that it can be sorted.
const maxChainBytes = 256 << 20

// A Chain collects epochs in any order. The zero value makes every check.
type Chain struct {
	// Observer keeps to the two checks that observer nodes make: hash and link.
	Observer bool
	// IntegerTimes also tries the hash with whole times spelled as integers.
	IntegerTimes bool

	entries []entry
	size    int
}

// evidence is what an epoch does not carry, and some of its checks need.
type evidence struct {
	PublicKey string             `json:"proposer_public_key"`
	Included  []inclusion        `json:"included"`
	Stakes    map[string]float64 `json:"stakes"`
}

type entry struct {
	epoch
	evidence
	line int
}

// Add reads a JSON object that is an epoch, or has one as "epoch" or a list as
// "epochs", with any evidence beside it.
func (c *Chain) Add(line int, object []byte) error {
	if c.size += len(object); c.size > maxChainBytes {
		return fmt.Errorf("the epochs take more than the limit of %d MiB", maxChainBytes>>20)
	}
	var beside evidence
	var bare epoch
	var wrapped struct {
		Epoch  *epoch  `json:"epoch"`
		Epochs []epoch `json:"epochs"`
	}
	if err := cmp.Or(json.Unmarshal(object, &wrapped), json.Unmarshal(object, &beside), json.Unmarshal(object, &bare)); err != nil {
		return err
	}
	epochs := wrapped.Epochs
	if len(epochs) == 0 {
		epochs = []epoch{*cmp.Or(wrapped.Epoch, &bare)}
	}
	if len(epochs) > 1 && beside.Included != nil {
		return errors.New("included belongs beside one epoch, not beside a list")
	}
	for _, e := range epochs {
		if err := e.complete(); err != nil {
			return err
		}
		c.entries = append(c.entries, entry{e, beside, line})
	}
	return nil
}

// An EpochReport is the verdict on one epoch.
type EpochReport struct {
	Line    int   `json:"line"`
	EpochID int64 `json:"epoch_id"`
	Verdict
	Checked []string `json:"checked"` // the checks that applied to it
}

func (r EpochReport) String() string {
	if r.Valid {
		r.Code += " (" + strings.Join(r.Checked, ", ") + ")"
	}
	return fmt.Sprintf("epoch %d: %s", r.EpochID, r.Verdict)
}

// Check judges every epoch, by ascending id.
func (c *Chain) Check() (reports []EpochReport) {
	slices.SortStableFunc(c.entries, func(a, b entry) int { return cmp.Compare(*a.ID, *b.ID) })
	for i, e := range c.entries {
		rules, warnings := []rule{c.hashRule(e.epoch)}, []string(nil)
		if i > 0 {
			rules = append(rules, e.rulesAfter(c.entries[i-1].epoch)...)
		}
		if c.Observer {
			rules = slices.DeleteFunc(rules, func(r rule) bool { return r.code != "hash" && r.code != "link" })
		} else if rules = append(rules, e.rulesOfEvidence()...); e.Signature == "" {
			warnings = append(warnings, "the epoch is not signed, so anyone could have made it")
		}
		report := EpochReport{Line: e.line, EpochID: *e.ID, Verdict: judge(rules, warnings)}
		for _, r := range rules {
			report.Checked = append(report.Checked, r.code)
		}
		reports = append(reports, report)
	}
	return reports
}

func (c *Chain) hashRule(e epoch) rule {
	switch {
	case e.hashMatches():
		return rule{code: "hash"}
	case e.hashMatchesAsIntegers():
		return rule{"hash", !c.IntegerTimes, "epoch_hash matches only if the times are integers: for an epoch from gRPC or SQLite, give --integer-times"}
	}
	return rule{"hash", true, "epoch_hash is not the hash of the epoch's fields"}
}

func (e epoch) rulesAfter(last epoch) []rule {
	overlap := rule{"overlap", e.start < last.end, fmt.Sprintf("it starts before epoch %d ends", *last.ID)}
	if *e.ID-1 != *last.ID {
		return []rule{overlap}
	}
	return []rule{
		{"link", e.Previous != last.Hash, fmt.Sprintf("prev_epoch_hash is not the hash of epoch %d", *last.ID)},
		{"model_state", e.StateStart != last.StateEnd, fmt.Sprintf("the model does not start as epoch %d left it", *last.ID)},
		overlap,
	}
}

func (e entry) rulesOfEvidence() (rules []rule) {
	if e.Signature != "" {
		err := e.verifySignature(e.PublicKey)
		rules = append(rules, rule{"signature", err != nil, fmt.Sprint(err)})
	}
	if e.Included != nil {
		root, count := merkleRoot(e.Included), int64(len(e.Included))
		rules = append(rules,
			rule{"merkle", root != e.ProofsRoot, "the included proofs give the root " + root},
			// An odd list has the same root with its last item repeated.
			rule{"proof_count", count != e.ProofCount, fmt.Sprintf("%d proofs are included, not %d", count, e.ProofCount)})
	}
	if chosen := chooseProposer(*e.ID, e.Previous, e.Stakes); chosen != "" {
		rules = append(rules, rule{"proposer", chosen != e.Proposer, "the stakes choose node " + chosen})
	}
	return rules
}
