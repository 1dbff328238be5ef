package challenge

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"btxminer/device"
	"btxminer/device/cpu"
	"btxminer/internal/base/isa"
	"btxminer/internal/base/text"
	"btxminer/internal/rules/pow"
)

// A recording is a challenge, its lowest solution and the node's answers.
type recording struct {
	Envelope    json.RawMessage
	Nonce       pow.Hex64       `json:"nonce64_hex"`
	Digest      pow.Number      `json:"digest_hex"`
	WrongNonce  json.RawMessage `json:"verify_wrong_nonce"`
	Verify      json.RawMessage
	Redeem      json.RawMessage
	RedeemAgain json.RawMessage `json:"redeem_again"`
}

const issuedAt, expiresAt = 1797848150, 1797848450

func recorded(t testing.TB) (r recording) {
	t.Helper()
	raw, err := os.ReadFile("testdata/recording.json")
	if err == nil {
		err = json.Unmarshal(raw, &r)
	}
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func (r recording) proof() string {
	return fmt.Sprintf(`{"challenge":%s,"nonce64_hex":"%s","digest_hex":"%s"}`, r.Envelope, r.Nonce, r.Digest)
}

func processor(t testing.TB) []device.Device {
	level, err := isa.Choose("auto")
	if err != nil {
		t.Fatal(err)
	}
	return []device.Device{cpu.New(cpu.Options{Threads: 2, ISA: level})}
}

func replaced(t *testing.T, in, old, changed string) string {
	t.Helper()
	if !strings.Contains(in, old) {
		t.Fatalf("there is no %s to replace", old)
	}
	return strings.Replace(in, old, changed, 1)
}

func TestSolveReproducesTheRecordedProof(t *testing.T) {
	r := recorded(t)
	r.Envelope = []byte(replaced(t, string(r.Envelope), "tenant:example", `<é\u00e9>&`))
	e, err := ParseEnvelope(fmt.Appendf(nil, `{"result": %s, "error": null, "id": 1}`, r.Envelope))
	if err != nil {
		t.Fatal(err)
	}
	proof, err := e.Solve(t.Context(), processor(t), time.Unix(issuedAt, 0))
	var printed strings.Builder
	if err != nil || Print(&printed, proof) != nil || printed.String() != r.proof()+"\n" {
		t.Errorf("got %s, %v", &printed, err)
	}
}

func TestSolveStopsAtExpiry(t *testing.T) {
	e, err := ParseEnvelope(recorded(t).Envelope)
	if err != nil {
		t.Fatal(err)
	}
	e.Target = pow.Number{31: 1}
	for left, want := range map[time.Duration]string{-time.Hour: "1h0m0s ago", 20 * time.Millisecond: "before it was solved"} {
		if _, err := e.Solve(t.Context(), processor(t), e.Expires.Add(-left)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("with %v left: got %v", left, err)
		}
	}
}

func TestBadEnvelopesAreRefusedByName(t *testing.T) {
	for _, c := range []struct{ old, changed, want string }{
		{"challenge_v1", "challenge_v2", `kind of challenge "matmul_service_challenge_v2"`},
		{`"kind"`, `"sort"`, "not a challenge's envelope"},
		{`"matmul":{`, `"matmul":{"encoding_profile":"ENC-RC",`, `profile "ENC-RC"`},
		{"matmul_v3_transcript", "matmul_v4_sketch", `profile "matmul_v4_sketch"`},
		{`"kind"`, `"error":{"code":-1,"message":"no"},"kind"`, `the node answered "no"`},
		{`"seed_a":"e6`, `"seed_a":"`, "seed_a: want 64 hex digits"},
		{`"nonce64_start"`, `"start"`, "nonce64_start is missing"},
		{`"n":64`, `"n":128`, "matmul.n is 128"},
		{`"b":8`, `"b":0`, "b = 0"},
		{`"q":2147483647`, `"q":7`, "matmul.q is 7"},
		{`"target":"010624`, `"target":"000000`, "target is zero"},
		{`"expires_at":`, `"expires_at":9000`, "not a time"},
	} {
		envelope := replaced(t, string(recorded(t).Envelope), c.old, c.changed)
		if _, err := ParseEnvelope([]byte(envelope)); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s: got %v, want %s", c.changed, err, c.want)
		}
	}
	huge := strings.NewReplacer(`"n":64,"b":8`, `"n":2048,"b":1`, `"matmul_dim":64`, `"matmul_dim":2048`).Replace(string(recorded(t).Envelope))
	if _, err := ParseEnvelope([]byte(huge)); !strings.Contains(fmt.Sprint(err), "over the limit") {
		t.Errorf("a transcript of 32 GiB: got %v", err)
	}
}

func TestAnErrorInsideAReplyHasItsLine(t *testing.T) {
	reply := "{\n\"id\": 1,\n\"result\": " + replaced(t, string(recorded(t).Envelope), `"time":1797848150`, "\n\"time\":true") + "}"
	err := text.EachObject(strings.NewReader(reply), MaxObject, func(_ int, object []byte) error {
		_, err := ParseEnvelope(object)
		return err
	})
	if want := "line 4: challenge.header_context.time "; !strings.HasPrefix(fmt.Sprint(err), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestCheckOffline(t *testing.T) {
	reference := func(ctx context.Context, p pow.Puzzle, nonce uint64) (pow.Number, error) { return p.Digest(ctx, nonce) }
	for _, c := range []struct {
		old, changed string
		now          int64
		want         string
	}{
		{"", "", expiresAt, reasonOK},
		{`"00000000000000fa"`, `"0xFA"`, issuedAt, reasonOK},
		{"", "", expiresAt + 1, reasonExpired},
		{`"00000000000000fa"`, `"00000000000000fb"`, issuedAt, reasonInvalid},
		{`"target":"0106`, `"target":"0006`, issuedAt, reasonInvalid},
	} {
		proof := replaced(t, recorded(t).proof(), c.old, c.changed)
		got, err := CheckOffline(t.Context(), 1, []byte(proof), time.Unix(c.now, 0), reference)
		if err != nil || got.Reason != c.want || got.Valid != (c.want == reasonOK) {
			t.Errorf("%+v: got %v, %v", c, got, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	r := recorded(f)
	f.Add([]byte(r.Envelope))
	f.Add([]byte(r.proof()))
	f.Add([]byte(`{"result":{"proof":` + r.proof() + `}}`))
	f.Fuzz(func(t *testing.T, object []byte) {
		if e, err := ParseEnvelope(object); err == nil && (e.Puzzle.Validate() != nil || e.Puzzle.WordBytes() > maxTranscript) {
			t.Errorf("took %+v", e.Puzzle)
		}
		if p, err := ParseProof(1, object); err == nil {
			var printed bytes.Buffer
			_ = Print(&printed, p)
			if again, err := ParseProof(1, printed.Bytes()); err != nil || again.Nonce != p.Nonce || again.Digest != p.Digest {
				t.Errorf("read back %+v, %v", again, err)
			}
		}
	})
}

// BenchmarkSolve takes 250 attempts at mainnet's sizes, with the self-test
// before them and the reference's confirmation after.
func BenchmarkSolve(b *testing.B) {
	e, err := ParseEnvelope(recorded(b).Envelope)
	if err != nil {
		b.Fatal(err)
	}
	e.Puzzle.Header.Dim, e.Puzzle.B, e.Puzzle.R, e.Start = 512, 16, 8, 50
	for b.Loop() {
		if proof, err := e.Solve(b.Context(), processor(b), time.Unix(issuedAt, 0)); err != nil || proof.Nonce != 299 {
			b.Fatalf("got nonce %v, %v", proof.Nonce, err)
		}
	}
}
