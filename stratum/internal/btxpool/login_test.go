package btxpool_test

import (
	"math"
	"strings"
	"testing"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum"
	. "btxminer/stratum/internal/poolscript"
)

const loginJobLine = `{"method":"job","params":{"jobId":"a1","height":150000,"nVersion":536870912,"prevHash":"` + PrevHash +
	`","merkleRoot":"` + MerkleRoot + `","nTime":1783000000,"nBits":"1d00ffff","matmulDim":512,"b":16,"r":8,"epsilonBits":18,` +
	`"parentMtp":1782999500,"shareTarget":"` + ShareTarget + `","noncePrefix":"5","nonceBits":40,"cleanJobs":true}}`

func playLogin(t *testing.T, scene func(s *Script)) {
	t.Helper()
	Play(t, stratum.Options{Coin: stratum.BTX, Dialect: "login"}, func(s *Script) {
		s.Hear(`{"id":1,"method":"login","params":{"address":"address","worker":"rig1","agent":"btxminer/1.0"}}`)
		s.Say(`{"id":1,"result":true,"error":null}`)
		scene(s)
	})
}

func TestLoginExchange(t *testing.T) {
	var classic pow.Puzzle
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		classic = s.Offer(Edit(m31Job(150_000, ""), "1787000000", "1783000000", "1f00ffff", "1d00ffff", "1786999500", "1782999500")).Puzzle
	})
	playLogin(t, func(s *Script) {
		job := s.Offer(loginJobLine)
		Same(s, "puzzle", job.Puzzle, classic)
		Same(s, "target", job.Target.String(), ShareTarget)
		Same(s, "nonces", job.Nonces, work.Nonces{First: 5 << 40, Start: 5 << 40, Last: 6<<40 - 1})
		verdict := s.Submit(job, pow.Hit{Nonce: 5<<40 + 7})
		s.Hear(`{"id":2,"method":"submit","params":{"jobId":"a1","nTime":1783000000,"nonce64":"5497558138887"}}`)
		s.Say(`{"id":2,"result":true,"error":null}`)
		s.WantOutcome(verdict, work.Accepted)
	})
}

func TestLoginJobsFillTheirGaps(t *testing.T) {
	playLogin(t, func(s *Script) {
		first := s.Offer(Edit(loginJobLine, ShareTarget, "00ff", `"nonceBits":40`, `"nonceBits":32`))
		Same(s, "short target", first.Target.String(), "00ff"+strings.Repeat("0", 60))
		sparse := Edit(loginJobLine, `"parentMtp":1782999500,"shareTarget":"`+ShareTarget+`",`, "", `,"nonceBits":40,"cleanJobs":true`, "")
		second := s.Offer(sparse)
		Same(s, "puzzle", second.Puzzle, first.Puzzle)
		Same(s, "target", second.Target, first.Target)
		Same(s, "nonces", second.Nonces, first.Nonces)
		s.Spoil(Edit(OnNewParent(sparse), "150000", "150001"), "share target is missing")

		next := Edit(OnNewParent(loginJobLine), "150000", "150001", `,"nonceBits":40`, "")
		s.Say(Edit(next, `"parentMtp":1782999500,`, ""))
		Same(s, "idle without the new parent's time", s.Idling != nil, true)
		Same(s, "first nonce", s.Offer(next).Nonces.First, 5<<40)
	})
}

func TestLoginNonceRange(t *testing.T) {
	playLogin(t, func(s *Script) {
		Same(s, "nonces", s.Offer(Edit(loginJobLine, `"5"`, `"0"`, `:40,`, `:64,`)).Nonces, work.AllNonces(0))
		Same(s, "last nonce", s.Offer(Edit(loginJobLine, `"5"`, `"16777215"`)).Nonces.Last, math.MaxUint64)
		s.Spoil(Edit(loginJobLine, `"5"`, `"16777216"`), "noncePrefix")
		s.Spoil(Edit(loginJobLine, `:40,`, `:65,`), "nonceBits")
		s.Spoil(Edit(loginJobLine, `:40,`, `:0,`), "nonceBits")
	})
}

func TestAMailAddressKeepsItsDots(t *testing.T) {
	for user, worker := range map[string]string{"pat.lee@example.org": "default", "pat.lee@example.org.shed": "shed"} {
		Play(t, stratum.Options{Coin: stratum.BTX, User: user}, func(s *Script) {
			s.Hear(`*"operator_label":"` + strings.TrimPrefix(worker, "default") + `"*`)
			s.Say(`{"id":1,"error":-32601}`)
			s.Hear(`*{"address":"pat.lee@example.org","worker":"` + worker + `",*`)
		})
	}
}
