package hud

import (
	"fmt"
	"strings"

	"btxminer/internal/base/text"
	"btxminer/internal/stats"
)

// deviceRows returns a heading and a row for each device, in at most height rows.
func deviceRows(devices []stats.Device, width, height int) []row {
	const columns = " %-9s%-*.*s %9s %4s %5s %4s %8s %6s %3s "
	const fixedWidth, stateWidth = 57, 13
	name := min(max(width-fixedWidth-stateWidth, 1), 32)
	rows := []row{{{banner, fmt.Sprintf("%-*s", width,
		fmt.Sprintf(columns+"State", "Device", name, name, "Name", "Rate", "Temp", "Power", "Fan", "Per J", "Shares", "Err"))}}}
	for i, d := range devices {
		if left := len(devices) - i; left > 1 && len(rows) >= height-1 {
			return append(rows, row{{faint, fmt.Sprintf(" and %d more: enlarge the window", left)}})
		}
		rows = append(rows, row{
			{plain, fmt.Sprintf(columns, d.ID, name, name, shortName(d.Name), text.Rate(d.Rates.Over10s, ""),
				reading(d.Celsius, "°C"), reading(d.Watts, " W"), reading(d.FanPercent, "%"), text.Rate(d.TriesPerJoule, ""),
				fmt.Sprint(d.Shares.Accepted), fmt.Sprint(d.HardwareErrors+d.Shares.Invalid))},
			state(d, max(width-fixedWidth-name, stateWidth)),
		})
	}
	return rows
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
		return span{bad, "left out: " + d.Reason}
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
