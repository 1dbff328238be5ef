package stratum_test

import (
	"strings"
	"testing"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum"
	. "btxminer/stratum/internal/poolscript"
)

func reconnect(params string) string {
	return `{"id":null,"method":"client.reconnect","params":` + params + `}`
}

func TestReconnectToTheSamePool(t *testing.T) {
	for line, wait := range map[string]time.Duration{
		reconnect(`[]`):                      0,
		reconnect(`null`):                    0,
		reconnect(`["",0,0]`):                0,
		reconnect(`["POOL.test.","3333",7]`): 7 * time.Second,
		reconnect(`["pool.test:3333"]`):      0,
		reconnect(`[null,3333,1000000]`):     time.Minute,
		`{"method":"mining.bye"}`:            0,
	} {
		PlayClassic(t, stratum.Options{}, func(s *Script) {
			s.Say(ClassicJob, line)
			Same(s, line, <-s.Ended, error(work.Recall{Wait: wait}))
		})
	}
}

func TestReconnectWaitsForVerdictsAndItsTurn(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		verdict := s.Submit(s.Offer(ClassicJob), pow.Hit{})
		s.Say(reconnect(`[]`))
		s.Say(`{"id":3,"result":true}`)
		s.WantOutcome(verdict, work.Accepted)
		s.WantEnd("new connection", false)

		s.Run()
		job := s.Offer(ClassicSubscribed, Authorised, ClassicJob, reconnect(`[]`))
		time.Sleep(30*time.Second - 1)
		Same(s, "the job meanwhile", job.Live.Err(), nil)
		time.Sleep(time.Nanosecond)
		s.WantEnd("new connection", false)
	})
}

func TestAnotherAddressIsNamedAndNotFollowed(t *testing.T) {
	for params, address := range map[string]string{
		`["elsewhere.test",3333,0]`: "elsewhere.test:3333", `["pool.test",4444]`: "pool.test:4444", `["elsewhere.test:1"]`: "elsewhere.test:1",
	} {
		PlayClassic(t, stratum.Options{}, func(s *Script) {
			s.Offer(ClassicJob)
			s.Spoil(reconnect(params), address)
			time.Sleep(time.Minute)
			s.WantRunning()
		})
	}
}

func TestSmallTalk(t *testing.T) {
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		s.Say(`{"id":"v","method":"client.get_version","params":[]}`, `{"method":"mining.ping"}`, `{"id":0,"method":"mining.ping"}`)
		s.Hear(`{"id":"v","result":"btxminer/1.0","error":null}`)
		s.Hear(`{"id":0,"result":"pong","error":null}`)
		for range 100 {
			s.Say(`{"id":null,"method":"client.show_message","params":["closing\non Monday"]}`)
		}
		Same(s, "messages logged", strings.Count(s.Logged.String(), "closing on Monday"), warningsPerMinute)
	})
}

func TestExtranonceSubscription(t *testing.T) {
	for _, suffix := range []string{"#xnsub", "/#xnsub", "#skipcbcheck#XNSUB"} {
		PlayClassic(t, stratum.Options{URL: "pool.test:3333" + suffix}, func(s *Script) {
			s.Hear(`{"id":3,"method":"mining.extranonce.subscribe","params":[]}`)
			s.Offer(`{"id":3,"error":[24,"unauthorized method",null]}`, ClassicJob)
			s.WantRunning()
		})
	}
}
