package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/gdamore/tcell/v2"

	"btxminer/cmd/btxminer/internal/api"
	"btxminer/cmd/btxminer/internal/miner"
	"btxminer/cmd/btxminer/internal/notify"
	"btxminer/cmd/btxminer/internal/planner"
	"btxminer/cmd/btxminer/internal/push"
	"btxminer/config"
	"btxminer/device/isolate"
	"btxminer/hud"
	"btxminer/internal/base/logging"
	"btxminer/internal/base/version"
)

// mine runs the miner, as mine and demo have in common, and prints the summary.
// fresh returns the command's settings as they are before any has been read.
func (a *app) mine(ctx context.Context, s *runSettings, fresh func() *runSettings) error {
	values := s.values()
	log, dashboard := a.console(s.Operation)
	inventory, err := survey(ctx, &s.Hardware, log)
	if err != nil {
		return unlessStopped(ctx, err)
	}
	overclocker, restoreCards := newOverclocker(log)
	defer restoreCards()
	sensors := isolate.Sensors(log)
	defer sensors.Close()
	m := miner.New(miner.Options{Version: version.Number(), Log: log, Sensors: sensors, Overclock: overclocker})
	plans, err := planner.New(s.Settings, inventory, m, overclocker, log)
	if errors.As(err, new(*config.AmbiguousListError)) {
		return usageError{err}
	} else if err != nil {
		return err
	}
	rig := &steeredRig{Miner: m, app: a, planner: plans, log: log, file: s.file(), fresh: fresh, started: values, applied: values}
	if s.Operation.APIListen != "" {
		server, err := api.Serve(s.Operation.APIListen, api.Options{Snapshot: m.Snapshot, Control: rig, Token: s.Steering.APIToken, Log: log})
		if err != nil {
			return err
		}
		defer server.Close()
		log.Info("serving /metrics, /summary and /healthz", "address", "http://"+server.Addr)
	}

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	if err := plans.Start(ctx); err != nil {
		return unlessStopped(ctx, usageIfRefused(err))
	}
	if s.Operation.Duration > 0 {
		defer time.AfterFunc(s.Operation.Duration, stop).Stop()
	}
	// Those who report on the miner outlive it, to tell how it ended.
	reporting, stopReporting := context.WithCancel(context.WithoutCancel(ctx))
	var helpers, screen sync.WaitGroup
	helpers.Go(plans.Run)
	if s.Steering.Watch {
		helpers.Go(func() { rig.watch(ctx) })
	}
	helpers.Go(func() {
		notify.Run(reporting, notify.Options{URLs: s.reporting.NotifyURLs, Proxy: s.access.Proxy, Snapshot: m.Snapshot, Log: log})
	})
	helpers.Go(func() {
		push.Run(reporting, push.Options{URL: s.reporting.PushURL, Proxy: s.access.Proxy, Snapshot: m.Snapshot, Log: log})
	})
	if dashboard != nil {
		screen.Go(func() {
			a.show(ctx, dashboard, rig)
			stop()
		})
	}
	err = m.Run(ctx)
	stop()
	stopReporting()
	restoreCards() // before anything is printed, since a terminal may be stalled
	final := m.Snapshot()
	helpers.Wait()
	summarized := err == nil || final.Source.Jobs > 0
	return cmp.Or(err, farewell(func() error {
		if screen.Wait(); dashboard != nil {
			a.repeatWarnings(dashboard)
		}
		if a.log.Flush(); !summarized {
			return nil
		}
		return a.result(summarize(final), describeRun(final))
	}))
}

// unlessStopped drops an error that a stop has caused.
func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// console returns the logger to use, and the dashboard if there is a terminal for it.
func (a *app) console(operation config.Operation) (*slog.Logger, *hud.Dashboard) {
	if operation.NoTUI || a.general.JSON || a.general.LogFormat == "json" || !isTerminal(a.stdout) || !isTerminal(a.stdin) || !inForeground(a.stdin) {
		return a.log.Logger, nil
	}
	screen, err := tcell.NewScreen()
	if err != nil {
		a.log.Warn("this terminal cannot show the dashboard", "error", err)
		return a.log.Logger, nil
	}
	dashboard := hud.New(screen, !operation.NoColor && os.Getenv("NO_COLOR") == "")
	return a.log.Diverted(dashboard.Log), dashboard
}

// show returns when the user quits. A rig that loses its dashboard mines on.
func (a *app) show(ctx context.Context, dashboard *hud.Dashboard, rig hud.Rig) {
	if err := dashboard.RunRig(ctx, rig); err != nil {
		a.log.Warn("mining on without the dashboard; --no-tui shows the log", "error", err)
		<-ctx.Done()
	}
}

// repeatWarnings keeps the last problems in view once the dashboard has gone.
func (a *app) repeatWarnings(dashboard *hud.Dashboard) {
	problems := slices.DeleteFunc(dashboard.Events(), func(l logging.Line) bool { return l.Level < slog.LevelWarn })
	for _, line := range problems[max(len(problems)-5, 0):] {
		fmt.Fprintln(a.stderr, line)
	}
}
