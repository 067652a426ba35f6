package kinds_test

import (
	"flag"
	"fmt"
	"os"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/store"
)

var scale = flag.Float64("scale", 1, "BenchmarkScale's share of 1 million stops and 5 million block-list entries")

// BenchmarkScale runs `ingest import` on synthetic files of a tenth of the size and of the
// full size, and loads the snapshot as a consumer does. Entries are in no order, the worst case.
func BenchmarkScale(b *testing.B) {
	for _, share := range []float64{*scale / 10, *scale} {
		stops, blocked := int(share*1e6), int(share*5e6)
		b.Run(fmt.Sprintf("stops=%d", stops), func(b *testing.B) {
			d := &desk{TB: b, dir: b.TempDir()}
			d.measure(b, "stops", d.file("zhv.csv", syntheticZHV(stops)))
		})
		b.Run(fmt.Sprintf("uic=%d", blocked), func(b *testing.B) {
			d := &desk{TB: b, dir: b.TempDir()}
			var list strings.Builder
			list.WriteString("rics,ticketId\n")
			for i := range uint64(blocked) {
				fmt.Fprintf(&list, "%d,T%016X\n", 5000+i%7, i*0x9E3779B97F4A7C15)
			}
			d.measure(b, "blocklist", d.zip("uic-2026-11-01.zip", "blacklistuic.csv", list.String()))
		})
		b.Run(fmt.Sprintf("vdv=%d", blocked), func(b *testing.B) {
			d := &desk{TB: b, dir: b.TempDir()}
			d.measure(b, "blocklist", d.sqlite("vdv-2026-11-01.db", fmt.Sprintf(`
				WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
				SELECT 'B', 900 + i %% 50, i * 2654435761 %% 4294967296, 0, 0 FROM n`, blocked)))
		})
	}
}

func syntheticZHV(rows int) string {
	var file strings.Builder
	file.WriteString(zhvHeader)
	for i := range rows {
		stop := fmt.Sprintf("de:05%03d:%d", i/2*7919%900, i/2+1)
		kind, id := "S", stop
		if i%2 == 1 {
			kind, id = "Q", stop+":1:1"
		}
		file.WriteString(zhvRow(kind, id, stop, fmt.Sprintf("51,%06d", i*7919%1000000), fmt.Sprintf("7,%06d", i*104729%1000000)))
	}
	return file.String()
}

// measure imports a file twice, each time in a process of its own so that the peak is its own.
func (d *desk) measure(b *testing.B, kind, path string) {
	data := b.TempDir()
	env := []string{"KONTROLLWERK_DATA=" + data}
	clitest.Finish(b, clitest.Command(b, env, "ingest", "import", "prices", d.file("p.csv", "product,price\n9999,1\n"))) // creates the store
	for _, name := range []string{"import", "again"} {
		cmd := clitest.Command(b, env, "ingest", "import", kind, path)
		var output strings.Builder
		cmd.Stdout, cmd.Stderr = &output, &output
		d.check(cmd.Start())
		peak := followPeakMiB(cmd.Process.Pid)
		if err := cmd.Wait(); err != nil || !strings.Contains(output.String(), "warnings: 0") {
			b.Fatalf("%v: %.500s", err, &output)
		}
		b.ReportMetric((cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), name+"-cpu-s")
		b.ReportMetric(peak, name+"-peak-MiB")
	}
	b.ReportMetric(0, "ns/op")

	db, err := store.Open(b.Context(), store.Settings{Data: data}, zerolog.Nop())
	d.check(err)
	defer db.Close()
	d.db = db
	heap, cpu := liveHeap(), cpuTime()
	snapshot := d.snapshot()
	b.ReportMetric((cpuTime() - cpu).Seconds(), "load-cpu-s")
	b.ReportMetric((liveHeap()-heap)/(1<<20), "snapshot-MiB")
	runtime.KeepAlive(snapshot)
}

// followPeakMiB reads Linux's VmHWM until the process ends. Its rusage would include its parent's peak.
func followPeakMiB(pid int) (peak float64) {
	for ; ; time.Sleep(10 * time.Millisecond) {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
		_, value, _ := strings.Cut(string(status), "VmHWM:")
		var kib float64
		if _, err := fmt.Sscan(value, &kib); err != nil {
			return peak
		}
		peak = kib / 1024
	}
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // empties the pools
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // cannot fail for this process
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
