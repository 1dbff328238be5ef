package stratum

import (
	"time"

	"btxminer/internal/rules/work"
)

const (
	firstReport    = 15 * time.Second // the shortest window of a rate has filled by then
	reportInterval = time.Minute
)

func (c *connection) Report(report func(work.Metrics)) {
	c.report, c.nextReport = report, time.Now().Add(firstReport)
}

func (c *connection) reportIfDue() {
	if time.Now().Before(c.nextReport) {
		return
	}
	c.nextReport = time.Now().Add(reportInterval)
	if rig, able := c.feed.(work.Rig); able && c.authorised {
		if metrics, ours := rig.Metrics(); ours {
			metrics.Shares = c.shares.answered
			c.report(metrics)
		}
	}
}
