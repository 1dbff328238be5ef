package config

import (
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"
)

// Steering says what may change or pause a running miner.
type Steering struct {
	Watch    bool
	APIToken string
	MineIf   string

	pauses timetable
}

// Declare adds the flags that set s.
func (s *Steering) Declare(flags *pflag.FlagSet) {
	flags.BoolVar(&s.Watch, "watch", false, "apply the config file whenever it changes")
	flags.StringVar(&s.APIToken, tokenFlag, "", "open POST /pause, /resume and /reload to this bearer `token`")
	flags.Var(&s.pauses, "pause-during", "pause at these local `times`, such as \"Mon-Fri 07:00-19:00\"; it may be repeated")
	flags.StringVar(&s.MineIf, "mine-if", "", "mine only while this shell `command`, run every 30 s, exits 0")
}

// PausesAt reports whether --pause-during covers a moment, by the clock of that moment's time zone.
func (s *Steering) PausesAt(t time.Time) bool {
	return slices.ContainsFunc(s.pauses, func(p period) bool { return p.covers(t) })
}

// Reporting says where a miner tells of itself. The URLs are secrets.
type Reporting struct {
	NotifyURLs []string
	PushURL    string
}

// The secrets that are not called passwords.
const tokenFlag, notifyFlag, pushFlag = "api-token", "notify-url", "push-url"

// Declare adds the flags that set r.
func (r *Reporting) Declare(flags *pflag.FlagSet) {
	flags.Var(&spacedList{list{&r.NotifyURLs}}, notifyFlag, "post a message to this `URL` of Telegram, Discord, Slack or ntfy when the rig needs a person; it may be repeated")
	flags.StringVar(&r.PushURL, pushFlag, "", "push the metrics to the Prometheus Pushgateway at this `URL`")
}

// A spacedList holds URLs whose queries may have commas in them.
type spacedList struct{ list }

func (l *spacedList) Set(s string) error {
	s = strings.NewReplacer(",http://", " http://", ",https://", " https://", ", ", " ").Replace(s)
	*l.values = append(*l.values, strings.Fields(s)...)
	return nil
}
