package endtoend

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

var (
	oldest = flag.Bool("oldest", os.Getenv("CI") == "true", "also run on the SQL engine of ClickHouse "+storetest.OldestVersion+", which pip fetches")
	keep   = flag.String("keep", "", "write each store's output and timings into this `folder`")
)

func TestEveryStoreGivesTheSameResults(t *testing.T) {
	testenv.Slow(t, "needs Apache Kafka and a simulated month")
	script, w, server := readScript(t), makeWorld(t), storetest.StartServer(t)
	stores := map[string]store.Settings{"embedded": storetest.Embedded(t.TempDir())}
	for name, protocol := range map[string]storetest.Protocol{"native": storetest.Native, "http": storetest.HTTP} {
		settings := server.As(storetest.Documented, protocol)
		settings.Database = storetest.Database + "_" + name
		server.CreateDatabase(t, settings.Database)
		stores[name] = settings
	}
	if *oldest {
		stores["oldest"] = storetest.StartOldest(t)
		if found, err := storetest.OpenWith(t, stores["oldest"]).Server(t.Context()); !strings.HasPrefix(found.Version, storetest.OldestVersion+".") {
			t.Fatalf("the oldest version is %q: %v", found.Version, err)
		}
	}
	var outputs sync.Map
	var runs sync.WaitGroup
	for name, settings := range stores {
		runs.Go(func() {
			t.Run(name, func(t *testing.T) { outputs.Store(name, startRun(t, name, settings, w).follow(script)) })
		})
	}
	runs.Wait()
	embedded, finished := outputs.LoadAndDelete("embedded")
	if !finished {
		t.Fatal("there is no embedded result to compare with")
	}
	for name, output := range outputs.Range {
		for i, s := range script {
			if want, got := firstDifference(embedded.([]string)[i], output.([]string)[i]); got != want {
				t.Errorf("line %d, %s\n%9s: %q\n%9s: %q", s.line, s.text, "embedded", want, name, got)
			}
		}
	}
}

// follow gives the output of each step.
func (r *run) follow(script []step) (outputs []string) {
	transcript, err := os.Create(filepath.Join(cmp.Or(*keep, r.t.TempDir()), r.variables["STORE"]+".txt"))
	must(r.t, err)
	defer transcript.Close()
	for _, s := range script {
		start := time.Now()
		output := r.do(s)
		fmt.Fprintf(transcript, "\n## %.1f s: %s\n%s", time.Since(start).Seconds(), s.text, output)
		outputs = append(outputs, output)
	}
	return outputs
}

// firstDifference gives the texts around the place where they part.
func firstDifference(a, b string) (string, string) {
	const margin = 80
	at := 0
	for at < min(len(a), len(b)) && a[at] == b[at] {
		at++
	}
	around := func(text string) string { return text[max(at-margin, 0):min(at+margin, len(text))] }
	return around(a), around(b)
}

// now matches the times of the test's own run, which may pass midnight. All events lie before.
var now = func() *regexp.Regexp {
	var days []string
	for _, later := range []time.Duration{-2 * time.Hour, 0, time.Hour} {
		for _, layout := range []string{time.DateOnly, "02.01.2006", "2 Jan 2006"} {
			days = append(days, regexp.QuoteMeta(time.Now().Add(later).In(berlin.Location).Format(layout)))
		}
	}
	return regexp.MustCompile(`(` + strings.Join(days, "|") + `)([T, ]+\d\d:\d\d(:\d\d(\.\d+)?)?)?`)
}()
