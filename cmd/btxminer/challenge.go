package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"btxminer/cmd/btxminer/internal/challenge"
	"btxminer/config"
	"btxminer/device"
)

// maxProofs bounds the input of verify and redeem, which is read whole so that
// a malformed line cannot leave it half redeemed.
const maxProofs = 256 << 20

func (a *app) challengeCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "challenge",
		Short: "Get, solve, verify and redeem BTX service challenges",
		Long:  "A service challenge is a small proof of work with which a BTX node gates an API.",
		Example: `  export BTXMINER_URL=http://127.0.0.1:29334
  btxminer challenge get --purpose api_gate --resource POST:/v1/run --subject user:1 |
    btxminer challenge solve | btxminer challenge redeem`,
	}
	command.AddCommand(a.challengeGetCommand(), a.challengeSolveCommand(), a.challengeVerifyCommand(), a.challengeRedeemCommand())
	return command
}

func (a *app) challengeGetCommand() *cobra.Command {
	var access config.Access
	var request challenge.Request
	dutyCycle := decimal{new(100.0)}
	command := &cobra.Command{
		Use:     "get -o URL --purpose TEXT --resource TEXT --subject TEXT",
		Short:   "Ask a node for a challenge",
		Long:    "Prints a new challenge's envelope as JSON. A node whose chain is on episodes issues none.",
		Example: "  btxminer challenge get -o http://127.0.0.1:29334 --purpose api_gate --resource POST:/v1/run --subject user:1",
		Args:    noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			if request.Purpose == "" || request.Resource == "" || request.Subject == "" {
				return usagef("a challenge needs --purpose, --resource and --subject")
			}
			client, err := connectNode(access)
			if err != nil {
				return err
			}
			request.DutyCyclePercent = *dutyCycle.value
			envelope, err := challenge.Get(command.Context(), client, request)
			if err != nil {
				return err
			}
			return challenge.Print(a.stdout, envelope)
		},
	}
	declareRequest(command.Flags(), &request)
	command.Flags().Var(&dutyCycle, "solver-duty-cycle", "`percent` of the time that the solvers may work")
	access.Declare(command.Flags(), nodeURLUsage)
	return command
}

// declareRequest gives each flag the node's own default.
func declareRequest(flags *pflag.FlagSet, r *challenge.Request) {
	r.SolveTime, r.ExpiresIn, r.MinSolveTime, r.MaxSolveTime = time.Second, 5*time.Minute, 250*time.Millisecond, 30*time.Second
	r.WindowBlocks, r.Parallelism = 24, 1
	flags.StringVar(&r.Purpose, "purpose", "", "`label` of the policy, such as rate_limit")
	flags.StringVar(&r.Resource, "resource", "", "`name` of what is gated, such as POST:/v1/run")
	flags.StringVar(&r.Subject, "subject", "", "`name` of who must solve it, such as user:1")
	flags.Var(config.Duration(&r.SolveTime), "solve-time", "`time` that solving should take, by the node's estimate")
	flags.Var(config.Duration(&r.ExpiresIn), "expires-in", "`time` until it expires")
	flags.Var(config.Duration(&r.ValidationOverhead), "validation-overhead", "`time` to allow for validation")
	flags.Var(config.Duration(&r.PropagationOverhead), "propagation-overhead", "`time` to allow for propagation")
	flags.Var(config.Choice(&r.Policy, "fixed", "adaptive_window"), "difficulty-policy", "`name` of the policy: fixed or adaptive_window")
	flags.Var(config.Range(&r.WindowBlocks, 1, math.MaxInt32), "difficulty-window", "`blocks` that adaptive_window looks back on")
	flags.Var(config.Duration(&r.MinSolveTime), "min-solve-time", "least `time` that adaptive_window may ask for")
	flags.Var(config.Duration(&r.MaxSolveTime), "max-solve-time", "most `time` that adaptive_window may ask for")
	flags.Var(config.Range(&r.Parallelism, 1, math.MaxInt32), "solver-parallelism", "`number` of solvers that are expected to work at once")
}

func (a *app) challengeSolveCommand() *cobra.Command {
	var hardware config.Hardware
	var duration time.Duration
	var now decimal
	command := &cobra.Command{
		Use:   "solve [FILE]",
		Short: "Solve challenges",
		Long: `Reads envelopes, bare or inside their RPC replies, from a file or standard input,
and prints the proof of each as a line of JSON. It fails when a challenge
expires first, or when --duration is over.`,
		Example: "  btxminer challenge solve envelope.json > proof.json",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			ctx, cancel := limited(command.Context(), duration)
			defer cancel()
			err := a.solve(ctx, args, &hardware, clock(now))
			if errors.Is(err, context.DeadlineExceeded) {
				return fmt.Errorf("the challenge was not solved within the --duration of %v", duration)
			}
			return err
		},
	}
	command.Flags().Var(config.Duration(&duration), "duration", "give up after this `time`; 0 is at the challenge's expiry")
	declareNow(command.Flags(), &now, "the system's")
	hardware.Declare(command.Flags())
	return command
}

// clock returns the system's clock, or one that starts at the given time.
func clock(start decimal) func() time.Time {
	if start.value == nil {
		return time.Now
	}
	const latest = 1 << 40 // keeps the conversion in range
	began, origin := time.Now(), time.UnixMilli(int64(min(*start.value, latest)*1000))
	return func() time.Time { return origin.Add(time.Since(began)) }
}

func (a *app) solve(ctx context.Context, args []string, hardware *config.Hardware, now func() time.Time) error {
	var devices []device.Device
	return a.eachObject(ctx, args, challenge.MaxObject, "challenge", func(_ int, object []byte) error {
		envelope, err := challenge.ParseEnvelope(object)
		if err == nil && devices == nil {
			devices, err = selectDevices(hardware, a.log.Logger)
		}
		if err != nil {
			return err
		}
		proof, err := envelope.Solve(ctx, devices, now())
		if err != nil {
			return err
		}
		return challenge.Print(a.stdout, proof)
	})
}

func (a *app) challengeVerifyCommand() *cobra.Command {
	var access config.Access
	var offline bool
	var now decimal
	d := &digester{app: a}
	command := &cobra.Command{
		Use:   "verify [FILE]",
		Short: "Check proofs without using them up",
		Long: `Has a node check the proofs in a file or standard input, prints the reason for
each, and succeeds only if all pass. --offline checks the work and the expiry
with no node, and so cannot see replays or forged envelopes.`,
		Example: `  btxminer challenge verify -o http://127.0.0.1:29334 proofs.jsonl
  btxminer challenge verify --offline proof.json`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if offline {
				return a.verifyOffline(command.Context(), args, d, clock(now))
			}
			return a.submitProofs(command.Context(), args, access, challenge.Verify)
		},
	}
	command.Flags().BoolVar(&offline, "offline", false, "check the work and the expiry here, with no node")
	declareNow(command.Flags(), &now, "the system's; offline only")
	access.Declare(command.Flags(), nodeURLUsage)
	d.hardware.Declare(command.Flags())
	return command
}

func (a *app) verifyOffline(ctx context.Context, args []string, d *digester, now func() time.Time) error {
	defer d.close()
	a.log.Warn("an offline check cannot see replays or forged envelopes: admit a client only on a redeem")
	checks := tally{app: a}
	return checks.outcome(a.eachObject(ctx, args, challenge.MaxObject, "proof", func(line int, object []byte) error {
		result, err := challenge.CheckOffline(ctx, line, object, now(), d.digest)
		if err != nil {
			return err
		}
		return checks.print(result, result.Valid)
	}))
}

func (a *app) challengeRedeemCommand() *cobra.Command {
	var access config.Access
	command := &cobra.Command{
		Use:   "redeem -o URL [FILE]",
		Short: "Use proofs up at the node that issued their challenges",
		Long: `Redeems the proofs in a file or standard input, prints the reason for each, and
succeeds only if all pass. A proof whose answer is lost is reported as unknown
and not sent again: 'challenge verify' shows whether it was redeemed.`,
		Example: "  btxminer challenge redeem -o http://127.0.0.1:29334 proof.json",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return a.submitProofs(command.Context(), args, access, challenge.Redeem)
		},
	}
	access.Declare(command.Flags(), nodeURLUsage)
	return command
}

func (a *app) submitProofs(ctx context.Context, args []string, access config.Access, action challenge.Action) error {
	client, err := connectNode(access)
	if err != nil {
		return err
	}
	var proofs []challenge.Proof
	size := 0
	if err := a.eachObject(ctx, args, challenge.MaxObject, "proof", func(line int, object []byte) error {
		proof, err := challenge.ParseProof(line, object)
		if proofs, size = append(proofs, proof), size+len(proof.Envelope); size > maxProofs {
			return fmt.Errorf("the proofs take more than the limit of %d MiB", maxProofs>>20)
		}
		return err
	}); err != nil {
		return err
	}
	checks := tally{app: a}
	return checks.outcome(action.Submit(ctx, client, proofs, func(r challenge.Result) error { return checks.print(r, r.Valid) }))
}
