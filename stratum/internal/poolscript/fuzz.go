package poolscript

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode"

	"btxminer/internal/rules/pow"
	"btxminer/internal/testrig/testenv"
	"btxminer/stratum"
)

// Fuzz says a pool's lines, with a share after each, and checks all that leaves the client.
func Fuzz(f *testing.F, options stratum.Options, seeds ...[]string) {
	for _, seed := range seeds {
		for _, reply := range []string{`"result":true`, `"error":[23,"low",null]`, `"error":{"code":24}`, `"result":{"status":"stale"}`} {
			f.Add(strings.Join(seed, "\n") + "\n" + `{"id":3,` + reply + `}`)
		}
	}
	testenv.MinimiseBriefly(f)
	f.Fuzz(func(t *testing.T, lines string) {
		Play(t, options, func(s *Script) {
			for line := range strings.SplitSeq(lines, "\n") {
				if s.Say(line); len(s.Ended) > 0 {
					s.wantPrintable((<-s.Ended).Error())
					return
				}
				s.inspect()
			}
		})
	})
}

func (s *Script) inspect() {
	if s.Idling != nil {
		s.wantPrintable(s.Idling.Error())
	}
	if job := s.Current; job != nil {
		n := job.Nonces
		if err := job.Puzzle.Validate(); err != nil || job.Target == (pow.Number{}) || n.First > n.Start || n.Start > n.Last {
			s.Errorf("fed the job %+v: %v", job, err)
		}
		s.wantPrintable(job.ID)
		s.Submit(job, pow.Hit{Nonce: n.Last})
	}
	for len(s.Heard) > 0 {
		if line := <-s.Heard; !json.Valid([]byte(line)) {
			s.Errorf("sent %q, which is not one line of JSON", line)
		}
	}
}

func (s *Script) wantPrintable(text string) {
	if len(text) > 1000 || strings.ContainsFunc(text, unicode.IsControl) {
		s.Errorf("passed on the text %q", text)
	}
}
