package main

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestPoNWCommands(t *testing.T) {
	v := readJSON[struct{ Proofs, Chains []json.RawMessage }](t, "internal/ponw/testdata/vectors.json")
	proof := string(v.Proofs[0])
	fed(t, asPowerShellSaves(proof), "ponw verify --now 1765835010").finish(exitSuccess).says(": ok")
	fed(t, proof, "ponw verify --now 1865835010").finish(exitFailure).says("FAILED too_old")
	fed(t, proof+"\n"+proof, "ponw verify --json").finish(exitFailure).says(`"valid":false,"code":"replay"`)
	fed(t, proof+"\n{\"proof\":}", "ponw verify").finish(exitFailure).says("line 2: malformed JSON")
	fed(t, proof, "ponw reward --stake 1000").finish(exitSuccess).says("0.000121 NEURO").says("stake 1.1 × role 1 × reputation 1.1")
	fed(t, string(v.Chains[0]), "ponw epochs").finish(exitSuccess).says("ok (hash, link, model_state, overlap, signature)")
	fed(t, string(v.Chains[1]), "ponw epochs").finish(exitFailure).says("FAILED hash")
	fed(t, "", "ponw --help").finish(exitSuccess).says("retired").says("not that work was done").says("earns nothing")
}

func TestTokensStaySecret(t *testing.T) {
	const token = "throw-away-test-token-a"
	for _, p := range []*process{
		fed(t, "\ufeff"+token+"\r\n", "ponw id --json").finish(exitSuccess).says(`"node_id":"8b9cc73baf2d909fdc39ba19355cc74f"`),
		fed(t, "", "ponw id "+token).finish(exitFailure).says("never from the command line"),
		fed(t, "", "ponw id --token="+token).finish(exitUsage),
		fed(t, "", "ponw "+token).finish(exitUsage),
	} {
		if got := p.stdout.String() + p.stderr.String(); strings.Contains(got, token) {
			t.Errorf("%q shows the token: %s", p.Args[1:], got)
		}
	}
}
