package backends

import (
	"context"
	"iter"
	"log/slog"
	"slices"
	"time"

	"btxminer/device"
)

// The wait between two surveys is a quarter of the time since the first, within these bounds.
const soonestSurvey, latestSurvey = 2 * time.Second, 10 * time.Minute

// Improvements keeps looking for as long as auto seems to miss a GPU. Each time
// that cards turn up, it yields all the devices to mine on from then on: a device
// stays, with its id, unless a better kind has come.
func (v Inventory) Improvements(ctx context.Context, chosen []device.Device) iter.Seq[[]device.Device] {
	return func(yield func([]device.Device) bool) {
		log := v.options.Log
		if v.options.Backend != auto || len(v.options.Devices) > 0 || !v.lacking(chosen) {
			return
		}
		log.Info("looking for more GPUs from time to time")
		ever := slices.Clone(chosen)
		for began := time.Now(); v.lacking(chosen); {
			select {
			case <-time.After(min(max(time.Since(began)/4, soonestSurvey), latestSurvey)):
			case <-ctx.Done():
				return
			}
			var err error
			if v, err = v.machine.survey(ctx, v.options); err != nil {
				return // ctx has ended, since the options have passed before
			}
			fresh := newcomers(chosen, v.bestGPUs(slog.New(slog.DiscardHandler)))
			if len(fresh) == 0 {
				continue
			}
			log.Info("more GPUs have turned up", "count", len(fresh))
			chosen = slices.DeleteFunc(slices.Clone(chosen), func(d device.Device) bool { return rank(d.Info()) > bestRank(fresh) })
			for _, d := range fresh {
				d = withFreeID(d, ever)
				chosen, ever = append(chosen, d), append(ever, d)
			}
			if !yield(chosen) {
				return
			}
		}
	}
}

// lacking reports whether the machine seems to have a GPU that should mine and does not.
func (v Inventory) lacking(chosen []device.Device) bool {
	var unusable []device.Device
	for _, found := range v.Devices {
		if found.Info().GPU && found.Unusable != nil {
			unusable = append(unusable, found)
		}
	}
	return len(v.missed(chosen)) > 0 || len(newcomers(chosen, unusable)) > 0 ||
		slices.ContainsFunc(v.Absent, Absence.broken) && bestRank(chosen) != discrete
}

// newcomers returns the found cards that are not among the chosen, nor of a worse kind.
func newcomers(chosen, found []device.Device) []device.Device {
	for _, d := range chosen {
		known := d.Info()
		if i := slices.IndexFunc(found, func(f device.Device) bool {
			info := f.Info()
			return samePlace(known, info) || sameModel(known, info) || sameModel(info, known) || known.PCI == "" && known.Name == info.Name
		}); i >= 0 {
			found = slices.Delete(found, i, i+1)
		}
	}
	return slices.DeleteFunc(found, func(f device.Device) bool { return rank(f.Info()) > bestRank(chosen) })
}

// withFreeID moves a card's index past those that have named another in this run.
func withFreeID(d device.Device, others []device.Device) device.Device {
	for Among(others, d.Info()) {
		d = numbered{d, d.Info().Index + 1}
	}
	return d
}
