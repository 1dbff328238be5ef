package stratum_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum"
	. "btxminer/stratum/internal/poolscript"
)

// The limits that the manual states.
const maxUnanswered, maxLine, warningsPerMinute = 16, 1 << 20, 5

func TestWorkSurvivesANewJobButNotANewParent(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		first := s.Offer(ClassicJob)
		second := s.Offer(Edit(ClassicJob, "j1", "j2", "bb02", "bb03"))
		Same(s, "Live of a clean job on the same parent", second.Live, first.Live)
		sent := s.Submit(first, pow.Hit{Nonce: 1})
		s.Hear(`*"j1"*`)

		s.Offer(OnNewParent(ClassicJob))
		Same(s, "the old parent's state", first.Live.Err(), context.Canceled)
		s.WantOutcome(s.Submit(second, pow.Hit{Nonce: 2}), work.Expired)
		s.HearNothing()
		s.Say(`{"id":3,"result":true}`)
		s.WantOutcome(sent, work.Accepted)
	})
}

func TestVerdicts(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		job, id := s.Offer(ClassicJob), uint64(2)
		for want, replies := range map[work.Outcome][]string{
			work.Accepted: {`"result":true`, `"result":true,"error":false`, `"result":{"status":"OK"},"error":null`,
				`"result":"ok"`, `"result":"OK","error":0`, `"result":"Accepted","error":[]`, `"result":"true","error":""`, `"result":[true]`, `"result":1`,
				`"result":"00bad0"`, `"result":{"accepted":true}`, `"result":null,"error":null`},
			work.Stale: {`"error":[21,"x",null]`, `"error":21`, `"error":{"code":"21"}`, `"error":"Job not found"`,
				`"result":true,"error":[-1,"invalid job id"]`, `"result":{"status":"stale"}`, `"result":"stale"`, `"result":false,"error":null,"reject-reason":"Stale"`},
			work.Duplicate: {`"error":[22]`, `"error":{"code":20,"message":"Duplicate share"}`, `"result":"duplicate"`},
			work.Invalid: {`"error":[23,"x"]`, `"result":false`, `"result":0`, `"result":{"error":"low difficulty"}`,
				`"result":"Low difficulty share"`, `"result":{"accepted":false}`, `"result":[false]`},
			work.Refused: {`"error":[20,"verifier busy"]`, `"error":[27,"seeds differ"]`, `"result":{"status":"rejected"}`, `"result":null`, `"error":{}`,
				`"result":"rejected"`, `"result":"not accepted"`},
		} {
			for _, reply := range replies {
				id++
				verdict := s.Submit(job, pow.Hit{Nonce: id})
				time.Sleep(time.Second)
				s.Say(fmt.Sprintf(`{"id":%d,%s}`, id, reply))
				got := <-verdict
				Same(s, reply, got.Outcome, want)
				Same(s, "latency", got.Latency, time.Second)
				Same(s, "advice to update", strings.Contains(got.Reason, "update"), strings.Contains(reply, "27"))
			}
		}
		s.WantRunning()
	})
}

func TestAPoolThatHasForgottenUsIsLeftAtItsFirstWord(t *testing.T) {
	for _, words := range []string{
		"didn't subscribe", "Not subscribed", "you haven’t subscribed yet", "Subscribe first", "not_subscribed", "subscription not found",
		"Unauthorized worker", "not authorised", "authorize first", "Login first", "not logged in", "Unauthenticated", "not authenticated",
		"login required", "need login", "must authenticate", "invalid session id", "Session expired", "worker not found", "unknown worker", "IP banned",
	} {
		for _, id := range []string{"3", "null"} {
			PlayClassic(t, stratum.Options{}, func(s *Script) {
				verdict := s.Submit(s.Offer(ClassicJob), pow.Hit{})
				s.Say(fmt.Sprintf(`{"id":%s,"result":null,"error":[-1,%q,null]}`, id, words))
				Same(s, words, (<-verdict).Outcome, work.Refused)
				Same(s, words+" ends with no credit", len(s.Ended) > 0 && errors.Is(<-s.Ended, work.ErrNoCredit), true)
			})
		}
	}
}

// mereShare meets ClassicJob's share target, and not its block target.
func mereShare(nonce uint64) pow.Hit { return pow.Hit{Nonce: nonce, Digest: pow.TargetFor(256)} }

func TestABlockPassesTheSharesThatWait(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		job := s.Offer(ClassicJob)
		for nonce := range uint64(11) {
			s.Submit(job, mereShare(nonce))
		}
		for range 8 {
			s.Hear("*submit*")
		}
		s.Submit(job, pow.Hit{Nonce: 0xb10c})
		s.Hear(`*b10c"*`)
		for nonce := range uint64(50) {
			s.Submit(job, pow.Hit{Nonce: 100 + nonce})
		}
		Same(s, "blocks and shares sent", 9+len(s.Heard), 32)
	})
}

func TestAtMostEightSharesArePending(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		job := s.Offer(ClassicJob)
		var verdicts []<-chan work.Verdict
		for nonce := range uint64(11) {
			verdicts = append(verdicts, s.Submit(job, mereShare(nonce)))
		}
		Same(s, "shares sent", len(s.Heard), 8)
		s.Say(`{"id":"10","error":[22,"duplicate"]}`, `{"id":3.0,"result":true}`)
		s.WantOutcome(verdicts[7], work.Duplicate)
		s.WantOutcome(verdicts[0], work.Accepted)
		Same(s, "shares sent", len(s.Heard), 10)

		s.HangUp()
		s.WantEnd("closed the connection", false)
		s.WantOutcome(verdicts[1], work.Unanswered)
		s.WantOutcome(verdicts[10], work.Expired)
		s.WantOutcome(s.Submit(job, pow.Hit{Nonce: 99}), work.Expired)
	})
}

func TestShareIsNotSentAgainUnderAnotherID(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		s.Submit(s.Offer(ClassicJob), pow.Hit{Nonce: 1})
		s.Hear("*submit*")
		s.WantOutcome(s.Submit(s.Offer(Edit(ClassicJob, "j1", "j2")), pow.Hit{Nonce: 1}), work.Duplicate)
		s.HearNothing()
	})
}

func TestStopping(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		job := s.Offer(ClassicJob)
		ctx, cancel := context.WithTimeout(s.Context(), time.Second)
		defer cancel()
		Same(s, "outcome when the miner cannot wait", job.Submit(ctx, pow.Hit{}).Outcome, work.Unanswered)
		s.Stop()
		s.WantEnd("context canceled", false)
	})
}

func TestJobDeadline(t *testing.T) {
	for setting, limit := range map[time.Duration]time.Duration{0: 2 * time.Minute, time.Hour: time.Hour} {
		PlayClassic(t, stratum.Options{JobTimeout: setting}, func(s *Script) {
			time.Sleep(limit - 1)
			s.Offer(ClassicJob)
			time.Sleep(limit - 1)
			s.Say(Difficulty("2"), `{"method":"mining.notify","params":[]}`) // neither is a job
			s.WantRunning()
			time.Sleep(time.Nanosecond)
			s.WantEnd("no job for "+limit.String(), false)
		})
	}
}

func TestReplyDeadline(t *testing.T) {
	m31Job := Edit(ClassicJob, "196000", "150000", "4096", "512")
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		verdict := s.Submit(s.Offer(m31Job), pow.Hit{})
		s.WantOutcome(verdict, work.Unanswered)
		s.WantEnd("silent for 30s", false)
	})
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		job := s.Offer(m31Job)
		for nonce := range uint64(maxUnanswered) {
			s.WantRunning()
			verdict := s.Submit(job, pow.Hit{Nonce: nonce})
			s.Offer(m31Job)
			s.WantOutcome(verdict, work.Unanswered)
		}
		Same(s, "shares sent", len(s.Heard), maxUnanswered)
		s.WantEnd("stopped answering", false)
	})
}

// keepAlive sends a job every 10 s for so long.
func keepAlive(s *Script, d time.Duration) {
	for range d / (10 * time.Second) {
		time.Sleep(10 * time.Second)
		s.Say(ClassicJob)
	}
}

func TestAnEpisodeWaitsForItsVerdict(t *testing.T) {
	for wait, pass := range map[time.Duration]func(*Script, time.Duration){
		time.Hour:       keepAlive,
		3 * time.Minute: func(_ *Script, d time.Duration) { time.Sleep(d) },
	} {
		PlayClassic(t, stratum.Options{}, func(s *Script) {
			verdict := s.Submit(s.Offer(ClassicJob), pow.Hit{})
			pass(s, wait)
			s.Say(`{"id":3,"result":true}`)
			Same(s, "latency", s.WantOutcome(verdict, work.Accepted).Latency, wait)
			s.WantRunning()
		})
	}
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		began := time.Now()
		s.WantOutcome(s.Submit(s.Offer(ClassicJob), pow.Hit{}), work.Unanswered)
		Same(s, "the wait on a dead link", time.Since(began), 4*time.Minute)
		s.WantEnd("no job", false)
	})
}

func TestSlowVerdictsHoldUpFewShares(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		job := s.Offer(ClassicJob)
		var verdicts []<-chan work.Verdict
		for nonce := range uint64(26) {
			verdicts = append(verdicts, s.Submit(job, mereShare(nonce)))
		}
		keepAlive(s, 5*time.Minute)
		Same(s, "shares sent", len(s.Heard), 24)
		s.Say(`{"id":4,"result":true}`)
		s.WantOutcome(verdicts[1], work.Accepted)
		keepAlive(s, 5*time.Minute)
		s.WantOutcome(verdicts[0], work.Unanswered) // to make room
		Same(s, "shares sent", len(s.Heard), 26)
		s.WantRunning()
	})
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		job := s.Offer(ClassicJob)
		for nonce := range uint64(maxUnanswered) {
			s.WantRunning()
			s.Submit(job, pow.Hit{Nonce: nonce})
			keepAlive(s, time.Minute)
		}
		s.WantEnd("stopped answering", false)
	})
}

func TestWriteDeadline(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		job := s.Offer(ClassicJob)
		_ = s.Conn.SetReadDeadline(time.Now())
		synctest.Wait()
		s.WantOutcome(s.Submit(job, pow.Hit{}), work.Expired)
		s.WantEnd("took no data for 10s", false)
	})
}

func TestLineLimit(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		s.Offer(ClassicJob + strings.Repeat(" ", maxLine-len(ClassicJob)))
		_, _ = io.WriteString(s.Conn, strings.Repeat(" ", maxLine+1)) // and no end to it
		s.WantEnd("over 1 MiB", false)
	})
}

func TestPoolTextIsTamedAndRationed(t *testing.T) {
	PlayClassic(t, stratum.Options{Password: "hunter22"}, func(s *Script) {
		job := s.Offer(Edit(ClassicJob, "j1", `\u001b[2J`))
		Same(s, "job id", job.ID, "\ufffd[2J")
		verdict := s.Submit(job, pow.Hit{})
		s.Say(`{"id":3,"error":"a\nb hunter22"}`)
		Same(s, "reason", (<-verdict).Reason, "a b ***")
		for range 100 {
			s.Say("hunter22" + strings.Repeat("?", 1000))
		}
		time.Sleep(time.Minute)
		s.Say("?")
		log := s.Logged.String()
		Same(s, "lines logged", strings.Count(log, "\n"), warningsPerMinute+1)
		if len(log) > 3000 || strings.Contains(log, "hunter22") || !strings.Contains(log, "skipped=95") {
			s.Errorf("the log is %s", log)
		}
	})
}

func TestFloodLeavesMemoryFlat(t *testing.T) {
	if testing.Short() {
		t.Skip("a leak shows only over many jobs")
	}
	const rounds = 10_000
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		id := uint64(2)
		flood := func(rounds int) (heap int) {
			for range rounds {
				id++
				verdict := s.Submit(s.Offer(Edit(ClassicJob, "00000000aa01", fmt.Sprintf("%012x", id))), pow.Hit{})
				<-s.Heard
				s.Say(fmt.Sprintf(`{"id":%d,"result":true}`, id))
				s.WantOutcome(verdict, work.Accepted)
			}
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			return int(stats.HeapAlloc)
		}
		// The memory of sent shares is bounded, and takes most of this allowance.
		if before := flood(1); flood(rounds)-before > 1<<20 {
			s.Errorf("%d jobs and shares left over 1 MiB behind", rounds)
		}
	})
}
