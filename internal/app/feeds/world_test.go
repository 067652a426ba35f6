package feeds

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/linkedin/goavro/v2"
	"github.com/rs/zerolog"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/sinks/topics"
)

var dailyCounts, findings, statements = All(nil)[0], All(nil)[1], All(nil)[2] // for their names and schemas

// world is a store whose rows a test writes itself, and a broker.
type world struct {
	t        *testing.T
	db       *store.Store
	broker   *kafkatest.Fake
	settings topics.Settings
	runs     int
}

func newWorld(t *testing.T) *world {
	broker := kafkatest.StartFake(t)
	return &world{t: t, db: storetest.Open(t), broker: broker, settings: topics.Settings{Prefix: "kw", Timeout: time.Minute, Kafka: broker.Settings()}}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (w *world) publisher() *topics.Publisher {
	p := must(topics.New(w.settings, zerolog.Nop(), All(w.db)...))
	w.t.Cleanup(p.Close)
	return p
}

func (w *world) exec(format string, args ...any) {
	w.t.Helper()
	if err := w.db.Exec(w.t.Context(), fmt.Sprintf(format, args...)); err != nil {
		w.t.Fatal(err)
	}
	must(derive.Refresh(w.t.Context(), w.db, derive.DailyCounts))
}

// judge stores a control, or replaces it as a replay does.
func (w *world) judge(number, day, pv int, verdict string) {
	w.runs++
	w.exec(`INSERT INTO control_rows (event_id, time, operator, pv, product, verdict, version, write_id)
		SELECT reinterpretAsUUID(%d), '2026-11-%02d 12:00:00', 901, %[3]d, '%[3]d:1', '%s', %d, rand64()`, number, day, pv, verdict, w.runs)
}

func (w *world) find(id, subjectKind, pvs string, withdrawn bool) {
	w.runs++
	w.exec(`INSERT INTO finding_rows (id, version, run_id, severity, subject_kind, pvs, withdrawn) SELECT '%s', %d, %[2]d, 'high', '%s', %s, %t`,
		id, w.runs, subjectKind, pvs, withdrawn)
	w.exec(`INSERT INTO fraud_runs (version, run_id) SELECT %d, %[1]d`, w.runs)
}

func (w *world) expectWritten(p *topics.Publisher, want int) {
	w.t.Helper()
	if written, err := p.Publish(w.t.Context()); written != want || err != nil {
		w.t.Fatalf("wrote %d records with error %v; want %d", written, err, want)
	}
}

// expect compares a compacted topic, shown as each key and the named fields.
func (w *world) expect(f topics.Feed, prefix, names, want string) {
	w.t.Helper()
	var lines []string
	records := consume(w.t, w.broker.Broker, prefix, f)
	for _, key := range slices.Sorted(maps.Keys(records)) {
		line := key
		for name := range strings.FieldsSeq(names) {
			line += fmt.Sprint(" ", records[key][name])
		}
		lines = append(lines, line)
	}
	if got := strings.Join(lines, " | "); got != want {
		w.t.Errorf("%s.%s holds %q, want %q", prefix, f.Name, got, want)
	}
}

// consume reads a topic with franz-go, as a back office would.
func consume(t *testing.T, broker kafkatest.Broker, prefix string, f topics.Feed) map[string]fields {
	t.Helper()
	records := map[string]fields{}
	for key, value := range kafkatest.Compact(broker.ReadAll(t, prefix+"."+f.Name)) {
		records[key] = decode(t, f, value)
	}
	return records
}

// CRC-64-AVRO of each schema's canonical form, worked out in Python and not by goavro.
var schemaFingerprints = map[string]uint64{"sales": 0x03eb895d00f83a9c, "daily-counts": 0xc6c9e1884cff835d, "findings": 0x40a4749a6787eb52, "statements": 0x7edf0485bda306b7}

func decode(t *testing.T, f topics.Feed, value []byte) fields {
	t.Helper()
	body, framed := bytes.CutPrefix(value, binary.BigEndian.AppendUint64([]byte{0xC3, 0x01}, schemaFingerprints[f.Name]))
	record, rest, err := must(goavro.NewCodec(f.Schema)).NativeFromBinary(body)
	if !framed || err != nil || len(rest) > 0 {
		t.Fatalf("%x is no single object of %s: %v", value, f.Name, err)
	}
	return record.(fields)
}
