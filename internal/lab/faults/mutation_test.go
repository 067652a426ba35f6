package faults

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/testenv"
)

var mutations = flag.Bool("mutations", false, "check that the schedule exposes builds with a broken guarantee")

// mutation breaks the guarantee in a copy of one file, which `go build -overlay` puts in its place.
type mutation struct {
	name, file string
	edits      []string // pairs of old and new text
	exposed    func(lost, doubled int) bool
}

var brokenBuilds = []mutation{
	{
		name: "commit_before_insert", file: "pipeline/loop.go",
		edits: []string{
			"return stored(ctx, &b.Batch)", "return nil",
			"if err := p.sink.Write(ctx, &b.Batch);", "_ = stored(ctx, &b.Batch)\nif err := p.sink.Write(ctx, &b.Batch);",
		},
		exposed: func(lost, _ int) bool { return lost > 0 },
	},
	{
		// With a random number in the sorting key, no row replaces another.
		name: "no_deduplication", file: "schemas/migrations/0001_events.sql",
		edits:   []string{"ORDER BY (time, event_id)", "ORDER BY (time, event_id, rand_id)", "    event_id UUID,\n    type", "    rand_id UInt64 DEFAULT rand64(),\n    event_id UUID,\n    type"},
		exposed: func(_, doubled int) bool { return doubled > 0 },
	},
}

func TestBrokenBuildsAreExposed(t *testing.T) {
	if !*mutations {
		t.Skip("needs -mutations")
	}
	servers := startServers(t)
	for _, m := range brokenBuilds {
		t.Run(m.name, func(t *testing.T) {
			s := newSchedule(newRig(t, servers, m.name))
			s.binaries["ingest"] = m.build(t)
			// Otherwise a consumer would notice a commit without a receipt, and fail the schedule by stopping.
			s.settings = append(s.settings, "KONTROLLWERK_KAFKA_SKIP_LOST_OFFSETS=true")
			s.consume(ofConsumers)
			if lost, doubled, _ := s.compareIDs(); !m.exposed(lost, doubled) {
				t.Error("the schedule did not expose this build")
			}
		})
	}
}

func TestMutationsFitTheSource(t *testing.T) {
	for _, m := range brokenBuilds {
		m.source(t)
	}
}

func (m mutation) source(t *testing.T) string {
	content, err := os.ReadFile(filepath.Join(testenv.Root(t), m.file))
	must(t, err)
	text := string(content)
	for i := 0; i < len(m.edits); i += 2 {
		if count := strings.Count(text, m.edits[i]); count != 1 {
			t.Fatalf("%s: %s has %q %d times, want once", m.name, m.file, m.edits[i], count)
		}
		text = strings.Replace(text, m.edits[i], m.edits[i+1], 1)
	}
	return text
}

func (m mutation) build(t *testing.T) string {
	root, dir := testenv.Root(t), t.TempDir()
	source, overlay, binary := filepath.Join(dir, "source"), filepath.Join(dir, "overlay.json"), filepath.Join(dir, "ingest")
	must(t, os.WriteFile(source, []byte(m.source(t)), 0o600))
	replacements, err := json.Marshal(struct{ Replace map[string]string }{map[string]string{filepath.Join(root, m.file): source}})
	must(t, err)
	must(t, os.WriteFile(overlay, replacements, 0o600))
	build := exec.Command("go", "build", "-overlay", overlay, "-ldflags=-s -w", "-o", binary, "./cmd/ingest")
	build.Dir = root
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("build: %v\n%s", err, output)
	}
	return binary
}
