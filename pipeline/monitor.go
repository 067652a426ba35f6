package pipeline

import (
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"kontrollwerk/internal/platform/probe"
	"kontrollwerk/internal/store/integrity"
	"kontrollwerk/pipeline/internal/consumer"
	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/eventstore"
)

type stage int

const (
	stageJudge stage = iota
	stageWrite
)

var stageNames = [...]string{stageJudge: "judge", stageWrite: "write"}

// stalledAfter is how long a batch may take before the consumer counts as not ready.
const stalledAfter = 30 * time.Second

// Monitor serves /metrics, /healthz and /readyz. It exists before its pipeline does, so that
// it can answer while the store is still awaited.
type Monitor struct {
	http.Handler
	received, commitFailures, deadLetters prometheus.Counter
	replaced, conflicts                   prometheus.Counter
	outcomes, verdicts, rejects           *prometheus.CounterVec
	batchSeconds                          *prometheus.HistogramVec
	lastWrite                             prometheus.Gauge

	busySince [len(stageNames)]atomic.Int64 // Unix milliseconds; 0 while idle
	pipeline  atomic.Pointer[Pipeline]
	member    atomic.Pointer[consumer.Member] // nil outside a generation
	integrity integrity.Probe
}

// NewMonitor starts with all counters at zero.
func NewMonitor() *Monitor {
	m := &Monitor{}
	handler, ours := probe.New("kontrollwerk_ingest_", m.whyNotReady)
	m.Handler = handler
	m.declare(promauto.With(ours))
	ours.MustRegister(lagCollector{m}, masterDataCollector{m})
	return m
}

func (m *Monitor) declare(metrics promauto.Factory) {
	counter := func(name, help string) prometheus.Counter {
		return metrics.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	counters := func(name, help, label string, values ...string) *prometheus.CounterVec {
		vector := metrics.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{label})
		for _, value := range values {
			vector.WithLabelValues(value)
		}
		return vector
	}
	codes := []string{codeInternal}
	for _, code := range eventformat.Codes {
		codes = append(codes, string(code))
	}
	m.received = counter("received_total", "Messages whose batch was written.")
	m.commitFailures = counter("commit_failures_total", "Offset commits that Kafka did not take.")
	m.deadLetters = counter("dead_letters_total", "Rejects sent to the dead-letter topic.")
	m.replaced = counter("replaced_total", "Duplicates whose higher revision changed their event.")
	m.conflicts = counter("conflicts_total", "Duplicates that differ from their event, with no revision to decide.")
	m.outcomes = counters("events_total", "Messages by what became of them.", "outcome", "stored", "duplicate", "rejected")
	m.verdicts = counters("verdicts_total", "Newly stored controls.", "verdict", "valid", "invalid", "undecided")
	m.rejects = counters("rejects_total", "Rejected messages.", "code", codes...)
	m.batchSeconds = metrics.NewHistogramVec(prometheus.HistogramOpts{
		Name: "batch_seconds", Help: "Time for one batch, waiting for a service included.", Buckets: prometheus.ExponentialBuckets(0.01, 2, 13),
	}, []string{"stage"})
	m.lastWrite = metrics.NewGauge(prometheus.GaugeOpts{Name: "last_write_timestamp_seconds", Help: "When the last batch was written."})
}

// Watch makes m the pipeline's monitor. Call it before running the pipeline.
func (m *Monitor) Watch(p *Pipeline) {
	p.monitor = m
	m.pipeline.Store(p)
}

func (m *Monitor) whyNotReady() string {
	if m.pipeline.Load() == nil {
		return "waiting for the store"
	}
	for s := range m.busySince {
		if since := m.busySince[s].Load(); since != 0 && time.Since(time.UnixMilli(since)) > stalledAfter {
			return "a batch is stalled in stage " + stageNames[s]
		}
	}
	if member := m.member.Load(); member == nil || !member.Fetching() {
		return "not reading from Kafka"
	}
	if m.integrity.Damaged(m.pipeline.Load().db) {
		return integrity.NotReady
	}
	return ""
}

func (m *Monitor) stage(s stage) (done func()) {
	start := time.Now()
	m.busySince[s].Store(start.UnixMilli())
	return func() {
		m.busySince[s].Store(0)
		m.batchSeconds.WithLabelValues(stageNames[s]).Observe(time.Since(start).Seconds())
	}
}

func (m *Monitor) count(entries []eventstore.Entry) {
	var counts Counts
	counts.add(entries)
	m.received.Add(float64(counts.Received))
	m.replaced.Add(float64(counts.Replaced))
	m.conflicts.Add(float64(counts.Conflicts))
	m.outcomes.WithLabelValues("stored").Add(float64(counts.Stored))
	m.outcomes.WithLabelValues("duplicate").Add(float64(counts.Duplicate))
	m.outcomes.WithLabelValues("rejected").Add(float64(counts.Rejected))
	m.verdicts.WithLabelValues(model.Valid.String()).Add(float64(counts.Valid))
	m.verdicts.WithLabelValues(model.Invalid.String()).Add(float64(counts.Invalid))
	m.verdicts.WithLabelValues(model.Undecided.String()).Add(float64(counts.Undecided))
	for i := 0; counts.Rejected > 0 && i < len(entries); i++ {
		if entries[i].Outcome == eventstore.Rejected {
			m.rejects.WithLabelValues(entries[i].RejectCode).Inc()
		}
	}
	m.lastWrite.SetToCurrentTime()
}
