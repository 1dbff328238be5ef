package ergopool_test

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
	ergoSubscribed = `{"id":1,"result":[[["mining.set_difficulty","s1"],["mining.notify","s1"]],"00a7",6],"error":null}`
	ergoB          = "452312848583266388373324160190187140051835877600158453279131187530910662656" // 2^248
	twoTo256       = "115792089237316195423570985008687907853269984665640564039457584007913129639936"
	ergoJobLine    = `{"id":null,"method":"mining.notify","params":["1f",1900000,` +
		`"1cbf342ce940ddcafb0c38d0357ff4308363df81aff86aff1005f0d533397863","","",4,"` + ergoB + `","",true]}`
)

// ones returns the number whose hex digits are the given ones and then all f.
func ones(digits string) string { return digits + strings.Repeat("f", 64-len(digits)) }

func playErgo(t *testing.T, options stratum.Options, scene func(s *Script)) {
	t.Helper()
	options.Coin = stratum.Ergo
	Play(t, options, func(s *Script) {
		s.Hear(PlainSubscribe)
		s.Say(ergoSubscribed)
		s.Hear(`{"id":2,"method":"mining.authorize","params":["address.rig1","x"]}`)
		scene(s)
	})
}

func TestErgoExchange(t *testing.T) {
	playErgo(t, stratum.Options{}, func(s *Script) {
		job := s.Offer(Authorised, Difficulty("1"), ergoJobLine)
		Same(s, "height", job.Height, 1900000)
		Same(s, "target, which is b - 1", job.Target.String(), ones("00"))
		Same(s, "nonces", job.Nonces, work.Nonces{First: 0xa7 << 48, Start: 0xa7 << 48, Last: 0xa8<<48 - 1})
		verdict := s.Submit(job, s.Solve(job, 0x00a700000000001c))
		s.Hear(`{"id":3,"method":"mining.submit","params":["address.rig1","1f","00000000001c","undefined","00a700000000001c"]}`)
		s.Say(`{"id":3,"result":true}`)
		s.WantOutcome(verdict, work.Accepted)
	})
}

func TestErgoServerOddities(t *testing.T) {
	Play(t, stratum.Options{Coin: stratum.Ergo}, func(s *Script) {
		s.Say(`{"id":1,"result":[null,"01020304",4]}`, Difficulty("1"), ergoJobLine)
		Same(s, "jobs before authorisation", s.Jobs, 0)
		want := s.Offer(Authorised)
		Same(s, "nonces", want.Nonces, work.Nonces{First: 0x01020304 << 32, Start: 0x01020304 << 32, Last: 0x01020305<<32 - 1})
		got := s.Offer(Edit(ergoJobLine, "1900000", `"1900000"`, `,4,`, `,"00000004",`, `"`+ergoB+`"`, ergoB))
		Same(s, "puzzle", got.Puzzle, want.Puzzle)
		Same(s, "target", got.Target, want.Target)
		for _, b := range []string{twoTo256, twoTo256[:77] + "7", twoTo256 + "0", strings.Repeat("9", 1<<19)} {
			Same(s, "the easiest target", s.Offer(Edit(ergoJobLine, ergoB, b)).Target, pow.Max())
		}
		time.Sleep(9 * time.Minute) // a slow block
		s.WantRunning()
	})
	Play(t, stratum.Options{Coin: stratum.Ergo}, func(s *Script) {
		s.Say(`{"id":1,"result":true}`)
		s.WantEnd("extranonce is missing", false)
	})
}

func TestErgoExtranonceChanges(t *testing.T) {
	playErgo(t, stratum.Options{}, func(s *Script) {
		old := s.Offer(Authorised, ergoJobLine)
		job := s.Offer(`{"method":"mining.set_extranonce","params":["b8",7]}`)
		Same(s, "first nonce", job.Nonces.First, 0xb8<<56)
		s.WantOutcome(s.Submit(old, pow.Hit{Nonce: old.Nonces.First}), work.Expired)
		s.Submit(job, pow.Hit{Nonce: 0xb8<<56 + 1})
		s.Hear(`*"00000000000001","undefined","b800000000000001"]}`)
	})
}

func TestErgoDifficultyMultipliesIfAsked(t *testing.T) {
	playErgo(t, stratum.Options{}, func(s *Script) {
		Same(s, "target", s.Offer(Authorised, Difficulty("4294967296"), ergoJobLine).Target.String(), ones("00"))
	})
	playErgo(t, stratum.Options{MultiplyDifficulty: true}, func(s *Script) {
		job := s.Offer(Authorised, Difficulty("16"), ergoJobLine)
		Same(s, "target", job.Target.String(), ones("0"))
		Same(s, "block target", job.BlockTarget.String(), ones("00"))
		Same(s, "target at 0", s.Offer(Difficulty("0")).Target.String(), ones("00"))
		Same(s, "target at 1.5", s.Offer(Difficulty("1.5")).Target.String(), ones("017"))
		Same(s, "target at 1e9", s.Offer(Difficulty("1e9")).Target, pow.Max())
	})
}

// networkB is the order of secp256k1 over the difficulty of nBits 0x07058000.
const networkB = "74795661696418456461589508298061386589845036470191081165062135"

func TestErgoMultiplierIsWorkedOut(t *testing.T) {
	job := Edit(ergoJobLine, ergoB, networkB)
	ease := func(job *work.Job) float64 { return math.Round(0x058000 << 32 / job.Target.Tries()) }
	for difficulty, want := range map[string]float64{"20": 20, "1": 1, "0": 1, "360448": 1, "1548112371908608": 1} {
		playErgo(t, stratum.Options{}, func(s *Script) {
			Same(s, "the multiplier at "+difficulty, ease(s.Offer(Authorised, Difficulty(difficulty), job)), want)
			Same(s, "a warning", strings.Contains(s.Logged.String(), "WARN"), false)
		})
	}
	for first, want := range map[string]float64{`"result":true`: 20, `"error":[23,"low"]`: 1} {
		playErgo(t, stratum.Options{}, func(s *Script) {
			job := s.Offer(Authorised, job, Difficulty("20"))
			for i, reply := range []string{first, `"error":23`, `"error":23`, `"error":23`} {
				s.Submit(job, pow.Hit{Nonce: uint64(i), Digest: job.Target})
				s.Say(fmt.Sprintf(`{"id":%d,%s}`, 3+i, reply))
			}
			Same(s, "the multiplier after "+first, ease(s.Current), want)
		})
	}
	playErgo(t, stratum.Options{}, func(s *Script) {
		Same(s, "an unknown target", s.Offer(Authorised, Difficulty("20"), ergoJobLine, ergoJobLine).Target.String(), ones("00"))
		Same(s, "warnings", strings.Count(s.Logged.String(), "--multiply-difficulty"), 1)
	})
}

func TestErgoCleanJobVoidsSharesButNotTheTable(t *testing.T) {
	playErgo(t, stratum.Options{}, func(s *Script) {
		first := s.Offer(Authorised, ergoJobLine)
		s.Offer(Edit(ergoJobLine, "1cbf", "2cbf", "true", "false"))
		s.Submit(first, pow.Hit{Nonce: 1})
		s.Hear("*submit*")
		s.Offer(Edit(ergoJobLine, "1cbf", "3cbf"))
		s.WantOutcome(s.Submit(first, pow.Hit{Nonce: 2}), work.Expired)
		Same(s, "live at the same height", first.Live.Err() == nil, true)
		s.Offer(Edit(ergoJobLine, "1900000", "1900001", "true", "false"))
		Same(s, "live at the next height", first.Live.Err() == nil, false)
	})
}

func TestBadErgoMessageKeepsTheJob(t *testing.T) {
	for line, phrase := range map[string]string{
		Edit(ergoJobLine, "1900000", "4000000000"): "absurd",
		Edit(ergoJobLine, "1900000", "4296867296"): "height",
		Edit(ergoJobLine, ergoB, "-"+twoTo256):     `13129639936\": want`,
		Edit(ergoJobLine, ergoB, "0"):              "target b",
		Edit(ergoJobLine, `"`+ergoB+`"`, "4.5e74"): "target b",
		Edit(ergoJobLine, "1cbf", ""):              "msg",
	} {
		playErgo(t, stratum.Options{}, func(s *Script) {
			s.Offer(Authorised, ergoJobLine)
			s.Spoil(line, phrase)
		})
	}
}

func FuzzErgoPool(f *testing.F) {
	Fuzz(f, stratum.Options{Coin: stratum.Ergo, MultiplyDifficulty: true},
		[]string{ergoSubscribed, Authorised, ergoJobLine, Difficulty("2.5"), `{"method":"mining.set_extranonce","params":["b8",7]}`})
}
