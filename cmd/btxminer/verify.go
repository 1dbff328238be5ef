package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"btxminer/cmd/btxminer/internal/coins"
	"btxminer/cmd/btxminer/internal/verify"
	"btxminer/config"
	"btxminer/internal/rules/btxnet"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
)

// A verification is one run of the verify command.
type verification struct {
	digester
	access             config.Access
	rules              verify.Rules
	height, parentMTP  int // negative if not given
	shareTarget, shape string
	productFile        string
}

func (a *app) verifyCommand() *cobra.Command {
	v := &verification{digester: digester{app: a}, rules: verify.RulesOf(""), height: -1, parentMTP: -1}
	command := &cobra.Command{
		Use:   "verify [HEX | FILE | BLOCK_HASH | HEIGHT]",
		Short: "Check a BTX header, block or share",
		Long: `Checks the seeds, gate, digest and target of a header or block, and a block's
product (by Freivalds' check), merkle root and height. It names the first check
that fails. It does not check transactions, or that the bits suit the chain.

The input is hex or binary, from the argument, a file or standard input. A block
hash or a height is looked up at the node that -o names, which for any input also
gives the network, the height and the parent's time. Without a node or --network,
the rules are mainnet's.`,
		Example: `  btxminer verify -o http://127.0.0.1:19334 BLOCK_HASH
  btxminer verify --height 190000 --parent-mtp 1790000000 --share-target TARGET header.hex
  btxminer verify --network regtest --product ab.bin block.bin`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return v.run(command.Context(), args) },
	}
	v.declare(command.Flags())
	return command
}

func (v *verification) declare(flags *pflag.FlagSet) {
	const maxHeight = math.MaxInt32
	r := &v.rules
	flags.Var(config.Range(&v.height, -1, maxHeight), "height", "the block's `height`; -1 takes it from the coinbase or the node")
	flags.Var(config.Range(&v.parentMTP, -1, math.MaxInt), "parent-mtp", "the parent's median time past in Unix `seconds`, for v3 seeds; -1 is the node's")
	flags.StringVar(&v.shareTarget, "share-target", "", "check against this target, as 64 `hex` digits, in place of the header's")
	flags.StringVar(&v.productFile, "product", "", "write the denoised A·B of a valid M31 block to this `file`, as row-major little-endian 4-byte words")
	flags.Var(config.Choice(&r.Network, append([]string{""}, btxnet.Names()...)...), "network",
		"`name` of the network: "+strings.Join(btxnet.Names(), ", ")+" (default the node's, or main)")
	flags.Var(config.Range(&r.ProductHeight, -1, maxHeight), "product-height", "first `height` of the product digest; -1 is the network's")
	flags.Var(config.Range(&r.SeedsV2Height, -1, maxHeight), "seeds-v2-height", "first `height` of v2 seeds; -1 is the network's")
	flags.Var(config.Range(&r.SeedsV3Height, -1, maxHeight), "seeds-v3-height", "first `height` of v3 seeds; -1 is the network's")
	flags.Var(config.Range(&r.EpisodeHeight, 0, maxHeight), "episode-height", "first `height` of episodes (default the network's)")
	flags.Var(config.Range(&r.GateBits, -1, 256), "gate-bits", "`bits` of the gate; 0 is none, and -1 the network's")
	flags.Var(config.Range(&r.Dim, 0, math.MaxUint16), "matrix-size", "the `dim` that the header must have, which is M31's n (default the network's)")
	flags.Var(config.Range(&r.B, 0, math.MaxUint16), "block-size", "M31's `b` (default the network's)")
	flags.Var(config.Range(&r.R, 0, math.MaxUint16), "noise-rank", "M31's `r` (default the network's)")
	flags.StringVar(&v.shape, "episode-shape", "", "`sizes` of an episode: rounds,d_head,n_q,n_ctx,layers,d_model,d_ff,b_seq,leaf (default the network's)")
	v.access.Declare(flags, nodeURLUsage)
	v.hardware.Declare(flags)
}

func (v *verification) run(ctx context.Context, args []string) (err error) {
	defer v.close()
	var shareTarget *pow.Number
	if v.shareTarget != "" {
		shareTarget = new(pow.Number)
		if err := shareTarget.UnmarshalText([]byte(v.shareTarget)); err != nil {
			return usagef("--share-target: %w", err)
		}
	}
	if v.shape != "" {
		if v.rules.Shape, err = verify.ParseShape(v.shape); err != nil {
			return usagef("--episode-shape: %w", err)
		}
	}
	subject, err := v.subject(ctx, args)
	if err != nil {
		return err
	}
	c, err := verify.NewCase(subject, v.rules)
	if err != nil {
		return usageError{err}
	}
	if v.productFile != "" && !c.IsM31() {
		return usagef("--product needs an M31 block, and this height has episodes")
	}
	report, err := c.Check(ctx, shareTarget, v.digest)
	if err != nil {
		return err
	}
	checks := tally{app: v.app}
	if err = checks.print(report, report.Valid); err == nil && report.Valid && v.productFile != "" {
		err = os.WriteFile(v.productFile, c.CleanProduct(), 0o666)
	}
	return checks.outcome(err)
}

// subject reads the input, and asks the node what that leaves open.
func (v *verification) subject(ctx context.Context, args []string) (s verify.Subject, err error) {
	raw, err := v.read(ctx, args)
	if err != nil {
		return s, err
	}
	if len(raw) == len(pow.Number{}) {
		s, err = v.fetch(ctx, btx.HashOf(pow.Number(raw)))
	} else if s, err = verify.Parse(raw); err == nil {
		err = v.locate(ctx, &s)
	}
	if v.height >= 0 {
		s.Height = new(uint32(v.height))
	}
	if v.parentMTP >= 0 {
		s.ParentMTP = new(int64(v.parentMTP))
	}
	return s, err
}

// hexArgument also matches hex with a slip in it, which is no file's name either.
var hexArgument = regexp.MustCompile(`^\s*(0[xX])?[[:xdigit:]]{16}[[:alnum:]\s]*$`)

var heightArgument = regexp.MustCompile(`^\d{1,9}$`)

// hashAt returns a block's hash as read would.
func (v *verification) hashAt(ctx context.Context, digits string) ([]byte, error) {
	client, err := connectNode(v.access)
	if err != nil {
		return nil, usagef("a height has to be looked up: %w", err)
	}
	height, _ := strconv.Atoi(digits) // it has matched
	var hash pow.Number
	if err := client.Call(ctx, "getblockhash", &hash, height); err != nil {
		return nil, fmt.Errorf("%s: block %d: %w", client.Name(), height, err)
	}
	return hash[:], nil
}

func (v *verification) read(ctx context.Context, args []string) ([]byte, error) {
	in, err := v.app.input(ctx, args)
	if err != nil && heightArgument.MatchString(args[0]) {
		return v.hashAt(ctx, args[0])
	}
	if err != nil && hexArgument.MatchString(args[0]) {
		in, err = io.NopCloser(strings.NewReader(args[0])), nil
	}
	if err != nil {
		return nil, err
	}
	defer in.Close()
	return verify.Read(in)
}

// locate needs no node where the flags have said it all, or name none.
func (v *verification) locate(ctx context.Context, s *verify.Subject) error {
	if !slices.ContainsFunc(v.access.URLs, coins.IsBTXNode) || v.rules.Network != "" && v.height >= 0 && v.parentMTP >= 0 {
		return nil
	}
	client, err := connectNode(v.access)
	if err != nil {
		return err
	}
	network, placed, err := s.Locate(ctx, client)
	switch {
	case err != nil && v.rules.Network == "" && v.parentMTP < 0:
		return fmt.Errorf("%s: %w", client.Name(), err)
	case err != nil: // the URL may be that of a config file which also serves mining
		v.app.log.Warn("going by the flags, as the node does not answer", "source", client.Name(), "error", err)
	case !placed:
		v.app.log.Warn("the node does not know the block's parent, and gives only the network", "parent", s.Block.Header.Prev)
	}
	v.rules.Network = cmp.Or(v.rules.Network, network)
	return nil
}

func (v *verification) fetch(ctx context.Context, hash btx.Hash) (verify.Subject, error) {
	client, err := connectNode(v.access)
	if err != nil {
		return verify.Subject{}, usagef("a block hash has to be looked up: %w", err)
	}
	s, network, err := verify.Fetch(ctx, client, hash)
	v.rules.Network = cmp.Or(v.rules.Network, network)
	return s, err
}
