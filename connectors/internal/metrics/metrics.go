// Package metrics declares what /metrics shows. No label holds the name of a query, region or object,
// so the number of series does not grow with them.
package metrics

import (
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Metrics is what the server counts outside the engine, since the process started.
type Metrics struct {
	Registry *prometheus.Registry

	Rejected           *prometheus.CounterVec // by cause
	Dropped            *prometheus.CounterVec // by cause
	Latency            prometheus.Histogram
	LogBytes           prometheus.Counter
	Restarts           prometheus.Counter
	Checkpoints        prometheus.Counter
	CheckpointFailures prometheus.Counter
	CheckpointTime     atomic.Int64 // nanoseconds since 1970
	FreeBytes          prometheus.Gauge
}

// The causes for which a message is dropped.
const (
	Overload = "overload"
	DiskFull = "disk_full"
	Stopped  = "stopped"
	Refused  = "refused"
)

// New gives metrics that are all zero.
func New() *Metrics {
	m := &Metrics{Registry: prometheus.NewRegistry()}
	m.Registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(prometheus.WrapRegistererWithPrefix("gridlight_", m.Registry))
	counter := func(name, help string) prometheus.CounterOpts { return prometheus.CounterOpts{Name: name, Help: help} }
	gauge := func(name, help string) prometheus.GaugeOpts { return prometheus.GaugeOpts{Name: name, Help: help} }

	m.Rejected = add.NewCounterVec(counter("positions_rejected_total", "Positions and measure values that were refused."), []string{"cause"})
	m.Dropped = add.NewCounterVec(counter("messages_dropped_total", "Position messages that were not applied, and whose sender was not told."), []string{"cause"})
	for _, cause := range []string{Overload, DiskFull, Stopped, Refused} {
		m.Dropped.WithLabelValues(cause)
	}
	m.Latency = add.NewHistogram(prometheus.HistogramOpts{
		Name: "latency_seconds", Help: "From the first message of a frame to its stored results and replies.",
		Buckets: prometheus.ExponentialBuckets(0.00025, 2, 15),
	})
	m.LogBytes = add.NewCounter(counter("log_bytes_total", "Bytes written to the log."))
	m.Restarts = add.NewCounter(counter("restarts_total", "Times that the engine started again after a fault."))
	m.Checkpoints = add.NewCounter(counter("checkpoints_total", "Checkpoints stored."))
	m.CheckpointFailures = add.NewCounter(counter("checkpoint_failures_total", "Checkpoints that could not be stored."))
	m.FreeBytes = add.NewGauge(gauge("disk_free_bytes", "Room on the disk of the data folder."))
	m.CheckpointTime.Store(time.Now().UnixNano())
	add.NewGaugeFunc(gauge("checkpoint_age_seconds", "Time since the last checkpoint, or since the start."), func() float64 {
		return time.Since(time.Unix(0, m.CheckpointTime.Load())).Seconds()
	})
	return m
}
