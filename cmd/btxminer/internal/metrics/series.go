package metrics

import (
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
)

// metrics sends series that have some labels in common.
type metrics struct {
	out            chan<- prometheus.Metric
	labels, values []string
}

func (m metrics) with(label, value string) metrics {
	m.labels = append(slices.Clip(m.labels), label)
	m.values = append(slices.Clip(m.values), strings.ToValidUTF8(value, "?"))
	return m
}

func (m metrics) send(kind prometheus.ValueType, name, help string, value float64) {
	m.out <- prometheus.MustNewConstMetric(prometheus.NewDesc("btxminer_"+name, help, m.labels, nil), kind, value, m.values...)
}

func (m metrics) counter(name, help string, value float64) {
	m.send(prometheus.CounterValue, name, help, value)
}

func (m metrics) gauge(name, help string, value float64) {
	m.send(prometheus.GaugeValue, name, help, value)
}

func (m metrics) optional(name, help string, value *float64, scale float64) {
	if value != nil {
		m.gauge(name, help, *value*scale)
	}
}

func (m metrics) positive(name, help string, value float64) {
	if value > 0 {
		m.gauge(name, help, value)
	}
}
