package faults

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"kontrollwerk/internal/store/storetest"
)

var listening = regexp.MustCompile(`address\W+(127\.0\.0\.1:\d+)|http://(127\.0\.0\.1:\d+)\s`)

// lossesAreReported breaks the part of the controls, and that of the receipts which would miss them.
func lossesAreReported(r *rig) {
	r.data, r.slice, r.traffic = r.t.TempDir(), 500, newTraffic(r.t, *seed, 10_000, 1)
	r.feed()
	r.run("ingest", "run", "--until-caught-up")
	for part := range strings.Lines(r.query("SELECT path FROM system.parts WHERE table IN ('control_rows', 'receipt_rows')")) {
		must(r.t, os.Truncate(filepath.Join(strings.TrimSpace(part), "data.bin"), 1))
	}

	for _, command := range [][]string{{"ingest", "run", "--group", "other", "--topics", r.compacted}, {"aggregate", "run"}, {"aggregate", "serve"}} {
		p := r.start("command", storetest.HTTP, command[0], append(command[1:], "--listen", "127.0.0.1:0")...)
		r.await(strings.Join(command, " ")+" to report the loss at /readyz", func() bool {
			if p.ended() {
				r.t.Fatalf("%v: %+v", command, p.outcome())
			}
			status, body := r.readiness(p)
			return status == http.StatusServiceUnavailable && strings.Contains(body, "has lost data")
		})
		r.stop(p)
	}
	for _, command := range [][]string{{"ingest", "check"}, {"ingest", "reconcile"}, append([]string{"aggregate"}, closing...)} {
		outcome := r.finish(r.start("command", storetest.HTTP, command[0], command[1:]...))
		if text := outcome.Stdout + outcome.Stderr; outcome.ExitCode != 1 || !strings.Contains(text, "control_rows/broken") || !strings.Contains(text, "positions of "+r.topic) {
			r.t.Errorf("%v: want exit code 1, the part and the receipts; got %+v", command, outcome)
		}
	}

	// The way on that the messages name.
	r.run("ingest", "run", "--until-caught-up", "--group", "again")
	r.run("ingest", "reconcile", "--accept-loss")
	r.checkEvents()
	r.run("aggregate", closing...)
}

func (r *rig) readiness(p *process) (status int, body string) {
	address := listening.FindStringSubmatch(p.read("stdout") + p.read("stderr"))
	if address == nil {
		return 0, ""
	}
	request, err := http.NewRequestWithContext(r.t.Context(), http.MethodGet, "http://"+address[1]+address[2]+"/readyz", nil)
	must(r.t, err)
	request.Header.Set("Accept-Language", "en")
	response, err := http.DefaultClient.Do(request)
	must(r.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(r.t, err)
	return response.StatusCode, string(text)
}
