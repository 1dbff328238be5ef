package btxpool_test

import (
	"regexp"
	"testing"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum"
	. "btxminer/stratum/internal/poolscript"
)

var oneCard = work.Metrics{Kind: pow.Episode, Rate: new(1.4704), Backend: "cuda", GPUs: []work.GPU{{Watts: new(300.5)}}}

func TestMetricsAreReported(t *testing.T) {
	Play(t, stratum.Options{Coin: stratum.BTX, GPUs: []string{"Card"}, JobTimeout: time.Hour}, func(s *Script) {
		ids := regexp.MustCompile(`("session_id":"\w{32}").*("gpu_uuid":"[\w-]+")`).FindStringSubmatch(<-s.Heard)
		s.Submit(s.Offer(ClassicSubscribed, Authorised, ClassicJob), pow.Hit{})
		s.Hear("*authorize*")
		s.Hear("*submit*")
		s.Say(`{"id":3,"result":true}`)
		s.Measure(oneCard)
		time.Sleep(15 * time.Second)
		s.Hear(`{"method":"worker.report_metrics","params":[{` + ids[1] + `,"timestamp":946684815,"gpus":[{` + ids[2] +
			`,"power_w":300.5,"temp_c":null}],"solver_nps":1470,"shares_session_total":1,"wrapper_version":"1.0","solver_backend":"cuda"}]}`)
		s.Say(`{"id":null,"error":[20,"unknown method",null]}`)

		s.Measure(work.Metrics{Kind: pow.M31, Rate: new(50.0), GateRate: new(2e6)})
		time.Sleep(time.Minute)
		s.Hear(`*"gpus":[],"solver_nps":2000000,*`)
		s.Measure(work.Metrics{}) // another pool has the rig
		time.Sleep(time.Minute)
		s.HearNothing()
		s.WantRunning()
	})
}

func TestMetricsAreNotReported(t *testing.T) {
	silence := func(s *Script) {
		s.Measure(oneCard)
		time.Sleep(100 * time.Second)
		s.HearNothing()
	}
	PlayClassic(t, stratum.Options{NoReportMetrics: true}, silence)
	playLogin(t, silence)
}
