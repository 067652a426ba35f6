package pipeline_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/linkedin/goavro/v2"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/pipeline"
)

func (r *rig) load(paths ...string) (pipeline.Counts, error) {
	return r.open().RunFiles(r.t.Context(), pipeline.Files{Paths: paths})
}

func lines(values ...[]byte) []byte { return bytes.Join(values, []byte("\n")) }

func TestExampleMonthHasItsControls(t *testing.T) {
	var want struct{ Lines, Controls uint64 }
	if err := json.Unmarshal(testenv.ReadShared(t, "examples", "month", "expected.json"), &want); err != nil {
		t.Fatal(err)
	}
	r, path := newRig(t), testenv.Shared(t, "examples", "month", "events.jsonl")
	r.settings.BatchSize = 100
	counts, err := r.load(path)
	if err != nil || counts.Received != want.Lines || counts.Valid != want.Controls || counts.Rejected != 0 {
		t.Errorf("got %+v, %v; want %+v", counts, err, want)
	}
	r.expectCounts(fmt.Sprint(2*want.Lines, 0, 2*want.Lines, 0))(r.load(path, path))
	r.expect("SELECT count() FROM controls", fmt.Sprint(want.Controls))
	r.expectAccounts(fmt.Sprint(want.Lines, counts.Stored, counts.Duplicate, 0, 0))
}

func TestFilesAreToldApartByContent(t *testing.T) {
	r, events := newRig(t), returns(0, 2)
	content := lines(events[0], []byte("broken"))
	r.expectCounts("2 1 0 1")(r.load(writeFile(t, "day.jsonl", content)))
	r.expectCounts("2 0 1 1")(r.load(writeFile(t, "day.jsonl", content)))
	r.expectAccounts("2 1 0 1 0")
	r.expectCounts("2 1 0 1")(r.load(writeFile(t, "day.jsonl", lines(events[1], []byte("broken")))))
	for range 2 {
		r.expectCounts("2 0 1 1")(r.open().RunFiles(t.Context(), pipeline.Files{Paths: []string{"-"}, Stdin: bytes.NewReader(content)}))
	}
	r.expectAccounts("8 2 2 4 0")
	r.expect("SELECT basename(source), position FROM rejects ORDER BY 1", "day.jsonl 2 day.jsonl 2 stdin 2 stdin 2")
}

func TestAnUnreadableFileFailsTheRunButNotTheOthers(t *testing.T) {
	r, events := newRig(t), returns(0, 2)
	cut := writeFile(t, "cut.json", fmt.Appendf(nil, `[%s, {"type"`, events[0]))
	counts, err := r.load("absent.csv", cut, t.TempDir(), writeFile(t, "good.jsonl", events[1]))
	for _, cause := range []string{"absent.csv", "cut.json: the JSON breaks off", "a folder"} {
		if !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("the error lacks %q: %v", cause, err)
		}
	}
	r.expectCounts("2 2 0 0")(counts, nil)
}

// foreignReturn is a return in single-object encoding, under a schema that is not ours.
func foreignReturn(t *testing.T) (schema string, value []byte) {
	schema = `{"type":"record","name":"Return","fields":[{"name":"ticket","type":"string"},{"name":"time","type":"string"}]}`
	codec, err := goavro.NewCodec(schema)
	if err == nil {
		value, err = codec.SingleFromNative(nil, map[string]any{"ticket": "vdv:901:7", "time": "2026-11-03"})
	}
	if err != nil {
		t.Fatal(err)
	}
	return schema, value
}
