package ponw

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"

	"btxminer/internal/testrig/testenv"
)

// eachVector calls use with each vector of a section, decoded and as it stands.
func eachVector[T any](t testing.TB, section string, use func(v T, object []byte)) {
	t.Helper()
	raw, err := os.ReadFile("testdata/vectors.json")
	var sections map[string]json.RawMessage
	var objects []json.RawMessage
	if err != nil || json.Unmarshal(raw, &sections) != nil || json.Unmarshal(sections[section], &objects) != nil || len(objects) == 0 {
		t.Fatalf("no vectors of %s: %v", section, err)
	}
	for _, object := range objects {
		var v T
		if err := json.Unmarshal(object, &v); err != nil {
			t.Fatal(err)
		}
		use(v, object)
	}
}

func TestIdentities(t *testing.T) {
	type vector struct {
		Identity
		Token, Mnemonic string
	}
	eachVector(t, "keys", func(v vector, _ []byte) {
		tokens := []string{v.Token, " \t" + v.Token + "\r\n"}
		if v.Mnemonic != "" {
			tokens = append(tokens, v.Mnemonic, strings.ReplaceAll(v.Mnemonic, " ", "\n"))
		}
		for _, token := range tokens {
			if got, err := Identify(token); err != nil || got != v.Identity {
				t.Errorf("%q: got %+v, %v", token, got, err)
			}
		}
	})
}

func TestDoubtfulTokens(t *testing.T) {
	for phrase, valid := range map[string]bool{
		"legal winner thank year wave sausage worth useful legal winner thank yellow": true, // from BIP-39's own vectors
		"zoo zoo zoo zoo zoo zoo zoo zoo zoo zoo zoo wrong":                           true,
		"zoo zoo zoo zoo zoo zoo zoo zoo zoo zoo zoo zoo":                             false,
		"zoo zoo zoo zoo zoo zoo zoo zoo zoo zoo zoo wrnog":                           false,
	} {
		id, err := Identify(phrase)
		if plain := id.PublicKey == publicKeyOf(keyOf(phrase)); err != nil || plain == valid || (id.Warning == "") != valid {
			t.Errorf("%s: got %+v, %v", phrase, id, err)
		}
	}
	for _, token := range []string{"", " \n", "caf\xe9"} {
		if _, err := Identify(token); err == nil {
			t.Errorf("%q is taken for a token", token)
		}
	}
}

func TestSignedMessages(t *testing.T) {
	eachVector(t, "payloads", func(v struct{ Name, Payload string }, object []byte) {
		if p, err := decodeProof(object); err != nil || p.message() != v.Payload {
			t.Errorf("%s: got %s, %v", v.Name, p.message(), err)
		}
	})
}

func TestSignatures(t *testing.T) {
	type vector struct {
		Name, Message, Signature string
		PublicKey                string `json:"public_key"`
		Valid                    bool
	}
	eachVector(t, "signatures", func(v vector, _ []byte) {
		key, _ := hex.DecodeString(v.PublicKey)
		node := shortHash(string(key))
		if err := verifySignature(node, "0x"+strings.ToUpper(v.PublicKey), v.Message, "0x"+v.Signature); (err == nil) != v.Valid {
			t.Errorf("%s: got %v", v.Name, err)
		}
		if recovered, err := recoverKey(node, v.Message, v.Signature); (recovered == v.PublicKey) != v.Valid {
			t.Errorf("%s: recovered %q, %v", v.Name, recovered, err)
		}
	})
}

func TestProofs(t *testing.T) {
	type vector struct {
		Name, Code string
		Now        float64
		Proof      proof
		State      struct {
			Seen   []string `json:"seen_signatures"`
			Proofs float64  `json:"proofs_in_window"`
			Tokens float64  `json:"tokens_in_window"`
		}
	}
	eachVector(t, "proofs", func(v vector, object []byte) {
		for _, now := range []*float64{&v.Now, nil} {
			ledger, want := NewLedger(now), v.Code
			ledger.usage[v.Proof.NodeID] = usage{window{true, v.Now, v.State.Proofs}, window{true, v.Now, v.State.Tokens}}
			ledger.accepted[sha256.Sum256([]byte(v.Proof.message()))] = slices.Contains(v.State.Seen, v.Proof.Signature)
			if now == nil && slices.Contains([]string{"too_old", "future", "epoch"}, want) {
				want = OK
			}
			if got, err := ledger.Check(1, object); err != nil || got.Code != want || got.Valid != (want == OK) {
				t.Errorf("%s: got %v, %v, want %s", v.Name, got, err, want)
			}
		}
	})
}

func TestRecordsOfTheDHTGetTheirEpochBack(t *testing.T) {
	type vector struct {
		Name   string
		Record json.RawMessage
		Valid  bool `json:"verifies_with_rebuilt_epoch_id"`
	}
	eachVector(t, "dht_records", func(v vector, _ []byte) {
		if got, err := NewLedger(nil).Check(1, v.Record); err != nil || got.Valid != v.Valid {
			t.Errorf("%s: got %v, %v", v.Name, got, err)
		}
	})
}

func keyOf(token string) *secp256k1.PrivateKey {
	secret := sha256.Sum256([]byte(token))
	return secp256k1.PrivKeyFromBytes(secret[:])
}

func publicKeyOf(key *secp256k1.PrivateKey) string {
	return hex.EncodeToString(key.PubKey().SerializeCompressed())
}

func signed(p proof) claim {
	key := keyOf("throw-away")
	p.NodeID = nodeID(key.PubKey())
	digest := sha256.Sum256([]byte(p.message()))
	p.Signature = hex.EncodeToString(ecdsa.Sign(key, digest[:]).Serialize())
	return claim{proof: p, publicKey: publicKeyOf(key)}
}

func TestTheLedgerCountsOnlyWhatItAccepts(t *testing.T) {
	ledger := NewLedger(nil)
	expect := func(want string, c claim) {
		t.Helper()
		if got := ledger.admit(c); got.Code != want {
			t.Fatalf("at %g s: got %v, want %s", c.Timestamp, got, want)
		}
	}
	at := func(seconds float64, tokens int64) claim {
		return signed(proof{Type: "uptime", Timestamp: seconds, Tokens: tokens})
	}
	first := at(0, tokensPerMinute)
	expect(OK, first)
	first.Signature = strings.ToUpper(first.Signature)
	expect("replay", first)
	expect("rate_tokens", at(1, math.MaxInt64))
	expect("rate_tokens", at(60, 1))
	for i := range proofsPerHour - 1 {
		expect(OK, at(61+float64(i), 1))
	}
	expect("rate_proofs", at(3600, 0))
	expect(OK, at(3600.5, 0))
}

func TestCommitments(t *testing.T) {
	eachVector(t, "commitments", func(v struct{ Kind, Commitment string }, object []byte) {
		var c claim
		c.proof, _ = decodeProof(object)
		if c.Type, c.Commitment = "training", v.Commitment; v.Kind == "full" {
			_ = json.Unmarshal(object, &c.opening)
		}
		if got := c.warnings(); got != nil {
			t.Errorf("%s: got %q", object, got)
		}
		if c.Loss++; c.opening != nil {
			c.opening.FinalLoss++
		}
		if got := c.warnings(); len(got) != 1 {
			t.Errorf("%s with another loss: got %q", object, got)
		}
	})
}

func TestNegativeCountersPassWithAWarning(t *testing.T) {
	if got := NewLedger(nil).admit(signed(proof{Type: "data", Samples: -1})); !got.Valid || len(got.Warnings) != 1 {
		t.Errorf("got %v", got)
	}
}

func TestRewards(t *testing.T) {
	near := func(got, want float64) bool { return math.Abs(got-want) <= 1e-12*want }
	eachVector(t, "stake_multipliers", func(v struct{ Stake, Multiplier float64 }, _ []byte) {
		if got := stakeFactor(v.Stake); !near(got, v.Multiplier) {
			t.Errorf("stake %g: got %v, want %v", v.Stake, got, v.Multiplier)
		}
	})
	eachVector(t, "rewards", func(v struct{ Reward float64 }, object []byte) {
		if got, err := (Terms{}).Reward(object); err != nil || !near(got.Total, v.Reward) {
			t.Errorf("%s: got %v, %v", object, got, err)
		}
	})
}

func TestMalformedProofsAreNamed(t *testing.T) {
	for object, want := range map[string]string{
		`{"kind":1}`: "holds no proof",
		`{"proof":{"node_id":"a","timestamp":0}}`: "lacks proof_type, nonce, public_key",
		`{"proof":{"timestamp":1e999}}`:           "timestamp",
		`{"proof":{"tokens_processed":1.5}}`:      "tokens_processed",
	} {
		if _, err := NewLedger(nil).Check(1, []byte(object)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", object, err, want)
		}
	}
}

func TestOnlyTheCommandImportsThisPackage(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs the go command")
	}
	list := exec.Command(testenv.Tool(t, "go"), "list", "-e", "-f", "{{$p := .ImportPath}}{{range .Imports}}{{$p}} {{.}}\n{{end}}", "btxminer/...")
	imports, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	var importers []string
	for line := range strings.Lines(string(imports)) {
		if importer, ours := strings.CutSuffix(line, " btxminer/cmd/btxminer/internal/ponw\n"); ours {
			importers = append(importers, importer)
		}
	}
	if !slices.Equal(importers, []string{"btxminer/cmd/btxminer"}) {
		t.Errorf("imported by %q", importers)
	}
}

func FuzzProof(f *testing.F) {
	for _, section := range []string{"proofs", "rewards"} {
		eachVector(f, section, func(_ struct{}, object []byte) { f.Add(object) })
	}
	f.Fuzz(func(t *testing.T, object []byte) {
		ledger := NewLedger(nil)
		if first, err := ledger.Check(1, object); err == nil && first.Valid {
			if second, _ := ledger.Check(2, object); second.Code != "replay" {
				t.Errorf("the second time: %v", second)
			}
		}
		if reward, err := (Terms{}).Reward(object); err == nil {
			if _, err := json.Marshal(reward); err != nil {
				t.Error(err)
			}
		}
	})
}
