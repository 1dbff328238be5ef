package btxpool_test

import (
	"strings"
	"testing"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum"
	. "btxminer/stratum/internal/poolscript"
)

const (
	extendedSubscribe = `{"id":1,"method":"mining.subscribe","params":["btxminer/1.0",{*`
	incompatible      = `{"id":1,"error":[401,"capability missing",null]}`
)

func TestSubscribeErrorLeadsToLogin(t *testing.T) {
	for _, reply := range []string{
		`{"id":1,"error":{"code":-32601,"message":"Method not found"}}`,
		`{"id":1,"result":null,"error":[7,"no"]}`,
		`{"id":null,"error":"bad request"}`,
	} {
		Play(t, stratum.Options{Coin: stratum.BTX}, func(s *Script) {
			s.Hear(extendedSubscribe)
			s.Say(reply)
			s.Hear(`{"id":2,"method":"login",*`)
			s.Offer(Authorised, loginJobLine)
			Same(s, "connections", s.Connections, 1)
		})
		Play(t, stratum.Options{Coin: stratum.BTX, Dialect: "Classic"}, func(s *Script) {
			for _, opening := range []string{extendedSubscribe, PlainSubscribe} {
				s.Hear(opening)
				s.Say(reply)
			}
			s.WantEnd("refused mining.subscribe", false)
		})
	}
}

func TestLoginPoolThatHangsUpAfterItsError(t *testing.T) {
	Play(t, stratum.Options{Coin: stratum.BTX}, func(s *Script) {
		for range 2 {
			s.Say(`{"id":1,"error":[20,"unknown method"]}`)
			s.HangUp()
		}
		s.Offer(`{"id":1,"result":true}`, loginJobLine)
	})
}

func TestDetectionTellsABusyPoolFromAWrongUser(t *testing.T) {
	Play(t, stratum.Options{Coin: stratum.BTX}, func(s *Script) {
		s.Say(`{"id":1,"error":[20,"server busy"]}`)
		s.WantEnd("server busy", false)
	})
	Play(t, stratum.Options{Coin: stratum.BTX}, func(s *Script) {
		s.Say(`{"id":1,"error":-32601}`, `{"id":2,"error":"invalid address"}`)
		s.WantEnd("invalid address", true)
	})
}

func TestMissingCapabilityIsARefusal(t *testing.T) {
	Play(t, stratum.Options{Coin: stratum.BTX}, func(s *Script) {
		s.Hear(extendedSubscribe)
		s.Say(incompatible)
		s.HearNothing()
		s.WantEnd("capability missing", true)
	})
}

func TestHangUpLeadsToTheNextOpening(t *testing.T) {
	Play(t, stratum.Options{Coin: stratum.BTX}, func(s *Script) {
		for _, opening := range []string{extendedSubscribe, PlainSubscribe, `{"id":1,"method":"login",*`} {
			s.Hear(opening)
			s.HangUp()
		}
		s.WantEnd("handshake failed", false)
	})
	Play(t, stratum.Options{Coin: stratum.BTX}, func(s *Script) {
		s.HangUp()
		s.Offer(ClassicSubscribed, Authorised, ClassicJob)
	})
	Play(t, stratum.Options{Coin: stratum.BTX}, func(s *Script) {
		s.HangUp()
		s.Say(incompatible) // so the hang-up was chance, and no fault of the settings
		s.WantEnd("closed the connection", false)
	})
}

func TestJobsWaitForAuthorisation(t *testing.T) {
	for reply, settings := range map[string]bool{
		`{"id":2,"result":false,"error":null}`:                 true,
		`{"id":2,"error":[24,"bad password hunter22",null]}`:   true,
		`{"id":2,"error":{"code":20,"message":"server busy"}}`: false,
	} {
		Play(t, stratum.Options{Coin: stratum.BTX, Password: "hunter22"}, func(s *Script) {
			s.Say(ClassicSubscribed, ClassicJob, reply, ClassicJob)
			Same(s, "jobs", s.Jobs, 0)
			err := <-s.Ended
			Same(s, "password shown", strings.Contains(err.Error(), "hunter22"), false)
			s.Ended <- err
			s.WantEnd("refused", settings)
		})
	}
	Play(t, stratum.Options{Coin: stratum.BTX}, func(s *Script) {
		s.Say(ClassicSubscribed, ClassicJob, `{"id":2}`, Edit(ClassicJob, "j1", "j2"))
		Same(s, "jobs", s.Jobs, 0)
		Same(s, "the held job", s.Offer(Authorised).ID, "j2")
	})
}

func TestAnyYesAuthorises(t *testing.T) {
	for _, result := range []string{`"ok"`, `{"status":"OK"}`, `1`, `null`} {
		Play(t, stratum.Options{Coin: stratum.BTX}, func(s *Script) { s.Offer(ClassicSubscribed, Edit(Authorised, "true", result), ClassicJob) })
	}
}

func TestLostAuthorisationEndsTheRun(t *testing.T) {
	for _, refusal := range []string{
		`[24,"bad address"]`, `25`, `[21,"Unauthorized worker"]`, `"not authorized"`, `{"code":-1,"message":"authorize first"}`, `"login first"`,
		`"your IP is banned"`, `{"code":-1,"message":"Unauthenticated"}`,
	} {
		PlayClassic(t, stratum.Options{}, func(s *Script) {
			verdict := s.Submit(s.Offer(ClassicJob), pow.Hit{})
			s.Say(`{"id":3,"error":` + refusal + `}`)
			s.WantOutcome(verdict, work.Refused)
			s.WantEnd("withdrew its authorisation", false)
		})
	}
	PlayClassic(t, stratum.Options{}, func(s *Script) {
		s.Offer(ClassicJob)
		s.Say(`{"id":2,"result":false}`)
		s.WantEnd("withdrew its authorisation", false)
	})
}

func TestHandshakeDeadlineIgnoresJobs(t *testing.T) {
	Play(t, stratum.Options{Coin: stratum.BTX}, func(s *Script) {
		time.Sleep(14 * time.Second)
		s.Say(ClassicSubscribed, ClassicJob)
		s.WantRunning()
		time.Sleep(time.Second)
		s.WantEnd("no authorisation within 15s; it answered all but the login, so check -u", false)
	})
}
