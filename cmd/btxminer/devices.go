package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"btxminer/cmd/btxminer/internal/backends"
	"btxminer/config"
	"btxminer/device"
	"btxminer/device/algorithms"
	"btxminer/device/selftest"
	"btxminer/internal/base/memory"
	"btxminer/internal/base/text"
	"btxminer/internal/rules/pow"
)

// A deviceReport describes a device, or a back end that has none.
type deviceReport struct {
	ID       string       `json:"id,omitempty"`
	Backend  string       `json:"backend"`
	Name     string       `json:"name,omitempty"`
	Detail   string       `json:"detail,omitempty"`
	PCI      string       `json:"pci,omitempty"`
	Memory   uint64       `json:"memory_bytes,omitempty"`
	Kernel   string       `json:"kernel,omitempty"` // of the episode
	Usable   bool         `json:"usable"`
	Selected bool         `json:"selected"`
	Reason   string       `json:"reason,omitempty"`
	SelfTest []testResult `json:"self_test,omitempty"`
}

type testResult struct {
	Algorithm pow.Kind `json:"algorithm"`
	Passed    bool     `json:"passed"`
	Error     string   `json:"error,omitempty"`
	Kernel    string   `json:"kernel,omitempty"`
	// Mainnet is the verdict on the known episode of mainnet's size: passed, failed, or skipped and why.
	Mainnet string `json:"mainnet,omitempty"`
}

func (a *app) devicesCommand() *cobra.Command {
	var hardware config.Hardware
	var selfTest, reset bool
	command := &cobra.Command{
		Use:   "devices",
		Short: "List what can mine, and why anything found cannot",
		Long: `Lists the devices, and marks with * those that these settings would mine on.
--self-test runs every algorithm's known answers on the marked ones, and on a
GPU a whole mainnet episode, unless that would take over a minute.`,
		Example: "  btxminer devices --self-test",
		Args:    noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			if reset {
				return a.resetCards(command.Context())
			}
			return a.devices(command.Context(), &hardware, selfTest)
		},
	}
	command.Flags().BoolVar(&selfTest, "self-test", false, "run the known answers")
	command.Flags().BoolVar(&reset, "reset", false, "put back the clocks, limits and fans that an earlier run has left on the cards")
	hardware.Declare(command.Flags())
	return command
}

func (a *app) devices(ctx context.Context, hardware *config.Hardware, selfTest bool) error {
	inventory, err := survey(ctx, hardware, nil)
	if err != nil {
		return err
	}
	selected, failure := inventory.Select()
	for _, found := range inventory.Devices {
		info := found.Info()
		report := deviceReport{
			ID: info.ID(), Backend: info.Backend, Name: info.Name, Detail: info.Detail, PCI: info.PCI, Memory: info.Memory, Kernel: info.Kernel,
			Usable:   found.Unusable == nil,
			Selected: backends.Among(selected, info),
			Reason:   reason(found.Unusable),
		}
		if selfTest && report.Selected {
			report.SelfTest = a.testDevice(ctx, found)
		}
		if slices.ContainsFunc(report.SelfTest, func(r testResult) bool { return !r.Passed }) {
			failure = errReported
		}
		if err := a.result(report, report.String()); err != nil {
			return err
		}
	}
	for _, absent := range inventory.Absent {
		report := deviceReport{Backend: absent.Backend, Reason: reason(absent.Reason)}
		if err := a.result(report, fmt.Sprintf("  %-9s none: %s", report.Backend, report.Reason)); err != nil {
			return err
		}
	}
	for _, gpu := range inventory.Unreached {
		report := deviceReport{Backend: gpu.Backend, Name: gpu.Name, PCI: gpu.PCI, Reason: gpu.Reason}
		if err := a.result(report, fmt.Sprintf("  %-9s no driver reaches the %s: %s", "", gpu.Name, text.PrintableUpTo(gpu.Reason, 1000))); err != nil {
			return err
		}
	}
	return failure
}

// testDevice opens the device anew for each kind, so that one failure does not cause the next.
func (a *app) testDevice(ctx context.Context, d device.Device) (results []testResult) {
	for _, kind := range algorithms.Kinds() {
		result := testResult{Algorithm: kind}
		engine, err := d.Open()
		if err == nil {
			watched := &kernelWatch{Engine: engine}
			if err = selftest.All(ctx, watched, kind); err == nil && kind == pow.Episode {
				result.Mainnet, err = a.testMainnet(ctx, d.Info(), watched)
			}
			result.Kernel = watched.kernel
			_ = engine.Close() // the verdict is in
		}
		result.Passed, result.Error = err == nil, reason(err)
		results = append(results, result)
	}
	return results
}

func (a *app) testMainnet(ctx context.Context, info device.Info, engine device.Engine) (verdict string, _ error) {
	if !info.GPU {
		return "skipped: it is for GPUs", nil
	}
	draw, erase := a.progressBar(info.ID() + " mainnet size")
	defer erase()
	switch _, err := selftest.Mainnet(ctx, info, engine, func(p device.Progress) { draw(float64(p.Done) / float64(max(p.Total, 1))) }); {
	case errors.Is(err, selftest.ErrTooSlow), errors.Is(err, device.ErrUnfit):
		return "skipped: " + reason(err), nil
	case err != nil:
		return "failed", err
	}
	return "passed", nil
}

// A kernelWatch notes the kernel of the last puzzle that an engine has loaded.
type kernelWatch struct {
	device.Engine
	kernel string
}

func (w *kernelWatch) Load(ctx context.Context, puzzle pow.Puzzle, options device.LoadOptions) ([]device.Lane, error) {
	lanes, err := w.Engine.Load(ctx, puzzle, options)
	if err == nil {
		if named, ok := lanes[0].(device.NamedLane); ok {
			w.kernel = named.Kernel()
		}
	}
	return lanes, err
}

func (r deviceReport) String() string {
	facts := []string{r.Detail, r.PCI}
	if r.Memory > 0 {
		facts = append(facts, memory.Size(r.Memory).String())
	}
	if r.Kernel != "" {
		facts = append(facts, "episode kernel "+r.Kernel)
	}
	mark := " "
	if r.Selected {
		mark = "*"
	}
	line := fmt.Sprintf("%s %-9s %s (%s)", mark, r.ID, text.Printable(r.Name), strings.Join(slices.DeleteFunc(facts, func(s string) bool { return s == "" }), ", "))
	if !r.Usable {
		line += "\n            cannot mine: " + r.Reason
	}
	for _, result := range r.SelfTest {
		verdict := "passed"
		if !result.Passed {
			verdict = "FAILED: " + result.Error
		}
		if result.Kernel != "" {
			verdict += " (kernel " + result.Kernel + ")"
		}
		line += fmt.Sprintf("\n            %-11s %s", result.Algorithm, verdict)
		if result.Mainnet != "" {
			line += fmt.Sprintf("\n            %-11s mainnet size %s", "", result.Mainnet)
		}
	}
	return line
}
