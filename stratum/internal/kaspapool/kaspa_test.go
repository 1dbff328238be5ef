package kaspapool_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum"
	. "btxminer/stratum/internal/poolscript"
)

const (
	kaspaSubscribed = `{"id":1,"result":[true,"EthereumStratum/1.0.0"],"error":null}`
	kaspaExtranonce = `{"id":null,"jsonrpc":"2.0","method":"mining.set_extranonce","params":["00a7"]}`
	kaspaWords      = "9914466456690275968,11654569296841271138,10213689236705286492,8258335489640744162"
	kaspaJob        = `{"id":7,"jsonrpc":"2.0","method":"mining.notify","params":["7",[` + kaspaWords + `],1790000000123]}`
	kaspaLongJob    = `{"method":"mining.notify","params":["7","80b68c98b642978962e765e40659bda15c990c103f50be8de2c409905f809b727b6c50c4a0010000"]}`
)

func nthKaspaJob(n int) string { return Edit(kaspaJob, "9914466456690275968", fmt.Sprint(n)) }

// playKaspa starts a scene before the pool has said anything.
func playKaspa(t *testing.T, scene func(s *Script)) {
	t.Helper()
	Play(t, stratum.Options{Coin: stratum.Kaspa}, func(s *Script) {
		s.Hear(PlainSubscribe)
		s.Hear(`{"id":2,"method":"mining.authorize","params":["address.rig1","x"]}`)
		scene(s)
	})
}

func TestKaspaExchangeInBothFormats(t *testing.T) {
	for _, line := range []string{kaspaJob, kaspaLongJob} {
		playKaspa(t, func(s *Script) {
			job := s.Offer(kaspaSubscribed, Authorised, kaspaExtranonce, Difficulty("0.0000152587890625"), line)
			hit := s.Solve(job, 0x00a70000000092ab)
			Same(s, "digest", hit.Digest.String(), "0000f0af2cd9bfb3d733aa0a9fc588114e02a71633ea9b07774ae455e8beb95b") // kaspad 0.12.20
			verdict := s.Submit(job, hit)
			s.Hear(`{"id":3,"method":"mining.submit","params":["address.rig1","7","00a70000000092ab"]}`)
			s.Offer(Edit(nthKaspaJob(1), `"id":7`, `"id":3`))
			Same(s, "verdicts after a job with the share's id", len(verdict), 0)
			s.Say(`{"id":3,"result":true,"error":null}`)
			s.WantOutcome(verdict, work.Accepted)
		})
	}
}

func TestKaspaExtranonceForms(t *testing.T) {
	a7 := work.Nonces{First: 0xa7 << 48, Start: 0xa7 << 48, Last: 0xa8<<48 - 1}
	for name, lines := range map[string][]string{
		"after authorising":    {kaspaSubscribed, Authorised, kaspaExtranonce, kaspaJob},
		"with the free bytes":  {kaspaSubscribed, Authorised, Edit(kaspaExtranonce, `"00a7"`, `"00a7",6`), kaspaJob},
		"without mining.":      {`{"id":1,"result":[true,"KaspaStratum/1.0.0"]}`, `{"method":"set_extranonce","params":["00a7",6]}`, Authorised, kaspaJob},
		"instead of a result":  {`{"id":1,"method":"set_extranonce","params":["00a7",6]}`, Authorised, kaspaJob},
		"in the result":        {`{"id":1,"result":[null,"00a7",6]}`, Authorised, kaspaJob},
		"after the job":        {kaspaSubscribed, Authorised, kaspaJob, kaspaExtranonce},
		"replies out of order": {Authorised, kaspaJob, `{"id":1,"result":[null,"00A7",6]}`},
	} {
		playKaspa(t, func(s *Script) { Same(s, name, s.Offer(lines...).Nonces, a7) })
	}
	playKaspa(t, func(s *Script) {
		free := s.Offer(kaspaSubscribed, Authorised, kaspaJob).Nonces
		if free.First != 0 || free.Last != math.MaxUint64 || free.Start == 0 {
			s.Errorf("with no extranonce the nonces are %+v, want all from a random start", free)
		}
		Same(s, "one byte", s.Offer(Edit(kaspaExtranonce, "00a7", "ff")).Nonces, work.Nonces{First: 0xff << 56, Start: 0xff << 56, Last: math.MaxUint64})
		Same(s, "three bytes", s.Offer(Edit(kaspaExtranonce, "00a7", "000000")).Nonces, work.Nonces{Last: 1<<40 - 1})
		Same(s, "none again", s.Offer(Edit(kaspaExtranonce, "00a7", "")).Nonces.Last, math.MaxUint64)
	})
}

func TestKaspaDifficultyAppliesAtOnce(t *testing.T) {
	playKaspa(t, func(s *Script) {
		first := s.Offer(Authorised, kaspaJob)
		for _, test := range [][2]string{
			{"512", "00000000007fff8"}, {`"1"`, "00000000ffff"}, {"1.52587890625e-5", "0000ffff"}, {"1e-300", pow.Max().String()},
		} {
			job := s.Offer(Difficulty(test[0]))
			Same(s, "target at "+test[0], job.Target.String(), test[1]+strings.Repeat("0", 64-len(test[1])))
			Same(s, "puzzle", job.Puzzle, first.Puzzle)
			Same(s, "the first job's state", first.Live.Err(), nil)
		}
		verdict := s.Submit(s.Current, pow.Hit{Digest: pow.TargetFor(2)})
		s.Say(Difficulty("1"), `{"id":3,"error":[23,"low difficulty",null]}`)
		s.WantOutcome(verdict, work.Stale)
	})
}

func TestKaspaMovesOnAtOnceButStillSendsShares(t *testing.T) {
	playKaspa(t, func(s *Script) {
		first := s.Offer(Authorised, kaspaJob)
		for n := range 31 {
			s.Offer(nthKaspaJob(n))
			Same(s, "the first job is live", first.Live.Err() == nil, false)
		}
		s.Submit(first, pow.Hit{Nonce: 1})
		s.Hear(`*"7","0000000000000001"]}`)
		s.Offer(nthKaspaJob(99))
		s.WantOutcome(s.Submit(first, pow.Hit{Nonce: 2}), work.Expired)
		s.HearNothing()
	})
}

func TestKaspaBridgeOddities(t *testing.T) {
	playKaspa(t, func(s *Script) {
		s.HangUp()
		s.WantEnd("check the address", false)
	})
	playKaspa(t, func(s *Script) {
		s.Say(kaspaSubscribed)
		s.HangUp()
		s.WantEnd("check -u", false)
	})
	playKaspa(t, func(s *Script) {
		job := s.Offer(Authorised, kaspaJob)
		answeredTwice, unanswered := s.Submit(job, pow.Hit{Nonce: 1}), s.Submit(job, pow.Hit{Nonce: 2})
		s.Say(`{"id":3,"error":[20,"unknown problem",null]}`, `{"id":3,"result":true}`)
		s.WantOutcome(answeredTwice, work.Refused)
		s.WantOutcome(unanswered, work.Unanswered)
		s.WantRunning()
	})
	Play(t, stratum.Options{Coin: stratum.Kaspa, User: strings.Repeat("a", 69) + "." + strings.Repeat("w", 64)}, func(s *Script) {
		s.Hear("*subscribe*")
		s.Hear("*authorize*")
		job := s.Offer(Authorised, kaspaJob)
		for nonce := range uint64(20) {
			s.Submit(job, pow.Hit{Nonce: nonce})
		}
		time.Sleep(time.Second)
		if burst := len(s.Heard) * len(<-s.Heard+"\n"); burst > 1024 {
			s.Errorf("a burst of %d bytes is more than the bridge reads at once", burst)
		}
	})
}

func TestBadKaspaMessageKeepsTheJob(t *testing.T) {
	for line, phrase := range map[string]string{
		Edit(kaspaJob, kaspaWords, "0,0,0,0"):                         "all-zero",
		Edit(kaspaJob, kaspaWords, "1,2,3"):                           "header word is missing",
		Edit(kaspaJob, kaspaWords, "1,2,3,4,5"):                       "4 words",
		Edit(kaspaJob, "9914466456690275968", "9.914466456690276e18"): "header word",
		Edit(kaspaJob, ",1790000000123", ""):                          "timestamp is missing",
		Edit(kaspaLongJob, "80b6", ""):                                "80 hex digits",
		Edit(kaspaExtranonce, "00a7", "00112233445566aa"):             "extranonce",
		Edit(kaspaExtranonce, "00a7", "zz"):                           "extranonce",
		Difficulty("0"):                                               "difficulty",
		Difficulty("-1"):                                              "difficulty",
		Difficulty("1e300"):                                           "difficulty",
		Difficulty("1e999999999"):                                     "difficulty",
		Difficulty(`"NaN"`):                                           "difficulty",
	} {
		playKaspa(t, func(s *Script) {
			good := s.Offer(Authorised, kaspaJob)
			s.Spoil(line, phrase)
			Same(s, "puzzle after a new difficulty", s.Offer(Difficulty("2")).Puzzle, good.Puzzle)
		})
	}
}

func FuzzKaspaPool(f *testing.F) {
	Fuzz(f, stratum.Options{Coin: stratum.Kaspa},
		[]string{kaspaSubscribed, Authorised, kaspaExtranonce, kaspaJob, Difficulty("1e-8")},
		[]string{`{"id":1,"result":[null,"00a7",6]}`, kaspaLongJob, Authorised})
}
