package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"btxminer/config"
	"btxminer/device"
	"btxminer/device/algorithms"
	"btxminer/internal/base/text"
	"btxminer/internal/rules/pow"
)

const maxHashInput = 1 << 20

func (a *app) hashCommand() *cobra.Command {
	var hardware config.Hardware
	var name string
	const nameColumn = "  %-17s"
	var names []string
	var inputs string
	digests := algorithms.Digests()
	for _, d := range digests {
		names = append(names, d.Name)
		inputs += fmt.Sprintf(nameColumn+"%s\n", d.Name, strings.ReplaceAll(d.Members, "\n", fmt.Sprintf("\n"+nameColumn, "")))
	}
	command := &cobra.Command{
		Use:   "hash -a NAME [FILE]",
		Short: "Compute digests with the mining kernels",
		Long: `Reads JSON objects from a file or standard input, and prints the digest of each
as the big-endian number that is compared with a target. It uses the first
device that would mine.

` + inputs + `
Hashes, bits and nonces are hex strings.`,
		Example: `  btxminer hash -a autolykos2 <<< '{"height":614400,"nonce":"3105",
    "msg":"548c3e602a8f36f8f2738f5f643b02425038044d98543a51cabaa9785e7e864f"}'`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if name == "" {
				return usagef("hash needs -a with one of %s", strings.Join(names, ", "))
			}
			in, err := a.input(command.Context(), args)
			if err != nil {
				return err
			}
			defer in.Close()
			return a.hash(command.Context(), digests[slices.Index(names, name)], in, &hardware)
		},
	}
	command.Flags().VarP(config.Choice(&name, append([]string{""}, names...)...), "algo", "a", "`name` of the digest")
	hardware.Declare(command.Flags())
	return command
}

func (a *app) hash(ctx context.Context, kind algorithms.Digest, in io.Reader, hardware *config.Hardware) error {
	devices, err := selectDevices(hardware, a.log.Logger)
	if err != nil {
		return err
	}
	engine, err := devices[0].Open()
	if err != nil {
		return err
	}
	defer engine.Close()
	return text.EachObject(in, maxHashInput, func(_ int, object []byte) error {
		puzzle, nonce, err := kind.Parse(object)
		if err != nil {
			return err
		}
		digest, err := a.digest(ctx, engine, puzzle, nonce)
		if err != nil {
			return err
		}
		return a.result(struct {
			Digest pow.Number `json:"digest"`
		}{digest}, digest.String())
	})
}

// digest computes one digest on a device, and shows how a long one proceeds.
func (a *app) digest(ctx context.Context, engine device.Engine, puzzle pow.Puzzle, nonce uint64) (pow.Number, error) {
	draw, erase := a.progressBar(puzzle.String())
	defer erase()
	progress := func(p device.Progress) { draw(float64(p.Done) / float64(max(p.Total, 1))) }
	lanes, err := engine.Load(ctx, puzzle, device.LoadOptions{Brief: true, Progress: progress})
	if err != nil {
		return pow.Number{}, err
	}
	return device.Digest(ctx, lanes[0], puzzle, nonce)
}
