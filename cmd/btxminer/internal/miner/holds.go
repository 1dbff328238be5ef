package miner

import (
	"fmt"
	"slices"
	"strings"

	"btxminer/internal/base/text"
	"btxminer/internal/hardware"
)

// holds is a set of reasons not to mine.
type holds map[hardware.Hold]bool

func (m *Miner) hold(c *card, hold hardware.Hold, on bool) {
	if c.holds[hold] = true; !on {
		delete(c.holds, hold)
	}
	m.scheduler.SetHold(c.number, hold, on)
}

func (m *Miner) holdRig(hold hardware.Hold, on bool) {
	m.holds[hold] = on
	for _, c := range m.cards {
		m.hold(c, hold, on)
	}
}

// SetPaused puts the user's hold on the device with an id or a PCI id, or for "" on the
// whole rig, or lifts it. The sources stay connected.
func (m *Miner) SetPaused(device string, paused bool) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if device == "" {
		m.holdRig(hardware.HoldUser, paused)
		return nil
	}
	var ids []string
	for _, c := range m.cards {
		if info := c.Info(); info.ID() == device || info.At(device) {
			m.hold(c, hardware.HoldUser, paused)
			return nil
		}
		ids = append(ids, c.Info().ID())
	}
	return fmt.Errorf("there is no device %q: this rig has %s", text.PrintableUpTo(device, 40), strings.Join(ids, ", "))
}

func (m *Miner) pausedByUser() bool {
	return !slices.ContainsFunc(m.cards, func(c *card) bool { return !c.holds[hardware.HoldUser] })
}
