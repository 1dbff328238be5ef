package hud

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"btxminer/internal/base/text"
	"btxminer/internal/hardware"
	"btxminer/internal/stats"
)

// deviceRows returns a heading and a row for each device, in at most height rows.
// Rows that are left over give the reasons of those that do not mine.
func deviceRows(devices []stats.Device, chosen string, width, height int) []row {
	const columns = "%-9s%s %9s %4s %5s %4s %8s %6s %3s "
	const fixedWidth, stateWidth = 57, 13
	name := len("Name")
	for _, d := range devices {
		name = max(name, utf8.RuneCountInString(shortName(d.Name)))
	}
	name = min(name, max(width-fixedWidth-stateWidth, 1))
	rows := []row{{{banner, fmt.Sprintf("%-*s", width,
		fmt.Sprintf(" "+columns+"State", "Device", fit("Name", name), "Rate", "Temp", "Power", "Fan", "Per J", "Shares", "Err"))}}}
	for i, d := range devices {
		left := len(devices) - i
		if left > 1 && len(rows) >= height-1 {
			return append(rows, row{{faint, fmt.Sprintf(" and %d more: enlarge the window", left)}})
		}
		mark := span{plain, " "}
		if d.ID == chosen {
			mark = span{strong, ">"}
		}
		rows = append(rows, row{mark,
			{plain, fmt.Sprintf(columns, d.ID, fit(shortName(d.Name), name), text.Rate(d.Rates.Over10s, ""),
				reading(d.Celsius, "°C"), reading(d.Watts, " W"), reading(d.FanPercent, "%"), text.Rate(d.TriesPerJoule, ""),
				fmt.Sprint(d.Shares.Accepted), fmt.Sprint(d.HardwareErrors+d.Shares.Invalid))},
			state(d, max(width-fixedWidth-name, stateWidth)),
		})
		const indent = "   "
		for _, line := range wrap(d.Reason, width-len(indent), min(height-len(rows)-left+1, 3)) {
			rows = append(rows, row{{bad, indent + line}})
		}
	}
	return rows
}

// fit pads a name, or drops its first letters: the model is at the end.
func fit(name string, width int) string {
	letters := []rune(name)
	if len(letters) <= width {
		return name + strings.Repeat(" ", width-len(letters))
	} else if _, model, cut := strings.Cut(name, " "); cut {
		return fit(model, width)
	}
	return "…" + string(letters[len(letters)-width+1:])
}

// wrap breaks an error into at most so many lines. It gives up the start first, since the cause comes last.
func wrap(reason string, width, most int) (lines []string) {
	letters := []rune(text.PrintableUpTo(reason, 2000))
	if width < 2 || most < 1 {
		return nil
	} else if room := width * most; len(letters) > room {
		letters = append([]rune{'…'}, letters[len(letters)-room+1:]...)
	}
	for line := range slices.Chunk(letters, width) {
		lines = append(lines, string(line))
	}
	return lines
}

// shortName drops the brands, which would leave no room for the model.
func shortName(name string) string {
	return text.Printable(strings.NewReplacer("NVIDIA ", "", "GeForce ", "", "AMD ", "", "Radeon ", "", "Intel(R) ", "", "(R)", "", "(TM)", "").Replace(name))
}

func reading(value *float64, unit string) string {
	if value == nil {
		return "-"
	}
	return fmt.Sprintf("%.0f%s", *value, unit)
}

func state(d stats.Device, width int) span {
	var clocks string
	if d.CoreMHz != nil && width >= 40 {
		clocks = fmt.Sprintf("  %s/%s MHz", reading(d.CoreMHz, ""), reading(d.MemoryMHz, ""))
	}
	switch {
	case d.State == stats.LeftOut:
		return span{bad, d.Activity()}
	case len(d.Holds) > 0 && d.Holds[0].Planned() && width < 20:
		return span{plain, "off: " + string(d.Holds[0])}
	case len(d.Holds) > 0:
		return span{toneIf(d.Held(hardware.HoldHeat), bad), d.Activity()}
	case d.Task != nil && d.Throttled == "":
		return span{good, text.Bar(d.Task.Fraction, min(width-5, 16)) + clocks}
	case d.State == stats.Mining && d.Throttled != "":
		return span{warning, "cap: " + d.Throttled + clocks}
	case d.State == stats.Mining:
		return span{good, string(d.State) + clocks}
	case d.State == stats.Hot || d.State == stats.Unfit || d.State == stats.Restarting:
		return span{bad, string(d.State) + clocks}
	}
	return span{plain, string(d.State) + clocks}
}
