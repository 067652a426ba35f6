package eventformat_test

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/linkedin/goavro/v2"
	"github.com/segmentio/kafka-go/protocol"

	"kontrollwerk/internal/platform/registry"
	. "kontrollwerk/pipeline/internal/eventformat"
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
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		switch user, password, _ := r.BasicAuth(); {
		case status.Load() != 0:
			http.Error(w, "<html>", int(status.Load()))
		case user != "reader" || password != "pass":
			w.WriteHeader(http.StatusUnauthorized)
		case r.URL.Path == "/api/schemas/ids/7", r.URL.Path == "/api/schemas/guids/30313233-3435-3637-3839-616263646566":
			_ = json.NewEncoder(w).Encode(map[string]string{"schema": foreignSchema})
		case r.URL.Path == "/api/schemas/ids/8":
			fmt.Fprint(w, `{"schemaType":"JSON","schema":"{}"}`)
		default:
			http.Error(w, `{"error_code":40403}`, http.StatusNotFound)
		}
	}))
	defer server.Close()
	parser := newParser(t, Settings{Settings: registry.Settings{RegistryURL: server.URL + "/api/", RegistryUsername: "reader", RegistryPassword: "pass"}})
	value := encodeForeign(t, []byte{0, 0, 0, 0, 7})
	for _, failure := range []int32{http.StatusServiceUnavailable, http.StatusNotFound, http.StatusUnauthorized, http.StatusOK} {
		status.Store(failure)
		message := NewMessage(0, value)
		if problem, err := parser.Parse(t.Context(), "scans", &message, new(model.Event)); problem != nil || err == nil {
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
	if requests.Load() != 3 { // the unknown one is asked for with and without its subject
		t.Errorf("%d requests for two ids", requests.Load())
	}
	if _, problem := parseWith(t, parser, append(value, 0)); problem == nil || !strings.Contains(problem.Reason, "left over") {
		t.Errorf("a byte too many: %v", problem)
	}
	if _, problem := parseWith(t, parser, []byte("\x00\x00\x00\x00\x08"+scanJSON("1793712600", barcodeBase64))); problem != nil {
		t.Errorf("framed JSON: %v", problem)
	}
	for _, id := range []string{"\x00\x00\x00\x00\x07", "\x010123456789abcdef"} {
		headers := []protocol.Header{{Key: "__value_schema_id", Value: []byte("stale")}, {Key: "__value_schema_id", Value: []byte(id)}, {Key: "trace"}}
		message := NewMessage(0, encodeForeign(t, nil), headers...)
		event, problem := parseWith(t, parser, message.Standalone()) // as a replay has it, without headers
		checkForeign(t, event, problem)
		message = NewMessage(0, []byte(scanJSON("1793712600", barcodeBase64)), headers...)
		if _, problem := parseWith(t, newParser(t, Settings{}), message.Value); problem != nil {
			t.Errorf("JSON with a schema id in its header, and no registry: %v", problem)
		}
	}
}

func TestSingleObjectsOfASchemaInTheFolder(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "foreign.avsc"), []byte(foreignSchema), 0o600); err != nil {
		t.Fatal(err)
	}
	codec, _ := goavro.NewCodec(foreignSchema)
	value := encodeForeign(t, binary.LittleEndian.AppendUint64([]byte(registry.SingleObjectMagic), codec.Rabin))
	event, problem := parseWith(t, newParser(t, Settings{SchemaDir: dir}), value)
	checkForeign(t, event, problem)

	if err := os.WriteFile(filepath.Join(dir, "micros.avsc"), []byte(strings.Replace(schemas.Scan, "-millis", "-micros", 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := NewParser(Settings{SchemaDir: dir}); err == nil {
		t.Error("two schemas with one fingerprint were accepted")
	}
}

// released has a fingerprint of each version that producers may use, by Python's fastavro and by
// goavro, with a record of it. Never remove a line: append fields to a schema, and add lines here.
var released = []struct{ fastavro, goavro, record, want string }{
	{"abdbbd03eff8c52b", "9eb18b61547403d0", "087363616e8a0e025480cfd199b4680478790000000000000201",
		`{"type":"scan","operator":901,"terminal":"T","time":"2026-11-03T14:30:00+01:00","payload":"eHk=","accepted":true}`},
	{"746e62637e417a26", "e391b5a98457850e", "0c54584542455200028a0e0202540280cfd199b4680002127664763a3930313a31020e37303a3939393902120000000000000000000000000000",
		`{"type":"TXEBER","operator":901,"terminal":"T","time":"2026-11-03T14:30:00+01:00","ticket":"vdv:901:1","product":"70:9999","counter":9}`},
	{"d98f7ccce44449e6", "91e20c6666c1eced", "0c72657475726e127664763a3930313a3180cfd199b46800000000000000000000000000",
		`{"type":"return","time":"2026-11-03T14:30:00+01:00","ticket":"vdv:901:1"}`},
	{"98d2afe890a48795", "8a5f0e24dc24af29", "087363616e8a0e025480cfd199b468047879000000000000000204020e0202420208646f6f72",
		`{"type":"scan","operator":901,"terminal":"T","time":"2026-11-03T14:30:00+01:00","payload":"eHk=","room":7,"price_level":"B","revision":2,"check_mode":"door"}`},
	{"b1f657fbab20f719", "671d86e3daed2a13", "0c54584542455200028a0e0202540280cfd199b4680002127664763a3930313a31020e37303a393939390000000000000000000000000000000204020e0202420208646f6f72",
		`{"type":"TXEBER","operator":901,"terminal":"T","time":"2026-11-03T14:30:00+01:00","ticket":"vdv:901:1","product":"70:9999","room":7,"price_level":"B","revision":2,"check_mode":"door"}`},
	{"562481ba5b9a57b3", "3a19fc640a41b851", "0c72657475726e127664763a3930313a3180cfd199b4680000000000000000000000000002b0b3ccffac9b09",
		`{"type":"return","time":"2026-11-03T14:30:00+01:00","ticket":"vdv:901:1","revision":20261105143000}`},
}

func TestEveryReleasedSchemaStaysBuiltIn(t *testing.T) {
	parser := newParser(t, Settings{})
	var listed []uint64
	for _, version := range released {
		for _, fingerprint := range []string{version.fastavro, version.goavro} {
			value, _ := hex.DecodeString("c301" + fingerprint + version.record)
			listed = append(listed, binary.LittleEndian.Uint64(value[2:]))
			event, problem := parseWith(t, parser, value)
			if got := AppendJSON(nil, &event, nil); problem != nil || string(got) != version.want {
				t.Errorf("%s: %v, %s", fingerprint, problem, got)
			}
		}
	}
	if len(slices.Compact(slices.Sorted(slices.Values(listed)))) != 2*len(released) {
		t.Error("a version is listed twice")
	}
}

func FuzzShortReaderAgreesWithGoavro(f *testing.F) {
	for _, event := range sampleEvents(10) {
		value, _ := event.AppendSingleObject(nil)
		if _, ok := ReadOwn(event.AvroSchema(), value[10:], true); !ok {
			f.Errorf("the short reader leaves a %s to goavro", event.Type())
		}
		f.Add(value[10:])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, schema := range []string{schemas.Scan, schemas.ControlRecord, schemas.Issuance} {
			if short, ok := ReadOwn(schema, data, true); ok {
				if twin, _ := ReadOwn(schema, data, false); short != twin {
					t.Fatalf("got %s, but goavro %s", short, twin)
				}
			}
		}
	})
}

// BenchmarkOwnSchema parses a scan under our schema, and under a renamed copy, which goavro decodes.
func BenchmarkOwnSchema(b *testing.B) {
	dir, renamed := b.TempDir(), strings.Replace(schemas.Scan, `"kontrollwerk"`, `"other"`, 1)
	codec, _ := goavro.NewCodec(renamed)
	if err := os.WriteFile(filepath.Join(dir, "renamed.avsc"), []byte(renamed), 0o600); err != nil {
		b.Fatal(err)
	}
	parser := newParser(b, Settings{SchemaDir: dir})
	own, _ := sampleEvents(1)[0].AppendSingleObject(nil)
	for name, value := range map[string][]byte{"short": own, "goavro": slices.Concat(own[:2], binary.LittleEndian.AppendUint64(nil, codec.Rabin), own[10:])} {
		b.Run(name, func(b *testing.B) {
			message, event := NewMessage(0, value), new(model.Event)
			for b.Loop() {
				if problem, _ := parser.Parse(b.Context(), "", &message, event); problem != nil {
					b.Fatal(problem)
				}
			}
		})
	}
}
