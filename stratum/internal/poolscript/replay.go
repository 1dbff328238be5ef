package poolscript

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum"
	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/loose"
)

// An Exchange is what the client made of a replayed log.
type Exchange struct {
	Jobs     []*work.Job
	Verdicts []work.Verdict // in the order of the shares
	Ends     []error        // of each run but one that the log leaves running
	Log      string
}

// Replay plays the first pool of a wire log, as --log-level trace writes it in
// either format, at the log's pace on a fake clock. It submits the logged shares,
// and fails if the client sends other requests than it did then.
func Replay(t *testing.T, options stratum.Options, log string) (exchange Exchange) {
	t.Helper()
	events := parseLog(log)
	if len(events) == 0 {
		t.Fatal("the log has no connection at the level trace")
	}
	logged, err := url.Parse(events[0].Source)
	if err != nil {
		t.Fatal(err)
	}
	options.URL = net.JoinHostPort(logged.Hostname(), cmp.Or(logged.Port(), "443")) // the lines are played without TLS or WebSocket
	if strings.Contains(log, "mining.extranonce.subscribe") {
		options.URL += "#xnsub"
	}
	Play(t, options, func(s *Script) {
		r := replay{Script: s, exchange: &exchange}
		for i, e := range events[1:] {
			time.Sleep(e.Time.Sub(events[i].Time))
			r.play(e)
		}
		s.Stop()
		if err := <-s.Ended; !errors.Is(err, context.Canceled) {
			exchange.Ends = append(exchange.Ends, err)
		}
		for _, verdict := range r.verdicts {
			exchange.Verdicts = append(exchange.Verdicts, <-verdict)
		}
		exchange.Log = s.Logged.String()
	})
	return exchange
}

type event struct {
	Time                     time.Time
	Level, Msg, Line, Source string
}

var tidyEvent = regexp.MustCompile(`(\S+ \S+) (TRACE) (.*?)  (?:line=("(?:\\.|[^"])*"|\S+) )?source=(\S+)`)

// parseLog starts at the first connection, and keeps to its source.
func parseLog(log string) (events []event) {
	for line := range strings.Lines(log) {
		var e event
		if parts := tidyEvent.FindStringSubmatch(line); parts == nil {
			_ = json.Unmarshal([]byte(line), &e) // any other line has no level
		} else {
			e = event{Level: parts[2], Msg: parts[3], Line: parts[4], Source: parts[5]}
			e.Time, _ = time.Parse(time.DateTime, parts[1])
			for _, value := range []*string{&e.Line, &e.Source} {
				if bare, err := strconv.Unquote(*value); err == nil {
					*value = bare
				}
			}
		}
		if e.Level == "TRACE" && (len(events) == 0 && e.Msg == "connected" || len(events) > 0 && e.Source == events[0].Source) {
			events = append(events, e)
		}
	}
	return events
}

type replay struct {
	*Script
	exchange *Exchange
	verdicts []<-chan work.Verdict
	replayed int // connections after the first
}

func (r *replay) play(e event) {
	synctest.Wait()
	switch e.Msg {
	case "connected":
		if r.replayed++; r.Connections == r.replayed { // the client has not moved on by itself
			r.Stop()
			r.exchange.Ends = append(r.exchange.Ends, <-r.Ended)
			r.Run()
		}
	case "lost the connection":
		r.HangUp()
	case "received":
		before := r.Jobs
		if r.Say(e.Line); r.Jobs > before && r.Current != nil {
			r.exchange.Jobs = append(r.exchange.Jobs, r.Current)
		}
	case "sent":
		r.expect(e.Line)
	}
}

func (r *replay) expect(line string) {
	var m dialect.Message
	if err := json.Unmarshal([]byte(line), &m); err != nil {
		r.Fatalf("the log has a damaged line: %s", line)
	}
	switch m.Method {
	case "worker.report_metrics": // there is no rig to report on
	case "":
		r.Hear(`{"id":` + string(m.ID) + `,"result":*`)
	case "mining.submit", "submit":
		r.resubmit(m.Params)
		fallthrough
	default:
		r.Hear(`{"id":` + string(m.ID) + `,"method":"` + m.Method + `",*`)
	}
}

// resubmit finds a share's job and nonce in any dialect's parameters.
func (r *replay) resubmit(params loose.Value) {
	var share struct{ JobID, Nonce64 loose.Value }
	if list := params.Elements(); !loose.Decode(params, &share) {
		share.JobID, share.Nonce64 = list[1], loose.Encode("0x"+list[4].Or(list[2]).Text())
	}
	nonce, _ := share.Nonce64.Integer()
	for _, job := range slices.Backward(r.exchange.Jobs) {
		if job.ID == share.JobID.Text() {
			r.verdicts = append(r.verdicts, r.Submit(job, pow.Hit{Nonce: nonce, Digest: job.Target}))
			return
		}
	}
	r.Fatalf("the client made no job of %s, for which the log has a share", share.JobID)
}
