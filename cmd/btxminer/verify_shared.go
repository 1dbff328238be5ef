package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"btxminer/cmd/btxminer/internal/coins"
	"btxminer/config"
	"btxminer/device"
	"btxminer/device/selftest"
	"btxminer/internal/base/text"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/pow"
)

// This file holds what verify, challenge and ponw have in common.

// eachObject reads the JSON objects of a command's input. An input with none is
// an error, so that a pipeline whose first command has failed cannot pass.
func (a *app) eachObject(ctx context.Context, args []string, limit int, what string, use func(line int, object []byte) error) error {
	in, err := a.input(ctx, args)
	if err != nil {
		return err
	}
	defer in.Close()
	empty := true
	err = text.EachObject(in, limit, func(line int, object []byte) error {
		empty = false
		return use(line, object)
	})
	if err == nil && empty {
		return fmt.Errorf("the input holds no %s", what)
	}
	return err
}

// A tally prints the results of checks, and remembers whether one has failed.
type tally struct {
	app    *app
	failed bool
}

func (t *tally) print(result fmt.Stringer, passed bool) error {
	t.failed = t.failed || !passed
	return t.app.result(result, result.String())
}

// outcome is the command's error, given that of the loop that made the checks.
func (t *tally) outcome(err error) error {
	if err == nil && t.failed {
		return errReported
	}
	return err
}

// A decimal is a flag value that takes a finite number, zero or more.
type decimal struct{ value *float64 } // nil until it is set

func (d *decimal) Type() string { return "number" }

func (d *decimal) String() string {
	if d.value == nil {
		return ""
	}
	return strconv.FormatFloat(*d.value, 'f', -1, 64)
}

func (d *decimal) Set(s string) error {
	x, err := strconv.ParseFloat(strings.TrimSpace(s), 64)
	if err != nil || !(x >= 0) || math.IsInf(x, 0) {
		return errors.New("want a number, zero or more")
	}
	d.value = &x
	return nil
}

func declareNow(flags *pflag.FlagSet, now *decimal, otherwise string) {
	flags.Var(now, "now", "the time to check against, in Unix `seconds` (default "+otherwise+")")
}

const nodeURLUsage = "`URL` of the node, such as http://127.0.0.1:19334"

func connectNode(access config.Access) (*btxrpc.Client, error) {
	client, err := coins.BTXNode(access)
	if err != nil {
		return nil, usageError{err}
	}
	return client, nil
}

// A digester computes digests of one kind on the first device that would mine.
// It opens the device when the first is asked for, and runs the self-test, so
// that a faulty device is not taken for a faulty proof.
type digester struct {
	app      *app
	hardware config.Hardware
	engine   device.Engine
}

func (d *digester) digest(ctx context.Context, puzzle pow.Puzzle, nonce uint64) (pow.Number, error) {
	if d.engine == nil {
		devices, err := selectDevices(&d.hardware, d.app.log.Logger)
		if err != nil {
			return pow.Number{}, err
		}
		engine, err := devices[0].Open()
		if err != nil {
			return pow.Number{}, err
		}
		d.engine = engine
		if err := selftest.For(ctx, engine, puzzle, nil); err != nil {
			return pow.Number{}, err
		}
	}
	return d.app.digest(ctx, d.engine, puzzle, nonce)
}

func (d *digester) close() {
	if d.engine != nil {
		_ = d.engine.Close() // the verdicts are in
	}
}
