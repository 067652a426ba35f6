package pipelinebench

import "testing"

// BenchmarkRows is for taking profiles: go test -bench Rows/0 -cpuprofile FILE.
func BenchmarkRows(b *testing.B) {
	for i, row := range Rows() {
		b.Run(string(rune('0'+i)), func(b *testing.B) {
			for b.Loop() {
				result, err := row.Measure(b.Context())
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(result.Ratio(), "ratio")
				b.ReportMetric(1e6/result.Work.Rate(), "µs/event")
				b.ReportMetric(1e6/result.Baseline.Rate(), "µs/baseline")
				b.ReportMetric(result.WrittenMiB, "MiB/batch")
			}
		})
	}
}
