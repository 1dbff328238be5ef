package main

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

type recordedChallenge struct{ Envelope, Verify, Redeem json.RawMessage }

func readJSON[T any](t *testing.T, path string) (value T) {
	t.Helper()
	raw, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(raw, &value)
	}
	if err != nil {
		t.Fatal(err)
	}
	return value
}

// asPowerShellSaves indents JSON, and encodes it as UTF-16 with CRLF.
func asPowerShellSaves(compact string) string {
	indented, _ := json.MarshalIndent(json.RawMessage(compact), "", "    ")
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(string(indented), "\n", "\r\n"))
	return wide
}

const whenIssued = " --now 1797848150"

func TestChallengePipeline(t *testing.T) {
	r := readJSON[recordedChallenge](t, "internal/challenge/testdata/recording.json")
	node := " -o stratum+tcp://pool.invalid:1 -o " + scriptedNode(t, func(method, params string) string {
		switch {
		case method == "getmatmulservicechallenge" && params == `["p","r","s",0.5,120,3,4,"adaptive_window",5,6,7,8,9.5]`:
			return string(r.Envelope)
		case method == "redeemmatmulserviceproof" && strings.Contains(params, `,"00000000000000fa","00e84da8e820f18c`):
			return string(r.Redeem)
		}
		return `{"valid":false,"reason":"challenge_mismatch","mismatch_field":"challenge.target"}`
	})
	envelope := fed(t, "", "challenge get --purpose p --resource r --subject s --solve-time 500ms --expires-in 2m --validation-overhead 3 "+
		"--propagation-overhead 4 --difficulty-policy adaptive_window --difficulty-window 5 --min-solve-time 6 --max-solve-time 7 "+
		"--solver-parallelism 8 --solver-duty-cycle 9.5"+node).finish(exitSuccess).stdout.String()
	proof := fed(t, asPowerShellSaves(envelope), "challenge solve"+whenIssued).finish(exitSuccess).stdout.String()
	fed(t, proof, "challenge redeem"+node).finish(exitSuccess).says("edee24a10e9af475: ok")
	fed(t, proof, "challenge verify"+node).finish(exitFailure).says("challenge_mismatch in challenge.target")
	fed(t, proof, "challenge verify --offline --json"+whenIssued).finish(exitSuccess).says("cannot see replays or forged envelopes")
	fed(t, proof, "challenge verify --offline --now 1797848451").finish(exitFailure).says("expired")
	fed(t, "", "challenge redeem"+node).finish(exitFailure).says("holds no proof")
	fed(t, proof+envelope, "challenge redeem"+node).finish(exitFailure).says("line 2: this is not a proof")

	unsolvable := strings.Replace(envelope, `"target":"0106240000000000`, `"target":"0000000000000001`, 1)
	fed(t, unsolvable, "challenge solve --duration 100ms"+whenIssued).finish(exitFailure).says("not solved within the --duration")
}
