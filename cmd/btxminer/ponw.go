package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"btxminer/cmd/btxminer/internal/ponw"
	"btxminer/internal/base/text"
)

const maxToken = 64 << 10

const ponwScope = `

This covers NeuroShard's 0.2 protocol, which upstream has retired. A pass means
authentic and within limits, not that work was done. It earns nothing.`

func (a *app) ponwCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "ponw",
		Short: "Check NeuroShard's Proof of Neural Work offline",
		Long:  "Checks NeuroShard's Proof of Neural Work, and connects to nothing." + ponwScope,
	}
	command.AddCommand(a.ponwIDCommand(), a.ponwVerifyCommand(), a.ponwRewardCommand(), a.ponwEpochsCommand())
	return command
}

func (a *app) ponwIDCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "id [FILE]",
		Short: "Derive a node's ids and public key from its token",
		Long: `Reads a token, or twelve BIP-39 words, from a file or standard input. A 0.2 node
gives its token away to its tracker: treat one that has been used as disclosed.` + ponwScope,
		Example: "  btxminer ponw id token.txt",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			token, err := a.readToken(command.Context(), args)
			if err != nil {
				return err
			}
			id, err := ponw.Identify(token)
			if err != nil {
				return err
			}
			if id.Warning != "" {
				a.log.Warn(id.Warning)
			}
			return a.result(id, id.String())
		},
	}
}

// readToken does not repeat the file's name, which may be the token itself.
func (a *app) readToken(ctx context.Context, args []string) (string, error) {
	in, err := a.input(ctx, args)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return "", fmt.Errorf("cannot open the token's file: %w (a token is read from a file or standard input, never from the command line)", failure.Err)
	}
	defer in.Close()
	token, err := text.ReadAll(in, maxToken)
	return string(token), err
}

func (a *app) ponwVerifyCommand() *cobra.Command {
	var now decimal
	command := &cobra.Command{
		Use:   "verify [FILE]",
		Short: "Check signed proofs",
		Long: `Reads {"proof":…,"public_key":…} objects in order of arrival, and checks each
one's signature, replay, rate limits, plausibility and commitment as a node
does. --now adds the checks of freshness.` + ponwScope,
		Example: `  btxminer ponw verify --now "$(date +%s)" proofs.jsonl`,
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			ledger, checks := ponw.NewLedger(now.value), tally{app: a}
			return checks.outcome(a.eachObject(command.Context(), args, ponw.MaxObject, "proof", func(line int, object []byte) error {
				report, err := ledger.Check(line, object)
				if err != nil {
					return err
				}
				return checks.print(report, report.Valid)
			}))
		},
	}
	declareNow(command.Flags(), &now, "none: freshness is not checked")
	return command
}

func (a *app) ponwRewardCommand() *cobra.Command {
	stake, price, ownLedger := decimal{new(0.0)}, decimal{new(ponw.InitialPrice)}, false
	command := &cobra.Command{
		Use:   "reward [FILE]",
		Short: "Work out what a node would credit for proofs",
		Long: `Reads proofs, bare or as verify reads them, and shows each part and factor of
their rewards. It does not check them.` + ponwScope,
		Example: `  btxminer ponw reward --stake 1000 <<< '{"uptime_seconds":60,"training_batches":60,"layers_held":24}'`,
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			terms := ponw.Terms{Stake: *stake.value, Price: *price.value, OwnLedger: ownLedger}
			return a.eachObject(command.Context(), args, ponw.MaxObject, "proof", func(_ int, object []byte) error {
				reward, err := terms.Reward(object)
				if err != nil {
					return err
				}
				return a.result(reward, reward.String())
			})
		},
	}
	command.Flags().Var(&stake, "stake", "the prover's locked stake in `NEURO`")
	command.Flags().Var(&price, "price", "price of a million tokens in `NEURO`")
	command.Flags().BoolVar(&ownLedger, "own-ledger", false, "count as the prover's own ledger does, with no cap on the stake factor")
	return command
}

func (a *app) ponwEpochsCommand() *cobra.Command {
	var chain ponw.Chain
	command := &cobra.Command{
		Use:   "epochs [FILE]",
		Short: "Check a chain of epochs",
		Long: `Reads epochs in any order, and checks their hashes, links, model state, times
and proposer signatures. For {"epoch":…,"included":[SIGNATURE,…]} it checks the
merkle root of the included proofs too.` + ponwScope,
		Example: "  btxminer ponw epochs epochs.jsonl",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if err := a.eachObject(command.Context(), args, ponw.MaxObject, "epoch", chain.Add); err != nil {
				return err
			}
			checks := tally{app: a}
			for _, report := range chain.Check() {
				if err := checks.print(report, report.Valid); err != nil {
					return err
				}
			}
			return checks.outcome(nil)
		},
	}
	command.Flags().BoolVar(&chain.IntegerTimes, "integer-times", false, "also try each hash with its times as integers, for epochs from gRPC or SQLite")
	command.Flags().BoolVar(&chain.Observer, "observer", false, "check only hashes and links, as an observer node does")
	return command
}
