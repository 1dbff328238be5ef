package sweep

import (
	"fmt"
	"strings"

	"btxminer/device/overclock"
	"btxminer/internal/base/text"
)

// A Report is a whole sweep.
type Report struct {
	Workload string `json:"workload"`
	Setting  string `json:"setting"`
	Cards    []Card `json:"cards"`
	// These are lines for a config file.
	Fastest    string `json:"fastest_cards,omitempty"`
	Thriftiest string `json:"thriftiest_cards,omitempty"`

	setting overclock.Setting
}

// NewReport joins the cards' results.
func NewReport(workload string, steps Steps, cards []Card) Report {
	r := Report{Workload: workload, Setting: steps.Setting.String(), Cards: cards, setting: steps.Setting}
	r.Fastest, r.Thriftiest = r.config(func(c Card) *int { return c.Fastest }), r.config(func(c Card) *int { return c.Thriftiest })
	return r
}

// config gives each card its best value, with the other settings under which that was found.
func (r Report) config(best func(Card) *int) (lines string) {
	for _, c := range r.Cards {
		if best(c) == nil {
			continue
		}
		c.others[r.setting] = overclock.Number(*best(c))
		lines += fmt.Sprintf("  - {pci: %q", c.PCI)
		for _, s := range overclock.All() {
			if v := c.others[s]; v.Kind >= overclock.Fixed {
				lines += fmt.Sprintf(", %s: %s", s, v)
			}
		}
		lines += "}\n"
	}
	if lines == "" {
		return ""
	}
	return "cards:\n" + lines
}

func (r Report) String() string {
	var out strings.Builder
	for _, c := range r.Cards {
		fmt.Fprintf(&out, "%s %s (%s), %s\n  %13s %22s %6s %22s %5s\n", c.ID, text.Printable(c.Name), c.PCI, r.Workload, r.Setting, "rate", "watts", "per joule", "wrong")
		var top float64
		for _, s := range c.Steps {
			top = max(top, s.Rate)
		}
		for _, s := range c.Steps {
			fmt.Fprintf(&out, "  %13s %s\n", r.setting.Format(s.Value), c.describe(s, top))
		}
		out.WriteString("\n")
	}
	if r.Fastest != "" {
		out.WriteString("# The fastest\n" + r.Fastest)
	}
	if r.Thriftiest != "" {
		out.WriteString("\n# The thriftiest\n" + r.Thriftiest)
	}
	return strings.TrimRight(out.String(), "\n")
}

func (c Card) describe(s Step, top float64) string {
	if s.Error != "" {
		return fmt.Sprintf("%52s %5d  %s", "", s.WrongAnswers, s.Error)
	}
	watts, perJoule := "-", "-"
	if s.Watts > 0 {
		watts, perJoule = fmt.Sprintf("%.0f", s.Watts), text.Rate(&s.TriesPerJoule, strings.TrimSuffix(c.Unit, "/s")+"/J")
	}
	const width = 20
	line := fmt.Sprintf("%22s %6s %22s %5d  %-*s", text.Rate(&s.Rate, c.Unit), watts, perJoule, s.WrongAnswers, width, strings.Repeat("#", int(width*s.Rate/top+0.5)))
	if c.Fastest != nil && *c.Fastest == s.Value {
		line += " fastest"
	}
	if c.Thriftiest != nil && *c.Thriftiest == s.Value {
		line += " thriftiest"
	}
	return strings.TrimRight(line, " ")
}
