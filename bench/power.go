package bench

import (
	"time"

	"btxminer/device"
	"btxminer/internal/stats"
)

// watchDraws samples the devices until the function that it returns is called. That gives
// each one's mean over the later half of its work, by when its sensor has caught up.
func watchDraws(options Options, devices []device.Device, counts *stats.Stats) (means func() []float64) {
	samples := make([][]float64, len(devices))
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for options.Watts != nil {
			for i, d := range counts.Snapshot().Devices {
				if watts := options.Watts(devices[i].Info()); watts > 0 && (d.State == stats.Mining || options.Workload == ergoTable) {
					samples[i] = append(samples[i], watts)
				}
			}
			select {
			case <-time.After(tick):
			case <-stop:
				return
			}
		}
	}()
	return func() []float64 {
		close(stop)
		<-stopped
		means := make([]float64, len(devices))
		for i, all := range samples {
			later := all[len(all)/2:]
			for _, watts := range later {
				means[i] += watts / float64(len(later))
			}
		}
		return means
	}
}
