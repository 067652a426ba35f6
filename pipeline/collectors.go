package pipeline

import (
	"context"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// lagCollector reports only the partitions that this consumer has now.
type lagCollector struct{ *Monitor }

var lagDescription = prometheus.NewDesc("lag_offsets", "Offsets between what is stored and the partition's end at the last fetch.", []string{"topic", "partition"}, nil)

func (lagCollector) Describe(out chan<- *prometheus.Desc) { out <- lagDescription }

func (c lagCollector) Collect(out chan<- prometheus.Metric) {
	if member := c.member.Load(); member != nil {
		for stream, lag := range member.Lags {
			out <- prometheus.MustNewConstMetric(lagDescription, prometheus.GaugeValue, float64(lag), stream.Source, strconv.Itoa(int(stream.Partition)))
		}
	}
}

// masterDataCollector asks the store at each scrape, and reports nothing while that is away.
type masterDataCollector struct{ *Monitor }

var masterDataDescription = prometheus.NewDesc("master_data_age_seconds", "Time since the last import of each kind.", []string{"kind"}, nil)

func (masterDataCollector) Describe(out chan<- *prometheus.Desc) { out <- masterDataDescription }

func (c masterDataCollector) Collect(out chan<- prometheus.Metric) {
	p := c.pipeline.Load()
	if p == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	var imports []struct {
		Kind string    `ch:"kind"`
		At   time.Time `ch:"at"`
	}
	if err := p.db.Select(ctx, &imports, "SELECT kind, max(imported_at) AS at FROM imports GROUP BY kind"); err != nil {
		p.log.Debug().Err(err).Msg("the age of the master data is unknown")
	}
	for _, last := range imports {
		out <- prometheus.MustNewConstMetric(masterDataDescription, prometheus.GaugeValue, time.Since(last.At).Seconds(), last.Kind)
	}
}
