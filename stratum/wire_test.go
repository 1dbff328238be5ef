package stratum_test

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"btxminer/internal/base/logging"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum"
	. "btxminer/stratum/internal/poolscript"
)

// record returns the wire log of a scene, as the miner writes it.
func record(t *testing.T, options stratum.Options, asJSON bool, scene func(s *Script)) (text string) {
	lines := make(console, 100)
	log, err := logging.Open(logging.Options{Level: logging.LevelTrace, JSON: asJSON, Console: lines})
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	options.Log = log.Logger
	Play(t, options, scene)
	for log.Info("the end"); !strings.Contains(text, "the end"); {
		text += <-lines
	}
	return text
}

type console chan string

func (c console) Write(p []byte) (int, error) {
	c <- string(p)
	return len(p), nil
}

func TestTheWireLogHidesSecretsAndIsBounded(t *testing.T) {
	for _, password := range []string{`hun"ter22`, "zq"} {
		log := record(t, stratum.Options{Coin: stratum.BTX, URL: "stratum+tcp://me:" + password + "@pool.test:1?key9"}, false, func(s *Script) {
			s.Say(ClassicSubscribed, "\x1b[2J"+strings.Repeat(`"`, 100_000))
			if len(password) > 2 {
				s.Say(password, fmt.Sprintf(`{"id":2,"error":%q}`, password))
			}
		})
		if !strings.Contains(log, `[\"me\",\"***\"]`) || len(log) > 6000 || regexp.MustCompile("ter22|zq|key9|\x1b").MatchString(log) {
			t.Errorf("the log is\n%s", log)
		}
	}
}

func TestAWireLogReplays(t *testing.T) {
	for _, asJSON := range []bool{false, true} {
		var puzzle pow.Puzzle
		log := record(t, stratum.Options{Coin: stratum.BTX, URL: "[::1]:3333#xnsub"}, asJSON, func(s *Script) {
			s.HangUp()
			job := s.Offer(ClassicSubscribed, Authorised, ClassicJob, `{"id":9,"method":"mining.ping"}`)
			puzzle = job.Puzzle
			s.Submit(job, pow.Hit{Nonce: 1})
			s.Submit(job, pow.Hit{Nonce: 2})
			time.Sleep(90 * time.Second)
			s.Say(`{"id":5,"error":[21,"stale"]}`, `{"id":4,"result":"ok"}`, reconnect(`[]`))
			s.WantEnd("new connection", false)
			s.Run()
			s.Say(ClassicSubscribed, `{"id":2,"result":false}`)
		})
		got := Replay(t, stratum.Options{Coin: stratum.BTX}, "a line of another kind\n"+log)
		verdicts := []work.Verdict{{Outcome: work.Accepted, Latency: 90 * time.Second}, {Outcome: work.Stale, Reason: "stale (code 21)", Latency: 90 * time.Second}}
		if len(got.Jobs) != 1 || got.Jobs[0].Puzzle != puzzle || !slices.Equal(got.Verdicts, verdicts) ||
			len(got.Ends) != 2 || !errors.Is(got.Ends[0], work.Recall{}) || !errors.Is(got.Ends[1], work.ErrLogin) {
			t.Errorf("got %+v from\n%s", got, log)
		}
	}
}
