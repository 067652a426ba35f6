package faults

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/google/uuid"

	"kontrollwerk/internal/lab/kafkatest"
)

type account struct {
	Source                                                          string
	Partition                                                       int
	Received, Stored, Duplicate, Rejected, Missing, Unread, Skipped int
}

func (r *rig) query(sql string) string { return r.run("aggregate", "sql", sql) }

// compareIDs holds what the documented views show against what was produced.
func (r *rig) compareIDs() (lost, doubled, foreign int) {
	seen := make(map[uuid.UUID]bool, len(r.traffic.ids))
	for line := range strings.FieldsSeq(r.query(`SELECT event_id FROM controls UNION ALL SELECT event_id FROM issuances UNION ALL SELECT event_id FROM returns`)) {
		switch id := uuid.MustParse(line); {
		case !r.traffic.ids[id]:
			foreign++
		case seen[id]:
			doubled++
		default:
			seen[id] = true
		}
	}
	lost = len(r.traffic.ids) - len(seen)
	r.t.Logf("of %d events: %d lost, %d doubled, %d foreign", len(r.traffic.ids), lost, doubled, foreign)
	return lost, doubled, foreign
}

func (r *rig) checkEvents() {
	if lost, doubled, foreign := r.compareIDs(); lost+doubled+foreign > 0 {
		r.t.Errorf("%d events are lost, %d doubled, and %d were never committed to Kafka", lost, doubled, foreign)
	}
	r.checkAccounts()
}

func (r *rig) reconcile() (accounts []account) {
	must(r.t, json.Unmarshal([]byte(r.run("ingest", "reconcile", "--json")), &accounts))
	return accounts
}

func (r *rig) checkAccounts() {
	var received, stored, rejected int
	for _, a := range r.reconcile() {
		r.t.Logf("%+v", a)
		if a.Received != a.Stored+a.Duplicate+a.Rejected || a.Missing+a.Unread+a.Skipped > 0 {
			r.t.Errorf("the account does not add up: %+v", a)
		}
		stored, rejected = stored+a.Stored, rejected+a.Rejected
		if a.Source == r.topic { // how much the cleaner left of the other is not known
			received += a.Received
		}
	}
	if received != r.produced || stored != len(r.traffic.ids) || rejected != r.poisoned {
		r.t.Errorf("reconcile has %d received, %d stored and %d rejected; want %d, %d and %d",
			received, stored, rejected, r.produced, len(r.traffic.ids), r.poisoned)
	}
}

func (r *rig) checkCounts() {
	var want strings.Builder
	for _, group := range slices.Sorted(maps.Keys(r.traffic.controls)) {
		fmt.Fprintf(&want, "%s\t%d\n", group, r.traffic.controls[group])
	}
	r.expectSame("the controls by day and operator", r.query("SELECT day, operator, sum(controls) FROM daily_counts GROUP BY ALL ORDER BY ALL"), want.String())
}

func (r *rig) checkStatement() {
	var statement struct {
		Status        string
		Number, Cents int
	}
	must(r.t, json.Unmarshal([]byte(r.run("aggregate", "settle", "--month", month, "--format", "json")), &statement))
	if statement.Status != "closed" || statement.Number != 1 || statement.Cents != r.traffic.cents {
		r.t.Errorf("the statement is %+v; want the first closed one, with %d cents", statement, r.traffic.cents)
	}
}

// compareWithCalmRun reads the same topics into an embedded store, with the keys there from the start.
func (r *rig) compareWithCalmRun() {
	settings := []string{"KONTROLLWERK_DATA=" + r.t.TempDir(), "KONTROLLWERK_KAFKA_GROUP=calm",
		"KONTROLLWERK_PUBLISH_PREFIX=calm", "KONTROLLWERK_KAFKA_SESSION_TIMEOUT=30s", "KONTROLLWERK_FLUSH_INTERVAL=2s"}
	calm := func(binary string, args ...string) string {
		outcome := r.finish(r.startWith(settings, "the calm run", binary, args))
		if outcome.ExitCode != 0 {
			r.t.Fatalf("the calm run's %s %v: %+v", binary, args, outcome)
		}
		return outcome.Stdout
	}
	calm("ingest", "import", "keys", r.traffic.keys)
	calm("ingest", "run", "--until-caught-up")
	calm("aggregate", "run", "--once")
	for _, sql := range []string{
		"SELECT * FROM daily_counts ORDER BY ALL",
		"SELECT day, verdict, count(), sum(cityHash64(event_id, ticket)) FROM ticket_controls GROUP BY ALL ORDER BY ALL",
		"SELECT source, partition, position, code FROM rejects ORDER BY ALL",
		"SELECT id, rule, subject, evidence_count, loss_cents FROM findings ORDER BY ALL",
	} {
		want := calm("aggregate", "sql", sql)
		r.t.Logf("%d rows of %s", strings.Count(want, "\n"), sql)
		r.expectSame(sql, r.query(sql), want)
	}
	r.expectSame("the published counts", r.published(r.name), r.published("calm"))
	r.expectSame("the statement", r.money(r.run("aggregate", "settle", "--month", month, "--format", "json")), r.money(calm("aggregate", closing...)))
}

// published is what the topic of the counts holds once compacted, without the versions.
func (r *rig) published(prefix string) string {
	var lines []string
	for key, value := range kafkatest.Compact(r.broker.ReadAll(r.t, prefix+".daily-counts")) {
		const confluentHeader = 5
		_, version := binary.Varint(value[confluentHeader:])
		lines = append(lines, fmt.Sprintf("%s %x", key, value[confluentHeader+version:]))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

// money is a statement without the time of its closing and the count of imports and replays.
func (r *rig) money(statement string) string {
	var kept struct {
		Cents                                                int
		Shares, Intervals, Balances, Transfers, Pools, Sales json.RawMessage
		Inputs                                               struct{ Sales, Controls string }
	}
	must(r.t, json.Unmarshal([]byte(statement), &kept))
	text, err := json.MarshalIndent(kept, "", " ")
	must(r.t, err)
	return string(text)
}

func (r *rig) expectSame(what, got, want string) {
	r.t.Helper()
	gotLines, wantLines := strings.Split(got+"\nthe end", "\n"), strings.Split(want+"\nthe end", "\n")
	for i := range min(len(gotLines), len(wantLines)) {
		if gotLines[i] != wantLines[i] {
			r.t.Errorf("%s: line %d is\n%s\nand should be\n%s", what, i+1, gotLines[i], wantLines[i])
			return
		}
	}
}
