package node

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"btxminer/internal/rules/work"
)

// A Severity says what a Trouble means for mining.
type Severity int

// The severities, from the least.
const (
	Advisory Severity = iota // a warning
	Grave                    // a warning, and a reason to prefer another source
	Unfit                    // blocks would be worthless, so nothing is mined
)

// A Trouble is something wrong with a node. Its reason stays the same while it
// lasts, so that it is reported once.
type Trouble struct {
	Severity Severity
	Reason   string // safe to print
}

// The troubles that the nodes of several coins can have.
var (
	Syncing = Trouble{Unfit, "the node is still syncing"}
	NoPeers = Trouble{Grave, "the node has no peers, so its blocks reach nobody"}
)

// OldTip is the trouble of a best block that is older than the limit.
func OldTip(limit time.Duration) Trouble {
	return Trouble{Grave, fmt.Sprintf("the node's best block is over %.0f minutes old: it may have split from the network", limit.Minutes())}
}

// Health is what is known of a node. Its texts are safe to print, and empty if unknown.
type Health struct {
	Version, Chain string
	Height         uint64
	Peers          int           // negative if unknown
	TipTime        time.Time     // by the node's clock; zero if unknown
	Skew           time.Duration // see Skew
	Troubles       []Trouble
}

// Skew returns how far this machine's clock is ahead of a node's that has just
// been read. It is rounded, so that a slow answer changes nothing.
func Skew(nodesClock time.Time) time.Duration { return time.Since(nodesClock).Round(10 * time.Second) }

// TipAge goes by the node's own clock. It is zero if unknown.
func (h Health) TipAge() time.Duration {
	if h.TipTime.IsZero() {
		return 0
	}
	return time.Since(h.TipTime.Add(h.Skew))
}

func (h Health) warning() (text string, worst Severity) {
	const maxSkew = 5 * time.Minute
	var reasons []string
	for _, trouble := range h.Troubles {
		reasons, worst = append(reasons, trouble.Reason), max(worst, trouble.Severity)
	}
	if h.Skew > maxSkew {
		reasons = append(reasons, "this rig's clock is ahead of the node's: check the time on both")
	} else if h.Skew < -maxSkew {
		reasons = append(reasons, "this rig's clock is behind the node's: check the time on both")
	}
	return strings.Join(reasons, "; "), worst
}

// Assess passes on what has changed in the node's health, and reports whether
// its work is worth mining. If not, the feed is left idle.
func (f *Feed) Assess(h Health) bool {
	for _, report := range f.whenWorking {
		report()
	}
	warning, worst := h.warning()
	status := work.NodeStatus{Version: h.Version, Peers: h.Peers, Warning: warning}
	if !h.TipTime.IsZero() {
		status.TipTime = h.TipTime.Add(h.Skew)
	}
	if f.status == nil || f.status.Warning != warning {
		f.logHealth(h, warning)
	}
	if feed, ok := f.feed.(work.NodeFeed); ok && (f.status == nil || *f.status != status) {
		feed.Node(status)
	}
	f.status = &status
	if worst == Unfit || worst == Grave && f.RequireHealthy {
		f.Idle(errors.New(warning))
		return false
	}
	return true
}

func (f *Feed) logHealth(h Health, warning string) {
	log := f.Log
	if h.Version != "" {
		log = log.With("version", h.Version)
	}
	if h.Chain != "" {
		log = log.With("chain", h.Chain)
	}
	if log = log.With("height", h.Height); !h.TipTime.IsZero() {
		log = log.With("tip_age", h.TipAge().Round(time.Second))
	}
	if h.Peers >= 0 {
		log = log.With("peers", h.Peers)
	}
	if h.Skew.Abs() >= time.Minute {
		log = log.With("rig_clock_ahead", h.Skew)
	}
	if warning == "" {
		log.Info("the node is ready")
	} else {
		log.Warn(warning)
	}
}
