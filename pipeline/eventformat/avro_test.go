package eventformat

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/linkedin/goavro/v2"

	"kontrollwerk/schemas"
	"kontrollwerk/schemas/model"
)

// foreignSchema is a scan as another producer might define it.
const foreignSchema = `{"type":"record","name":"Scan","namespace":"example","fields":[
	{"name":"sensors","type":{"type":"map","values":{"type":"array","items":["null","double",{"type":"fixed","name":"Pair","size":2}]}}},
	{"name":"payload","type":["string","null"]},
	{"name":"Time","type":{"type":"long","logicalType":"timestamp-micros"}},
	{"name":"terminal","type":{"type":"enum","name":"Device","symbols":["A","B"]}},
	{"name":"latitude","type":{"type":"bytes","logicalType":"decimal","precision":9,"scale":2}},
	{"name":"lon","type":"float"},
	{"name":"header","type":{"type":"record","name":"Header","fields":[{"name":"sender","type":"int"},{"name":"pair","type":"Pair"}]}},
	{"name":"operator","type":"int"}]}`

func encodeForeign(t testing.TB, dst []byte) []byte {
	codec, err := goavro.NewCodec(foreignSchema)
	if err != nil {
		t.Fatal(err)
	}
	native, _, err := codec.NativeFromTextual([]byte(`{"sensors":{"a":[null,{"double":1},{"example.Pair":"xy"}]},"payload":{"string":"` + barcodeBase64 +
		`"},"Time":1793712600250999,"terminal":"B","latitude":"\u0014\u001e","lon":7.5,"header":{"sender":77,"pair":"zz"},"operator":901}`))
	if err == nil {
		dst, err = codec.BinaryFromNative(dst, native)
	}
	if err != nil {
		t.Fatal(err)
	}
	return dst
}

func checkForeign(t *testing.T, event model.Event, problem *Problem) {
	t.Helper()
	c := event.Control
	got := fmt.Sprint(c.Type, " ", c.Operator, " ", c.Terminal, " ", c.Time.Format(time.RFC3339Nano), " ", c.Position.Value, c.Header.Value.Sender)
	if want := "scan 901 B 2026-11-03T13:30:00.25Z {51.5 7.5} 77"; problem != nil || got != want || string(c.Payload) != barcode {
		t.Errorf("got %s, %v; want %s", got, problem, want)
	}
}

func TestRegistryGivesTheWritersSchemaAndItsOutagesRejectNothing(t *testing.T) {
	var status, requests atomic.Int32
	registry := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		switch user, password, _ := r.BasicAuth(); {
		case status.Load() != 0:
			http.Error(w, "<html>", int(status.Load()))
		case user != "reader" || password != "pass":
			w.WriteHeader(http.StatusUnauthorized)
		case r.URL.Path == "/api/schemas/ids/7":
			_ = json.NewEncoder(w).Encode(map[string]string{"schema": foreignSchema})
		case r.URL.Path == "/api/schemas/ids/8":
			fmt.Fprint(w, `{"schemaType":"JSON","schema":"{}"}`)
		default:
			http.Error(w, `{"error_code":40403}`, http.StatusNotFound)
		}
	}))
	defer registry.Close()
	parser := newParser(t, Settings{RegistryURL: registry.URL + "/api/", RegistryUsername: "reader", RegistryPassword: "pass"})
	value := encodeForeign(t, []byte{0, 0, 0, 0, 7})
	for _, failure := range []int32{http.StatusServiceUnavailable, http.StatusNotFound, http.StatusUnauthorized, http.StatusOK} {
		status.Store(failure)
		message := NewMessage(0, value)
		if problem, err := parser.Parse(t.Context(), &message, new(model.Event)); problem != nil || err == nil {
			t.Errorf("status %d: got %v, %v; want an outage", failure, problem, err)
		}
	}
	status.Store(0)
	requests.Store(0)
	for range 2 {
		event, problem := parseWith(t, parser, value)
		checkForeign(t, event, problem)
		if _, problem := parseWith(t, parser, []byte{0, 0, 0, 0, 9}); problem == nil || problem.Code != UnknownSchema {
			t.Errorf("unknown id: %v", problem)
		}
	}
	if requests.Load() != 2 {
		t.Errorf("%d requests for two ids", requests.Load())
	}
	if _, problem := parseWith(t, parser, append(value, 0)); problem == nil || !strings.Contains(problem.Reason, "left over") {
		t.Errorf("a byte too many: %v", problem)
	}
	if _, problem := parseWith(t, parser, []byte("\x00\x00\x00\x00\x08"+scanJSON("1793712600", barcodeBase64))); problem != nil {
		t.Errorf("framed JSON: %v", problem)
	}
}

func TestSingleObjectsOfASchemaInTheFolder(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "foreign.avsc"), []byte(foreignSchema), 0o600); err != nil {
		t.Fatal(err)
	}
	codec, _ := goavro.NewCodec(foreignSchema)
	value := encodeForeign(t, binary.LittleEndian.AppendUint64([]byte(singleObjectMagic), codec.Rabin))
	event, problem := parseWith(t, newParser(t, Settings{SchemaDir: dir}), value)
	checkForeign(t, event, problem)

	if err := os.WriteFile(filepath.Join(dir, "micros.avsc"), []byte(strings.Replace(schemas.Scan, "-millis", "-micros", 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := NewParser(Settings{SchemaDir: dir}); err == nil {
		t.Error("two schemas with one fingerprint were accepted")
	}
}

// The values are those of Python's fastavro.
func TestFingerprintsAreFrozen(t *testing.T) {
	for text, want := range map[string]string{schemas.Scan: "abdbbd03eff8c52b", schemas.ControlRecord: "746e62637e417a26", schemas.Issuance: "d98f7ccce44449e6"} {
		if got := fmt.Sprintf("%x", binary.LittleEndian.AppendUint64(nil, ownSchemas()[text].fingerprint)); got != want {
			t.Errorf("%s: %s, want %s", ownSchemas()[text].name, got, want)
		}
	}
}

func TestLogicalTimes(t *testing.T) {
	const want = 1793712600250 // 14:30:00.25 in Berlin
	for logical, number := range map[string]int64{
		"timestamp-millis": want, "timestamp-nanos": want * 1e6, "": want,
		"local-timestamp-millis": want + 3600e3, "local-timestamp-micros": (want + 3600e3) * 1e3,
	} {
		v := logicalNumber(logical, number)
		if got, _, ok := v.moment(); !ok || got.UnixMilli() != want {
			t.Errorf("%q: got %v", logical, got)
		}
	}
}

func TestHugeCountsAndDepthsAreRefusedWithoutAllocating(t *testing.T) {
	huge := binary.AppendVarint(nil, 1<<31-1)
	for fieldType, data := range map[string][]byte{
		`{"type":"array","items":"long"}`: huge,
		`{"type":"map","values":"long"}`:  huge,
		`"bytes"`:                         huge,
		`{"type":"array","items":"null"}`: []byte(strings.Repeat(string(binary.AppendVarint(nil, 1000)), 5000)),
		`["null","R"]`:                    []byte(strings.Repeat("\x02", 10000)),
		`"R"`:                             nil,
	} {
		schema, err := newAvroSchema(`{"type":"record","name":"R","fields":[{"name":"x","type":` + fieldType + `}]}`)
		if err != nil {
			t.Fatal(err)
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		problem := schema.read(data, new(fields))
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; problem == nil || allocated > 1<<20 {
			t.Errorf("%s: %v after allocating %d bytes", fieldType, problem, allocated)
		}
	}
}

func FuzzAvroAgreesWithGoavro(f *testing.F) {
	for _, event := range sampleEvents(6) {
		if value, _ := event.AppendSingleObject(nil); event.AvroSchema() == schemas.ControlRecord {
			f.Add(value[10:])
		}
	}
	f.Add(encodeForeign(f, nil))
	own := ownSchemas()[schemas.ControlRecord]
	foreign, _ := newAvroSchema(foreignSchema)
	f.Fuzz(func(t *testing.T, data []byte) {
		_ = foreign.read(data, new(fields)) // it must only not panic
		var values fields
		if own.read(data, &values) != nil {
			return
		}
		native, rest, err := own.codec.NativeFromBinary(data)
		if err != nil || len(rest) > 0 {
			t.Fatalf("goavro: %v, %d bytes left", err, len(rest))
		}
		if repeat, ok := native.(map[string]any)["repeat"].(map[string]any); ok != values.has(fieldRepeat) || ok && repeat["long"] != values.values[fieldRepeat].integer {
			t.Fatalf("the last field is %v for goavro, and %v here", repeat, values.values[fieldRepeat])
		}
		_ = values.build(new(model.Event)) // it must only not panic
	})
}
