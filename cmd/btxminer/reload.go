package main

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"

	"btxminer/cmd/btxminer/internal/miner"
	"btxminer/cmd/btxminer/internal/planner"
	"btxminer/config"
)

// A steeredRig is a miner that can read its settings again.
type steeredRig struct {
	*miner.Miner
	app     *app
	planner *planner.Planner
	log     *slog.Logger
	file    string
	fresh   func() *runSettings

	mu               sync.Mutex
	started, applied map[string]string // see runSettings.values
}

// watch reloads whenever the config file changes.
func (r *steeredRig) watch(ctx context.Context) {
	config.Watch(ctx, r.file, func(err error) {
		if err == nil {
			err = r.reload()
		}
		r.report(unlessStopped(ctx, err))
	})
}

// Reload applies the config file, or says why it changes nothing.
func (r *steeredRig) Reload() error {
	err := r.reload()
	r.report(err)
	return err
}

func (r *steeredRig) report(err error) {
	if err != nil {
		r.log.Error("the settings stay as they were", "error", reason(err))
	}
}

// reload reads the command line, the variables and the file as the start did.
func (r *steeredRig) reload() (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.file == "" {
		return errors.New("there is no config file to reload: start the miner with -c")
	}
	s, general := r.fresh(), new(config.General)
	general.Declare(s.flags)
	if err := s.flags.Parse(r.app.args); err != nil {
		return err
	}
	warnings, err := config.Reload(s.flags, r.app.settings)
	if err != nil {
		return err
	}
	if err := s.check(); err != nil {
		return err
	}
	if s.Sources, err = s.sources(); err != nil {
		return err
	}
	if err := r.planner.Update(s.Settings); err != nil {
		return err
	}
	r.app.log.SetLevel(general.Level())
	if len(s.reporting.NotifyURLs) > 0 || s.reporting.PushURL != "" { // the pools follow it at once, but these do not
		s.fixed = append(s.fixed, "proxy")
	}
	r.tell(s.values(), s.fixed, warnings)
	return nil
}

// tell logs the names of the settings that have changed, and never their values.
func (r *steeredRig) tell(values map[string]string, fixed, warnings []string) {
	var applied, waiting []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		switch {
		case values[name] == r.applied[name]:
		case !slices.Contains(fixed, name):
			applied = append(applied, name)
		case values[name] != r.started[name]:
			waiting = append(waiting, name)
		}
	}
	if r.applied = values; len(applied) > 0 {
		r.log.Info("new settings are in force", "changed", strings.Join(applied, ", "))
		for _, warning := range warnings {
			r.log.Warn(warning)
		}
	}
	if len(waiting) > 0 {
		r.log.Warn("these settings take effect only after a restart", "settings", strings.Join(waiting, ", "))
	}
}
