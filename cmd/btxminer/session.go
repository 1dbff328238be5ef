package main

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"slices"

	"github.com/gdamore/tcell/v2"

	"btxminer/cmd/btxminer/internal/api"
	"btxminer/cmd/btxminer/internal/miner"
	"btxminer/config"
	"btxminer/device"
	"btxminer/device/isolate"
	"btxminer/hud"
	"btxminer/internal/base/logging"
	"btxminer/internal/base/text"
	"btxminer/internal/base/version"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

// A session is a run of the miner, as mine and demo have in common.
type session struct {
	*app
	hardware  config.Hardware
	operation config.Operation
	tuning    config.Tuning
}

// run mines on the sources that connect returns, and prints the summary.
func (s *session) run(ctx context.Context, connect func(*slog.Logger, []device.Device) ([]work.Source, error)) error {
	log, dashboard := s.console()
	r, err := newRig(ctx, &s.hardware, s.tuning.Wishes, log)
	if err != nil {
		return unlessStopped(ctx, err)
	}
	defer r.tuner.Close()
	sources, err := connect(log, r.devices)
	if err != nil {
		return err
	}
	cards := isolate.Sensors(log)
	defer cards.Close()
	m := miner.New(miner.Options{
		Version: version.Number(), Devices: r.devices, Sources: sources, Log: log,
		Prepare: r.prepare, Search: r.search,
		Sensors: cards, TempLimit: s.operation.TempLimit, StatusInterval: s.operation.StatusInterval,
	})
	if s.operation.APIListen != "" {
		server, err := api.Serve(s.operation.APIListen, api.Options{Snapshot: m.Snapshot, Log: log})
		if err != nil {
			return err
		}
		defer server.Close()
		log.Info("serving /metrics, /summary and /healthz", "address", "http://"+server.Addr)
	}

	ctx, stop := limited(ctx, s.operation.Duration)
	defer stop()
	restored := make(chan struct{})
	go func() {
		defer close(restored)
		if dashboard != nil {
			s.show(ctx, dashboard, m)
			stop()
		}
	}()
	err = m.Run(ctx)
	stop()
	r.tuner.Close() // before anything is printed, since a terminal may be stalled
	final := m.Snapshot()
	summarized := err == nil || final.Source.Jobs > 0
	return cmp.Or(err, farewell(func() error {
		if <-restored; dashboard != nil {
			s.repeatWarnings(dashboard)
		}
		if s.log.Flush(); !summarized {
			return nil
		}
		return s.result(summarize(final), describeSession(final))
	}))
}

// console returns the logger to use, and the dashboard if there is a terminal for it.
func (s *session) console() (*slog.Logger, *hud.Dashboard) {
	if s.operation.NoTUI || s.general.JSON || s.general.LogFormat == "json" || !isTerminal(s.stdout) || !isTerminal(s.stdin) || !inForeground(s.stdin) {
		return s.log.Logger, nil
	}
	screen, err := tcell.NewScreen()
	if err != nil {
		s.log.Warn("this terminal cannot show the dashboard", "error", err)
		return s.log.Logger, nil
	}
	dashboard := hud.New(screen, !s.operation.NoColor && os.Getenv("NO_COLOR") == "")
	return s.log.Diverted(dashboard.Log), dashboard
}

// show returns when the user quits. A rig that loses its dashboard mines on.
func (s *session) show(ctx context.Context, dashboard *hud.Dashboard, m *miner.Miner) {
	if err := dashboard.Run(ctx, m); err != nil {
		s.log.Warn("mining on without the dashboard; --no-tui shows the log", "error", err)
		<-ctx.Done()
	}
}

// repeatWarnings keeps the last problems in view once the dashboard has gone.
func (s *session) repeatWarnings(dashboard *hud.Dashboard) {
	problems := slices.DeleteFunc(dashboard.Events(), func(l logging.Line) bool { return l.Level < slog.LevelWarn })
	for _, line := range problems[max(len(problems)-5, 0):] {
		fmt.Fprintln(s.stderr, line)
	}
}

// A summary ends a session. Stale counts shares that were too late to send, too.
type summary struct {
	Accepted       uint64       `json:"accepted"`
	Rejected       uint64       `json:"rejected"`
	Stale          uint64       `json:"stale"`
	Orphaned       uint64       `json:"orphaned"`
	Rate           float64      `json:"rate"`
	Unit           string       `json:"unit"`
	GateRate       *float64     `json:"gate_rate,omitempty"`
	Seconds        float64      `json:"seconds"`
	HardwareErrors uint64       `json:"hardware_errors"`
	Shares         stats.Shares `json:"shares"`
}

func summarize(s stats.Snapshot) summary {
	out := summary{
		Accepted: s.Shares.Accepted, Rejected: s.Shares.Rejected(), Stale: s.Shares.Late(), Orphaned: s.Shares.Orphaned,
		Unit: s.Unit, GateRate: s.GateRates.Average, Seconds: s.UptimeSeconds, HardwareErrors: s.HardwareErrors, Shares: s.Shares,
	}
	if s.Rates.Average != nil {
		out.Rate = *s.Rates.Average
	}
	return out
}

func describeSession(s stats.Snapshot) string {
	if s.Source.Jobs == 0 {
		return fmt.Sprintf("No work in %s: %s", text.Seconds(s.UptimeSeconds), text.Printable(s.Source.Reason))
	}
	line := fmt.Sprintf("%d accepted, %d rejected, %d stale", s.Shares.Accepted, s.Shares.Rejected(), s.Shares.Late())
	if s.Shares.Orphaned > 0 {
		line += fmt.Sprintf(", %d of the accepted orphaned", s.Shares.Orphaned)
	}
	if s.Shares.Unanswered > 0 {
		line += fmt.Sprintf(", %d unanswered", s.Shares.Unanswered)
	}
	if s.HardwareErrors > 0 {
		line += fmt.Sprintf(", %d hardware errors", s.HardwareErrors)
	}
	line += fmt.Sprintf(" in %s at %s", text.Seconds(s.UptimeSeconds), text.Rate(s.Rates.Average, s.Unit))
	if s.GateRates.Average != nil {
		line += fmt.Sprintf(" (gate: %s)", text.Rate(s.GateRates.Average, "nonces/s"))
	}
	return line
}
