package btxpool_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"strings"
	"testing"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/pow/m31"
	"btxminer/internal/rules/work"
	"btxminer/stratum"
	. "btxminer/stratum/internal/poolscript"
)

// m31Job is a job at a height before the fork, with more keys if any are given.
func m31Job(height int, keys string) string {
	return Edit(ClassicJob, "196000", fmt.Sprint(height), `,"matmul_n":4096`, keys)
}

func TestClassicExchange(t *testing.T) {
	Play(t, stratum.Options{Coin: stratum.BTX, GPUs: []string{"Card"}}, func(s *Script) {
		s.Hear(`{"id":1,"method":"mining.subscribe","params":["btxminer/1.0",{"protocol_compliant":["pre_hash_block_tier_v18"],` +
			`"session_id":"*","operator_label":"rig1","hardware":{"miner_version":"1.0","os":"*","gpus":[{"gpu_uuid":"GPU-*","model":"Card"}]}}]}`)
		s.Say(ClassicSubscribed)
		s.Hear(`{"id":2,"method":"mining.authorize","params":["address.rig1","x"]}`)
		job := s.Offer(Authorised, `{"id":null,"method":"mining.set_difficulty","params":[1024]}`, ClassicJob)
		Same(s, "id", job.ID, "j1")
		Same(s, "height", job.Height, 196000)
		Same(s, "target", job.Target.String(), ShareTarget)
		Same(s, "block target", job.BlockTarget.Compact(), 0x1f00ffff)
		Same(s, "nonces", job.Nonces, work.AllNonces(0xa4<<32))

		// The check values are those of btxchain/btx 0.33.3.
		puzzle := job.Puzzle.(episode.Puzzle)
		header := puzzle.At(0xa400000007)
		Same(s, "shape", puzzle.Shape, episode.Mainnet())
		Same(s, "seed A", header.SeedA.String(), "a980c5c5a4fff17b2a6761755550d27e56eef0564547e19a1858f55eab76f33c")
		Same(s, "sigma", header.Sigma().String(), "8b1b39295b7b3bd4c9515616230f4951e1daf57178e16269de5a84f51dab512b")

		verdict := s.Submit(job, pow.Hit{Nonce: 0xa400000007})
		s.Hear(`{"id":3,"method":"mining.submit","params":["address.rig1","j1","00000000","6a8374c0","000000a400000007"]}`)
		s.Say(`{"id":3,"result":false,"error":[23,"above target",null]}`)
		Same(s, "reason", s.WantOutcome(verdict, work.Invalid).Reason, "above target (code 23)")
	})
}

func TestClassicSpellingsMeanOneJob(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		want := s.Offer(ClassicJob)
		for _, line := range []string{
			"\r\n\n  " + ClassicJob + "\r",
			Edit(ClassicJob, `"id":null`, `"id":2,"jsonrpc":"2.0"`),
			Edit(ClassicJob, "536870912", `"0x20000000"`, "1787000000", `"1787000000"`, "196000", "196000.0", "true", `"true"`),
			Edit(ClassicJob, "parent_mtp", "parent_median_time_past"),
			Edit(ClassicJob, "aa01", "AA01", `"matmul_n":4096`, `"new_key":[{}],"epsilon_bits":18,"matmul_b":0,"seed_a":""`),
			Edit(ClassicJob, `"matmul_n"`, `"profile":"enc-rc-v47","matmul_n"`),
			Edit(ClassicJob, `"matmul_n"`, `"algo":"enc-rc-v46","matmul_n"`),
			Edit(ClassicJob, `"matmul_n"`, `"algo":"ENC_RC","matmul_n"`),
			Edit(ClassicJob, `"matmul_n"`, `"algo":"btxv4","matmul_n"`),
			Edit(ClassicJob, `"matmul_n"`, `"profile":"BTX-v4","matmul_n"`),
			Edit(ClassicJob, `"matmul_n"`, `"algo":"btx-matmul","matmul_n"`),
		} {
			if got := s.Offer(line); got.Puzzle != want.Puzzle || got.Live != want.Live {
				s.Errorf("%s gives %+v", line, got.Puzzle)
			}
		}
		s.Say(`{"method":"mining.set_canonical_name","params":[{"canonical_name":"n"}]}`,
			`{"id":null,"error":[24,"unauthorized",null]}`)
		s.HearNothing()
		s.WantRunning()
		Same(s, "log", s.Logged.String(), "")
		Same(s, "connections", s.Connections, 1)
	})
}

func TestClassicShareRepeatsItsJob(t *testing.T) {
	Play(t, stratum.Options{Coin: stratum.BTX}, func(s *Script) {
		s.Hear("*subscribe*")
		s.Say(`{"id":"1","result":{"extranonce1":"a4","extranonce2_size":2}}`)
		s.Hear("*authorize*")
		first := s.Offer(`{"id":2.0,"result":true}`, Edit(ClassicJob, `"j1"`, `"<\u00e9>"`, "704374636544", "18446744073709551613"))
		Same(s, "start", first.Nonces.Start, 1<<64-3)
		second := s.Offer(Edit(ClassicJob, `"j1"`, "17", "1787000000", "1787000001"))
		s.Submit(first, pow.Hit{Nonce: 1<<64 - 1})
		s.Hear(`*["address.rig1","<\u00e9>","0000","6a8374c0","ffffffffffffffff"]}`)
		s.Say(`{"method":"mining.set_extranonce","params":["b5",3]}`)
		s.Submit(second, pow.Hit{Nonce: 1})
		s.Hear(`*["address.rig1",17,"000000","6a8374c1","0000000000000001"]}`)
	})
}

func TestRuleFollowsNetworkAndHeight(t *testing.T) {
	seeds := `,"seed_a":"` + PrevHash + `","seed_b":"` + MerkleRoot + `"`
	small := episode.Toy()
	small.Layers = 1
	for _, test := range []struct {
		options stratum.Options
		jobs    map[string]string
	}{
		{stratum.Options{}, map[string]string{
			m31Job(60_999, ""):                       "transcript v1 n=512",
			m31Job(61_000, seeds):                    "product given n=512",
			m31Job(124_999, ""):                      "product v1 n=512",
			m31Job(125_000, seeds):                   "product v2 n=512",
			m31Job(130_499, ""):                      "product v2 n=512",
			m31Job(130_500, ""):                      "product v3 n=512",
			m31Job(184_999, `,"profile":"btx-live"`): "product v3 n=512",
			m31Job(185_000, ""):                      "episode (ENC-RC)",
			m31Job(5, `,"matmul_n":32,"devnet_rule":{"seeds":"v3","digest":"product"}`): "product v3 n=32",
		}},
		{stratum.Options{Network: " Testnet4"}, map[string]string{m31Job(200_000, ""): "product v3 n=256"}},
		{stratum.Options{Network: "regtest"}, map[string]string{m31Job(99, ""): "product v1 n=64", m31Job(101, ""): "episode 1×2 d=32"}},
		{stratum.Options{Network: "regtest", EpisodeHeight: 130, Shape: small},
			map[string]string{m31Job(129, ""): "product v1 n=64", m31Job(130, ""): "episode 1×1 d=32"}},
	} {
		PlayClassic(t, test.options, func(s *Script) {
			for job, want := range test.jobs {
				Same(s, job, s.Offer(job).Puzzle.String(), want)
			}
		})
	}
}

func TestSizesComeFromTheJobAndTheGateFromTheBlockTarget(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		usual := s.Offer(m31Job(150_000, "")).Puzzle.(m31.Puzzle)
		Same(s, "b, r and gate bits", [3]int{usual.B, usual.R, usual.GateBits}, [3]int{16, 8, 18})
		p := s.Offer(m31Job(150_000, `,"matmul_n":64,"matmul_b":8,"matmul_r":2,"epsilon_bits":8`)).Puzzle.(m31.Puzzle)
		Same(s, "n, b and r", [3]int{p.N(), p.B, p.R}, [3]int{64, 8, 2})
		Same(s, "gate limit", p.GateLimit().String(), "00ffff"+strings.Repeat("0", 58))
	})
}

func TestWrongDimensionIsOverruledWithOneWarning(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		want := s.Offer(ClassicJob).Puzzle
		for range 3 {
			Same(s, "puzzle", s.Offer(Edit(ClassicJob, "4096", "512")).Puzzle, want)
		}
		Same(s, "warnings", strings.Count(s.Logged.String(), "dimension 512"), 1)
	})
}

func TestJobThatCannotBeComputed(t *testing.T) {
	for line, phrase := range map[string]string{
		Edit(ClassicJob, `"parent_mtp":1786999500,`, ""):   "lacks parent_mtp",
		m31Job(196_000, `,"profile":"enc-rc-v46-coupled"`): "update btxminer",
		m31Job(196_000, `,"algo":"kheavyhash"`):            "update btxminer",
		m31Job(196_000, `,"algo":"btxv4-coupled"`):         "update btxminer",
		m31Job(196_000, `,"profile":"btx-live"`):           "check the network",
		m31Job(150_000, `,"matmul_n":4096`):                "check the network",
	} {
		PlayClassic(t, stratum.Options{}, func(s *Script) {
			job := s.Offer(ClassicJob)
			s.Spoil(line, phrase)
			s.Say(OnNewParent(line))
			if job.Live.Err() == nil || s.Idling == nil || !strings.Contains(s.Idling.Error(), phrase) {
				s.Errorf("on a new parent the source is idle for %v, want %q and the old job dead", s.Idling, phrase)
			}
			s.WantOutcome(s.Submit(job, pow.Hit{}), work.Expired)
			Same(s, "the next job's state", s.Offer(OnNewParent(ClassicJob)).Live.Err(), nil)
		})
	}
	PlayClassic(t, stratum.Options{Network: "regtest"}, func(s *Script) {
		s.Say(m31Job(100, ""))
		Same(s, "idle for a retired puzzle", strings.Contains(fmt.Sprint(s.Idling), "retired"), true)
	})
}

func TestBadClassicMessageKeepsTheJob(t *testing.T) {
	next := OnNewParent(ClassicJob)
	for line, phrase := range map[string]string{
		"\x00\xff{":                  "not stratum",
		`[1,2]`:                      "not stratum",
		`{"method":5}`:               "not stratum",
		next[:200]:                   "not stratum",
		`{"method":"mining.notify"}`: "job id is missing",
		next[:strings.Index(next, ",true")] + "]}":                "height is missing",
		Edit(next, `"j1"`, `"`+strings.Repeat("j", 300)+`"`):      "job id",
		Edit(next, "bb02", "bb"):                                  "merkle root",
		Edit(next, "1787000000", "4294967296"):                    "time",
		Edit(next, "1f00ffff", "ff00ffff"):                        "past 2^256",
		Edit(next, ShareTarget, strings.Repeat("0", 64)):          "target of zero",
		Edit(next, "704374636544", "18446744073709551616"):        "nonce64_start",
		Edit(next, "196000", "-1"):                                "height",
		m31Job(150_000, `,"matmul_n":1000000000`):                 "matrix size",
		m31Job(150_000, `,"matmul_n":66048`):                      "matrix size",
		m31Job(150_000, `,"matmul_n":32768`):                      "matrix size",
		m31Job(150_000, `,"matmul_b":0`):                          "block size",
		m31Job(150_000, `,"matmul_r":9999`):                       "noise rank",
		m31Job(150_000, `,"epsilon_bits":999`):                    "gate bits",
		m31Job(1, `,"matmul_n":2048,"matmul_b":1`):                "16 MiB",
		m31Job(1, `,"devnet_rule":{"seeds":"v3"}`):                "episode size",
		`{"method":"mining.set_extranonce","params":["",999999]}`: "extranonce2 size",
	} {
		PlayClassic(t, stratum.Options{}, func(s *Script) {
			s.Offer(ClassicJob)
			s.Spoil(line, phrase)
		})
	}
}

func TestCapabilityExchange(t *testing.T) {
	path, _ := os.Executable()
	program, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	hash := fmt.Sprintf("%x", sha256.Sum256(program))
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		s.Say(`{"id":null,"method":"mining.capability.req","params":["byron-pool/2",["matmul_nonce_seed_v2","time_travel"]]}`)
		s.Hear(`{"id":null,"method":"mining.capability.ack","params":["byron-pool/2",["matmul_nonce_seed_v2"],"` + hash + `"]}`)
		s.Say(`{"id":"c","method":"mining.capability.req","params":["p",[]]}`)
		s.Hear(`{"id":"c","method":"mining.capability.ack","params":["p",[],*`)
		s.Say(`{"id":null,"method":"mining.notify_incompatible","params":["solver not allowed"]}`)
		s.WantEnd("solver not allowed", true)
	})
}

func FuzzBTXPool(f *testing.F) {
	Fuzz(f, stratum.Options{Coin: stratum.BTX},
		[]string{ClassicSubscribed, Authorised, ClassicJob, `{"id":4,"method":"mining.capability.req","params":["p",["matmul_nonce_seed_v2"]]}`},
		[]string{ClassicSubscribed, Authorised, m31Job(150_000, `,"matmul_n":64,"matmul_b":8,"profile":"btx-live"`)},
		[]string{ClassicSubscribed, Authorised, m31Job(1, `,"devnet_rule":{"seeds":"v2","digest":"transcript"}`)},
		[]string{`{"id":1,"error":-32601}`, Authorised, loginJobLine})
}
