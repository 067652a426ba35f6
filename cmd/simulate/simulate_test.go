package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"kontrollwerk/decode"
	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/lab/simulate"
	"kontrollwerk/pipeline"
)

// intentions runs a world, and gives the verdict that it intends for each event id.
func intentions(t *testing.T, options simulate.Options) (simulate.Summary, map[string]string) {
	t.Helper()
	world, err := simulate.New(options)
	if err != nil {
		t.Fatal(err)
	}
	verdicts := map[string]string{}
	summary, err := world.Run(t.Context(), func(m *simulate.Message) error {
		if m.Intended.Set && !m.Broken {
			verdicts[m.Control.Identify(decode.Canonical(m.Control.Payload)).String()] = m.Intended.Value.String()
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return summary, verdicts
}

func ingest(t *testing.T, args ...string) (counts pipeline.Counts) {
	t.Helper()
	if err := json.Unmarshal([]byte(clitest.Run(t, "ingest", append(args, "--json")...)), &counts); err != nil {
		t.Fatal(err)
	}
	return counts
}

func query(t *testing.T, data, sql string) []string {
	t.Helper()
	return strings.Split(strings.TrimSpace(clitest.Run(t, "aggregate", "sql", "--data", data, sql)), "\n")
}

func TestProductJudgesTheWorldAsIntended(t *testing.T) {
	dir, data := t.TempDir(), t.TempDir()
	clitest.Run(t, "simulate", "month", "--out", dir, "--controls", "20000", "--seed", "3")
	for _, kind := range simulate.ImportKinds {
		clitest.Run(t, "ingest", "import", kind, "--data", data, filepath.Join(dir, simulate.MasterFolder, kind))
	}
	counts := ingest(t, "file", "--data", data, filepath.Join(dir, "events.jsonl"))
	sent, intended := intentions(t, simulate.Options{Seed: 3, Controls: 20_000})
	got := []uint64{counts.Valid + counts.Invalid + counts.Undecided, counts.Issuances, counts.Returns, counts.Duplicate, counts.Rejected}
	if want := []int{sent.Controls, sent.Issuances, sent.Returns, sent.Repeats, sent.Broken}; fmt.Sprint(got) != fmt.Sprint(want) || slices.Contains(want, 0) {
		t.Errorf("controls, issuances, returns, duplicates and rejects are %v, want %v and none 0", got, want)
	}

	if len(intended) < sent.Controls*9/10 {
		t.Errorf("the world intends a verdict for only %d of %d controls", len(intended), sent.Controls)
	}
	wrong := map[string]int{}
	for _, row := range query(t, data, "SELECT event_id, verdict, type, format, reasons FROM controls") {
		id, judged, _ := strings.Cut(row, "\t")
		if want, decided := intended[id]; decided && !strings.HasPrefix(judged, want) {
			wrong["want "+want+", got "+judged]++
		}
		delete(intended, id)
	}
	if len(wrong) > 0 || len(intended) > 0 {
		t.Errorf("%d controls are missing; wrong verdicts: %v", len(intended), wrong)
	}

	for column, want := range map[string]string{
		"type":               "TXEBER TXEMBER TXESTBER scan",
		"format":             "uic-dosipas uic-static vdv-barcode vdv-motics",
		"tariff":             "AVV DB Deutschlandticket NRW VRR VRS WT",
		"arrayJoin(reasons)": "blocked expired invalid_signature no_payload outside_area revoked_key unknown_key unreadable",
	} {
		found := query(t, data, "SELECT DISTINCT "+column+" FROM controls")
		for value := range strings.FieldsSeq(want) {
			if !slices.Contains(found, value) {
				t.Errorf("no control has %s = %s", column, value)
			}
		}
	}
	checkSubjectsAreStored(t, dir, data)
}

// checkSubjectsAreStored makes sure that labels can be joined to findings by their text.
func checkSubjectsAreStored(t *testing.T, dir, data string) {
	t.Helper()
	labels, err := simulate.ReadLabels(filepath.Join(dir, simulate.LabelsFile))
	if err != nil {
		t.Fatal(err)
	}
	stored := map[string]bool{}
	for _, subject := range query(t, data, `SELECT DISTINCT arrayJoin([
		concat('ticket ', ticket), concat('seller ', seller), concat('operator ', operator), concat('terminal ', operator, '/', terminal),
		concat('key uic:', issuer, ':', toUInt32OrZero(key_id)), concat('sam ', ifNull(sam, 0)), concat('sam ', ifNull(issuing_sam, 0))]) FROM controls`) {
		stored[subject] = true
	}
	kinds := map[string]bool{}
	for _, label := range labels {
		if !label.Fraud || !label.Evidence {
			continue
		}
		if kinds[label.SubjectKind] = true; !stored[label.SubjectKind+" "+label.Subject] {
			t.Errorf("no control names the subject of %+v", label)
		}
	}
	if len(kinds) < 5 {
		t.Errorf("only these kinds of subject were planted: %v", slices.Sorted(maps.Keys(kinds)))
	}
}

func TestEveryFormatHoldsTheSameEvents(t *testing.T) {
	dir, data, broker := t.TempDir(), t.TempDir(), kafkatest.StartFake(t)
	world := []string{"--out", dir, "--controls", "1000"}
	var first pipeline.Counts
	check := func(name string, counts pipeline.Counts) {
		if first.Received == 0 {
			first = counts
		} else if counts.Stored != 0 || counts.Received != first.Received || counts.Rejected != first.Rejected {
			t.Errorf("%s: %+v, want nothing new after %+v", name, counts, first)
		}
	}
	for _, format := range []string{"jsonl", "csv", "avro"} {
		clitest.Run(t, "simulate", append([]string{"month", "--format", format}, world...)...)
		check(format, ingest(t, "file", "--data", data, filepath.Join(dir, "events."+format)))
	}
	if _, err := os.Stat(filepath.Join(dir, "events.jsonl")); err == nil {
		t.Error("an earlier run's events are still in the folder")
	}
	brokers := strings.Join(broker.Addresses, ",")
	broker.Broker.CreateTopic(t, "all", 2)
	clitest.Run(t, "simulate", append([]string{"kafka", "--brokers", brokers, "--topics", "all", "--encoding", "json"}, world...)...)
	check("JSON on Kafka", ingest(t, "run", "--data", data, "--brokers", brokers, "--topics", "all", "--until-caught-up"))
}

func TestRefusals(t *testing.T) {
	occupied, broker := t.TempDir(), kafkatest.StartFake(t)
	if err := os.Mkdir(filepath.Join(occupied, "master"), 0o755); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args, want string
		code       int
	}{
		{"month --controls 5", "want 1000 to", 2},
		{"month --month 1999-01", "2024 to 2090", 2},
		{"month --month soon", "soon", 2},
		{"month --format xml", "want jsonl, csv, avro or husst", 2},
		{"month", "was not written by the simulator", 1},
		{"kafka --topics a,b", "want one for all events, or three", 2},
		{"kafka --encoding confluent", "confluent needs three", 2},
		{"kafka --brokers " + broker.Addresses[0], "synthetic-scans", 1},
	} {
		outcome := clitest.Finish(t, clitest.Command(t, nil, "simulate", append(strings.Fields(c.args), "--out", occupied)...))
		if outcome.ExitCode != c.code || !strings.Contains(outcome.Stderr, c.want) {
			t.Errorf("%s: exit code %d and %q, want %d and %q", c.args, outcome.ExitCode, outcome.Stderr, c.code, c.want)
		}
	}
	if entries, _ := os.ReadDir(occupied); len(entries) != 1 {
		t.Errorf("the folder now holds %v", entries)
	}
}

func TestDemo(t *testing.T) {
	clitest.Binary(t, "ingest")
	clitest.Binary(t, "aggregate")
	args := []string{"demo", "--out", t.TempDir(), "--controls", "3000"}
	sent, _ := intentions(t, simulate.Options{Seed: 1, Controls: 3000})

	// Each command would refuse this setting, if it got it.
	first := clitest.Finish(t, clitest.Command(t, []string{"KONTROLLWERK_BARCODE_CACHE=-1"}, "simulate", args...))
	received := 0
	for _, row := range regexp.MustCompile(`(?m)^synthetic-\w+ +(\d+)`).FindAllStringSubmatch(first.Stdout, -1) {
		count, _ := strconv.Atoi(row[1])
		received += count
	}
	if first.ExitCode != 0 || received != sent.Messages || !regexp.MustCompile(`(?m)^Total +[1-9]\d+\.\d\d$`).MatchString(first.Stdout) {
		t.Fatalf("%d of %d messages received: %+v", received, sent.Messages, first)
	}

	// 360 more tickets at 3.50 EUR, of which the scheme gives 901 18 %.
	if !regexp.MustCompile(`(?m)^901 +Musterverkehr Bochum +226\.80$`).MatchString(first.Stdout) {
		t.Errorf("no named partner gets its correction:\n%s", first.Stdout)
	}

	second := clitest.Command(t, nil, "simulate", append(args, "--serve")...)
	stdout, err := second.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	second.Cancel = func() error { return second.Process.Signal(os.Interrupt) }
	if err := second.Start(); err != nil {
		t.Fatal(err)
	}
	var summary, address string
	for lines := bufio.NewScanner(stdout); address == "" && lines.Scan(); summary += lines.Text() + "\n" {
		address = regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(lines.Text())
	}
	if tables, _, _ := strings.Cut(first.Stdout, "For your own queries"); !strings.HasPrefix(summary, tables) {
		t.Errorf("the second run printed\n%s\nand the first\n%s", summary, first.Stdout)
	}
	if third := clitest.Finish(t, clitest.Command(t, nil, "simulate", args...)); !strings.Contains(third.Stderr, "another demo is running") {
		t.Errorf("a demo beside a running one: %+v", third)
	}
	if response, err := http.Get(address + "/healthz"); err != nil || response.Body.Close() != nil || response.StatusCode != http.StatusOK {
		t.Errorf("the dashboard at %q: %v, %v", address, response, err)
	}
	if err := second.Cancel(); err != nil {
		t.Fatal(err)
	}
	// The server shares this pipe, so it closes only when that has ended too.
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		t.Log(lines.Text())
	}
	if err := second.Wait(); err != nil {
		t.Errorf("after Ctrl-C: %v", err)
	}
}
