package stratum

import (
	"time"

	"btxminer/internal/rules/work"
)

const (
	firstReport    = 15 * time.Second // the shortest window of a rate has filled by then
	reportInterval = time.Minute
)

func (s *session) Report(report func(work.Metrics)) {
	s.report, s.nextReport = report, time.Now().Add(firstReport)
}

func (s *session) reportIfDue() {
	if time.Now().Before(s.nextReport) {
		return
	}
	s.nextReport = time.Now().Add(reportInterval)
	if rig, able := s.feed.(work.Rig); able && s.authorised {
		if metrics, ours := rig.Metrics(); ours {
			metrics.Shares = s.shares.answered
			s.report(metrics)
		}
	}
}
