// Package sweep measures a card at each value of a setting, and names the best.
package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"btxminer/bench"
	"btxminer/device"
	"btxminer/device/overclock"
	"btxminer/internal/base/text"
)

const maxSteps = 200

// ErrNotSet marks a value that the card did not take. The sweep goes on to the next.
var ErrNotSet = errors.New("not measured")

// Steps is the value of --sweep.
type Steps struct {
	Setting overclock.Setting
	Values  []int
	text    string
}

func (s *Steps) Type() string   { return "sweep" }
func (s *Steps) String() string { return s.text }

// Set reads SETTING=FROM:TO:STEP. The values may fall, and end with the last that is within TO.
func (s *Steps) Set(given string) error {
	if given == "" {
		*s = Steps{}
		return nil
	}
	name, span, _ := strings.Cut(given, "=")
	setting, known := overclock.Named(strings.TrimLeft(strings.TrimSpace(name), "-"))
	if !known || setting == overclock.MemoryTempLimit {
		return errors.New("want power-limit, core-clock, memory-clock, core-offset, memory-offset, fan or fan-target, as in power-limit=250:450:25")
	}
	parts := strings.Split(span, ":")
	if len(parts) != 3 {
		return fmt.Errorf("want %s=FROM:TO:STEP", setting)
	}
	var ends [2]int
	for i := range ends {
		v, err := setting.Parse(parts[i])
		if ends[i] = v.N; err != nil {
			return err
		} else if v.Kind != overclock.Fixed {
			return fmt.Errorf("%.20q is no value to start or end with", parts[i])
		}
	}
	step, err := strconv.ParseInt(strings.TrimPrefix(strings.TrimSpace(parts[2]), "-"), 10, 16)
	distance := max(ends[1]-ends[0], ends[0]-ends[1])
	if err != nil || step <= 0 || distance/int(step) >= maxSteps {
		return fmt.Errorf("want a whole STEP that makes at most %d values", maxSteps)
	}
	*s = Steps{Setting: setting, text: given}
	for n := 0; n <= distance; n += int(step) {
		s.Values = append(s.Values, ends[0]+n*cmp.Compare(ends[1], ends[0]))
	}
	return nil
}

// Alone returns only the setting that is swept.
func (s Steps) Alone(all overclock.Settings) (alone overclock.Settings) {
	alone[s.Setting] = all[s.Setting]
	return alone
}

// A Step is one value on one card.
type Step struct {
	Value         int     `json:"value"`
	Rate          float64 `json:"rate,omitempty"`
	Watts         float64 `json:"watts,omitempty"`
	TriesPerJoule float64 `json:"tries_per_joule,omitempty"`
	WrongAnswers  int     `json:"wrong_answers"`
	Error         string  `json:"error,omitempty"`
}

// A Card is one GPU's steps, and the best values among those that were sound.
type Card struct {
	ID         string `json:"id"`
	Name       string `json:"name"`
	PCI        string `json:"pci"`
	Unit       string `json:"unit,omitempty"`
	Steps      []Step `json:"steps"`
	Fastest    *int   `json:"fastest"`
	Thriftiest *int   `json:"thriftiest"` // nil if the card does not tell its draw

	others overclock.Settings
}

// Run measures each step, on top of the card's other settings, until the first wrong answer or crash.
func Run(ctx context.Context, info device.Info, others overclock.Settings, steps Steps, measure func(overclock.Settings) (bench.Result, error)) Card {
	card := Card{ID: info.ID(), Name: info.Name, PCI: info.PCI, others: others}
	var fastest, thriftiest float64
	for _, value := range steps.Values {
		settings := others
		settings[steps.Setting] = overclock.Number(value)
		result, err := measure(settings)
		if ctx.Err() != nil {
			break
		} else if err != nil {
			failed := Step{Value: value, Error: strings.Join(strings.Fields(text.PrintableUpTo(err.Error(), 400)), " ")}
			if errors.Is(err, bench.ErrWrong) {
				failed.WrongAnswers = 1
			}
			if card.Steps = append(card.Steps, failed); errors.Is(err, ErrNotSet) {
				continue
			}
			break
		}
		d := result.Devices[0]
		card.Unit, card.Steps = result.Unit, append(card.Steps, Step{Value: value, Rate: d.Rate, Watts: d.Watts, TriesPerJoule: d.TriesPerJoule})
		if d.Rate > fastest {
			fastest, card.Fastest = d.Rate, &value
		}
		if d.TriesPerJoule > thriftiest {
			thriftiest, card.Thriftiest = d.TriesPerJoule, &value
		}
	}
	return card
}
