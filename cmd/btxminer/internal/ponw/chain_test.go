package ponw

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"
)

// firstFailure returns the code of the first epoch that fails, or OK.
func firstFailure(t *testing.T, chain Chain, objects ...[]byte) string {
	t.Helper()
	for _, object := range objects {
		if err := chain.Add(1, object); err != nil {
			t.Fatal(err)
		}
	}
	for _, report := range chain.Check() {
		if !report.Valid {
			return report.Code
		}
	}
	return OK
}

func TestChains(t *testing.T) {
	type vector struct {
		Name, Code string
		Epochs     []epoch
		PublicKey  string `json:"proposer_public_key"`
		Observer   bool   `json:"observer_valid"`
		Signatures []bool `json:"signatures_valid"`
	}
	eachVector(t, "chains", func(v vector, object []byte) {
		if slices.Contains(v.Signatures, false) {
			v.Code = "signature" // which the reference never checks
		}
		if got := firstFailure(t, Chain{}, object); got != v.Code {
			t.Errorf("%s: got %s, want %s", v.Name, got, v.Code)
		}
		if got := firstFailure(t, Chain{Observer: true}, object); (got == OK) != v.Observer {
			t.Errorf("%s: an observer gets %s", v.Name, got)
		}
		if v.Name == "integer times turned into floats after sealing" {
			v.Code = OK
		}
		if got := firstFailure(t, Chain{IntegerTimes: true}, object); got != v.Code {
			t.Errorf("%s with integer times: got %s, want %s", v.Name, got, v.Code)
		}
		for i, e := range v.Epochs {
			for _, key := range []string{v.PublicKey, ""} {
				if err := e.verifySignature(key); (err == nil) != v.Signatures[i] {
					t.Errorf("%s, signature %d with key %q: got %v", v.Name, i, key, err)
				}
			}
		}
	})
}

func TestEpochsWithTheirEvidence(t *testing.T) {
	var objects [][]byte
	eachVector(t, "epochs", func(_ struct{}, object []byte) { objects = slices.Insert(objects, 0, object) })
	if got := firstFailure(t, Chain{}, objects...); got != OK {
		t.Errorf("backwards: got %s", got)
	}
	single := objects[len(objects)-1]
	if got := firstFailure(t, Chain{}, single, single); got != "overlap" {
		t.Errorf("twice: got %s", got)
	}
	for _, c := range []struct{ old, changed, want string }{
		{`"included":[`, `"included":["00",`, "merkle"},
		{`"included":[`, `"stakes":{"another":100},"included":[`, "proposer"},
		{`"included":[`, `"stakes":{"another":99},"included":[`, OK},
		{`"epoch_hash":"412b7c`, `"epoch_hash":"0x412B7C`, OK},
		{`"proposer_public_key":"03`, `"proposer_public_key":"02`, "signature"},
	} {
		changed := bytes.Replace(single, []byte(c.old), []byte(c.changed), 1)
		if got := firstFailure(t, Chain{}, changed); got != c.want || bytes.Equal(changed, single) {
			t.Errorf("%s: got %s, want %s", c.changed, got, c.want)
		}
	}
}

func TestMerkleRoots(t *testing.T) {
	type vector struct {
		Items []inclusion
		Root  string
	}
	eachVector(t, "merkle", func(v vector, _ []byte) {
		if got := merkleRoot(v.Items); got != v.Root {
			t.Errorf("%q: got %s, want %s", v.Items, got, v.Root)
		}
	})
}

func TestProposers(t *testing.T) {
	type vector struct {
		ID       int64  `json:"epoch_id"`
		Previous string `json:"prev_epoch_hash"`
		Stakes   map[string]float64
		Proposer string
	}
	eachVector(t, "proposers", func(v vector, _ []byte) {
		if got := chooseProposer(v.ID, v.Previous, v.Stakes); got != v.Proposer {
			t.Errorf("epoch %d: got %s, want %s", v.ID, got, v.Proposer)
		}
	})
}

func TestTimesAreSpelledAsPythonPrintsThem(t *testing.T) {
	for number, want := range map[json.Number]string{
		"60": "60", "60.0": "60.0", "60.50": "60.5", "1.76583498E9": "1765834980.0", "1e16": "1e+16", "0.00001": "1e-05", "0.0": "0.0",
	} {
		value, _ := number.Float64()
		if got := asPrinted(number, value); got != want {
			t.Errorf("%s: got %s, want %s", number, got, want)
		}
	}
}

func FuzzEpochs(f *testing.F) {
	for _, section := range []string{"epochs", "chains"} {
		eachVector(f, section, func(_ struct{}, object []byte) { f.Add(object) })
	}
	f.Fuzz(func(t *testing.T, object []byte) {
		if chain := new(Chain); chain.Add(1, object) == nil && len(chain.Check()) == 0 {
			t.Error("the object is neither refused nor judged")
		}
	})
}
