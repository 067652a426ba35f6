package derive

import (
	"context"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"kontrollwerk/internal/platform/probe"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/integrity"
)

const pingTimeout = 3 * time.Second

// Monitor serves /metrics, /healthz and /readyz, also while the store is still awaited.
type Monitor struct {
	http.Handler
	// RetentionTooShort is 1 while controls would expire before their month is final.
	RetentionTooShort prometheus.Gauge

	db                   atomic.Pointer[store.Store]
	integrity            integrity.Probe
	failures             *prometheus.CounterVec
	seconds, lastSuccess *prometheus.GaugeVec
}

// NewMonitor is not ready until Watch.
func NewMonitor() *Monitor {
	m := &Monitor{}
	handler, registry := probe.New("kontrollwerk_aggregate_", m.whyNotReady)
	// Prometheus keeps the label "job" for itself.
	metrics, byStep := promauto.With(registry), []string{"step"}
	m.Handler = handler
	m.failures = metrics.NewCounterVec(prometheus.CounterOpts{Name: "failures_total", Help: "Runs of a step that failed, outages included."}, byStep)
	m.seconds = metrics.NewGaugeVec(prometheus.GaugeOpts{Name: "duration_seconds", Help: "How long a step's last good run took."}, byStep)
	m.lastSuccess = metrics.NewGaugeVec(prometheus.GaugeOpts{
		Name: "last_success_timestamp_seconds", Help: "When a step last ended well, or else when the store was opened.",
	}, byStep)
	m.RetentionTooShort = metrics.NewGauge(prometheus.GaugeOpts{
		Name: "retention_too_short", Help: "1 if controls expire while their month can still be corrected.",
	})
	return m
}

// Watch returns the jobs, changed so that they report to m.
func (m *Monitor) Watch(db *store.Store, jobs []Job) (watched []Job) {
	for _, job := range jobs {
		failures, lastSuccess := m.failures.WithLabelValues(job.Name), m.lastSuccess.WithLabelValues(job.Name)
		lastSuccess.SetToCurrentTime()
		watched = append(watched, Job{Name: job.Name, Run: func(ctx context.Context) (string, error) {
			start := time.Now()
			summary, err := job.Run(ctx)
			if err != nil {
				failures.Inc()
				return summary, err
			}
			m.seconds.WithLabelValues(job.Name).Set(time.Since(start).Seconds())
			lastSuccess.SetToCurrentTime()
			return summary, nil
		}})
	}
	m.db.Store(db)
	return watched
}

func (m *Monitor) whyNotReady() string {
	db := m.db.Load()
	if db == nil {
		return "waiting for the store"
	}
	ctx, cancel := context.WithTimeout(context.Background(), pingTimeout)
	defer cancel()
	if db.Ping(ctx) != nil {
		return "the store does not answer"
	}
	if m.integrity.Damaged(db) {
		return integrity.NotReady
	}
	return ""
}
