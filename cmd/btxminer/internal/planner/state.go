package planner

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"btxminer/cmd/btxminer/internal/backends"
	"btxminer/cmd/btxminer/internal/coins"
	"btxminer/cmd/btxminer/internal/miner"
	"btxminer/config"
	"btxminer/device/overclock"
	"btxminer/internal/rules/work"
)

// next returns the state that follows s. New sources write to log, and the reasons
// for the choice of devices go to choices.
func (s state) next(settings Settings, inventory backends.Inventory, log, choices *slog.Logger) (next state, err error) {
	hardware := settings.Hardware
	next = state{settings: settings, inventory: inventory}
	if next.lineup, err = inventory.Choosing(hardware.Devices, hardware.Cards.Enabled, choices).Lineup(s.lineup, longestList(settings.Tuning)); err != nil {
		return next, err
	}
	next.deal(s)
	next.plan = miner.Plan{Worker: coins.Worker(settings.Sources), Steering: settings.Steering, StatusInterval: settings.Operation.StatusInterval}
	var models []string
	for _, found := range next.lineup.Devices {
		info := found.Info()
		rig := config.Card{Intensity: hardware.Intensity, TempLimit: settings.Operation.TempLimit, Overclock: next.dealt[info.ID()]}
		if own := hardware.Cards.Over(rig, info); own.Enabled {
			if next.plan.Cards = append(next.plan.Cards, miner.Card{Found: found, Settings: own}); info.GPU && !found.Missing {
				models = append(models, info.Name)
			}
		}
	}
	for _, source := range settings.Sources {
		var client work.Source
		if i := slices.Index(s.settings.Sources, source); i >= 0 && !slices.Contains(next.plan.Sources, s.plan.Sources[i]) {
			client = s.plan.Sources[i]
		} else if client, err = source.New(log, models); err != nil {
			return next, err
		}
		next.plan.Sources = append(next.plan.Sources, client)
	}
	return next, nil
}

func longestList(t config.Tuning) (values int) {
	for _, list := range t.Lists {
		if list.Asks() && len(list) > 1 {
			values = max(values, len(list))
		}
	}
	return values
}

func sameLists(a, b config.Tuning) bool {
	return slices.EqualFunc(a.Lists[:], b.Lists[:], slices.Equal)
}

// positions returns the cards that the places of a list stand for. A missing card has a
// place only if the user has named it by its PCI id: nothing else tells where it stood.
func (s state) positions() []backends.Found {
	named := len(s.settings.Hardware.Devices) > 0
	return slices.DeleteFunc(slices.Clone(s.lineup.Devices), func(f backends.Found) bool {
		return !f.Info().GPU || f.Missing && (!named || f.Info().PCI == "")
	})
}

// deal gives out the lists by position. While they are ambiguous a card keeps what it had
// from the same lists before, and no card gets a value that may be another's.
func (s *state) deal(earlier state) {
	cards := s.positions()
	dealt, err := s.settings.Tuning.Deal(len(cards))
	s.dealt, s.ambiguity = map[string]overclock.Settings{}, err
	for i, card := range cards {
		id := card.Info().ID()
		if had, known := earlier.dealt[id]; known && err != nil {
			dealt[i] = had
		}
		s.dealt[id] = dealt[i]
	}
}

func (s state) lacksCards() bool {
	return slices.ContainsFunc(s.plan.Cards, func(c miner.Card) bool { return c.Unusable != nil })
}

// announce logs what has changed about the cards since an earlier state.
func (s state) announce(earlier state, log *slog.Logger) {
	for _, c := range s.plan.Cards {
		if !c.Missing && !slices.ContainsFunc(earlier.plan.Cards, func(e miner.Card) bool { return !e.Missing && e.Info().ID() == c.Info().ID() }) {
			backends.Introduce(log, c.Info())
		}
	}
	for _, c := range earlier.plan.Cards {
		if !c.Missing && !backends.Among(s.plan.Cards, c.Info()) {
			log.Info("no longer in use", "device", c.Info().ID())
		}
	}
	if s.lacksCards() && !earlier.lacksCards() {
		log.Info("looking for more GPUs from time to time")
	}
	if s.ambiguity != nil && fmt.Sprint(s.ambiguity) != fmt.Sprint(earlier.ambiguity) {
		log.Warn("no card gets a new value from a list by position", "error", s.ambiguity)
	}
	if order := s.misleadingOrder(); order != "" && order != earlier.misleadingOrder() {
		log.Warn("these cards are not numbered in PCI order, as nvidia-smi and HiveOS number them; name them by PCI id to be sure", "order", order)
	}
}

// misleadingOrder lists the cards if the settings go by their indexes, and those are not in the order of the bus.
func (s state) misleadingOrder() string {
	names := s.settings.Hardware.Devices
	if !slices.ContainsFunc(names, func(name string) bool { return !strings.Contains(name, ":") }) && (len(names) > 0 || longestList(s.settings.Tuning) == 0) {
		return ""
	}
	cards := slices.DeleteFunc(slices.Clone(s.inventory.Devices), func(f backends.Found) bool { return f.Info().PCI == "" || f.Info().Integrated })
	if slices.IsSortedFunc(cards, func(a, b backends.Found) int {
		return cmp.Compare(strings.ToLower(a.Info().PCI), strings.ToLower(b.Info().PCI))
	}) {
		return ""
	}
	var order []string
	for _, card := range cards {
		order = append(order, fmt.Sprintf("%d is %s", card.Info().Index, card.Info().PCI))
	}
	return strings.Join(order, ", ")
}
