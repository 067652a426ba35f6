package eventformat_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/linkedin/goavro/v2"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"

	"kontrollwerk/internal/platform/avro"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/pipeline/eventwriter"
	. "kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/schemas"
	"kontrollwerk/schemas/model"
)

// sampleEvents are of every type in turn, with random optional fields.
func sampleEvents(count int) (events []eventwriter.Outgoing) {
	random := rand.New(rand.NewPCG(1, 2))
	text := func() string {
		return []string{"", "RE 1", `"Süd"; a,b\`, "007", "1.5", "de:05913:131"}[random.IntN(6)]
	}
	product := model.ProductID{PV: 70, Number: 9999}
	for i := range count {
		at := time.UnixMilli(1.79e12 + random.Int64N(1e10)).UTC()
		ticket := model.VDVTicket(901, random.Uint32())
		c := model.Control{Time: at, Operator: 901, Terminal: "T" + text(), Stop: model.StopID(text()), Line: text(), Trip: text(), Class: model.Class(random.IntN(3))}
		if random.IntN(2) == 0 {
			c.Position = model.Some(model.Coordinates{Lat: 47 + 8*random.Float64(), Lon: 7.125})
			c.Accepted, c.Room, c.PriceLevel = model.Some(random.IntN(2) == 0), model.RoomNumber(random.Uint32()), text()
		}
		var event model.Event
		switch i % 5 {
		case 0:
			c.Type, c.Payload = model.TypeScan, binary.BigEndian.AppendUint64([]byte(barcode), random.Uint64())
			event.Control = c
		case 1:
			c.Type, c.Payload, c.TransactionType = model.TypeTXESTBER, []byte(barcode), model.Some[uint8](41)
			c.Header = model.Some(model.MessageHeader{Sender: 901, Sequence: random.Uint32()})
			event.Control = c
		case 2:
			c.Type, c.Ticket, c.Product, c.Time = model.TypeTXEBER, ticket, product, at.AddDate(0, 3, 0) // past the repeated hour
			c.Counter, c.TerminalSAM = model.Some(uint16(random.Uint32())), model.Some(model.SAMAction{SAM: 1, Sequence: random.Uint32()})
			event.Control = c
		case 3:
			from := at.Truncate(time.Second)
			event.Issuance = &model.Issuance{
				Time: at, Ticket: ticket, Product: product, Seller: 901, ValidFrom: from, ValidUntil: from.Add(time.Hour),
				Price: model.Some(model.Cents(random.IntN(9999))), Postcode: "01067", Room: 133107, PriceLevel: text(), EAVCode: "12E4",
			}
		default:
			event.Return = &model.Return{Ticket: ticket, Time: at}
		}
		event.Report().Revision = random.Uint64N(2) * random.Uint64N(model.MaxRevision)
		events = append(events, eventwriter.Outgoing{Event: event})
	}
	return events
}

func writeFile(t testing.TB, format string, events []eventwriter.Outgoing) string {
	var file bytes.Buffer
	var writer eventwriter.Writer
	var err error
	switch format {
	case "jsonl":
		writer = eventwriter.NewJSONWriter(&file)
	case "csv":
		writer = eventwriter.NewCSVWriter(&file)
	default:
		writer, err = eventwriter.NewAvroWriter(&file)
	}
	for i := 0; err == nil && i < len(events); i++ {
		err = writer.Write(&events[i])
	}
	if err != nil || writer.Flush() != nil {
		t.Fatal(err)
	}
	return file.String()
}

// readFile also checks that each message gives the same result when it stands alone.
func readFile(t testing.TB, parser *Parser, content string) (events []eventwriter.Outgoing, rejects []string, err error) {
	file, err := OpenFile("events", strings.NewReader(content), tabular.Options{})
	for err == nil {
		var message Message
		if message, err = file.Next(); err != nil {
			break
		}
		message.Value = bytes.Clone(message.Value)
		var event model.Event
		if problem, _ := parser.Parse(t.Context(), "events", &message, &event); problem != nil {
			rejects = append(rejects, fmt.Sprintf("%d %s", message.Position, problem.Code))
			continue
		}
		if len(events) < 10 {
			if alone, problem := parseWith(t, parser, message.Standalone()); problem != nil || alone.ID() != event.ID() {
				t.Errorf("position %d alone: %v", message.Position, problem)
			}
		}
		events = append(events, eventwriter.Outgoing{Event: event})
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return events, rejects, err
}

func gzipped(content string) string {
	var file bytes.Buffer
	writer := gzip.NewWriter(&file)
	_, _ = io.WriteString(writer, content)
	writer.Close()
	return file.String()
}

func TestEveryFormatGivesTheEventsBack(t *testing.T) {
	want, parser := sampleEvents(520), newParser(t, Settings{})
	lines := writeFile(t, "jsonl", want)
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(lines)
	for name, content := range map[string]string{
		"JSON Lines":        lines,
		"Windows":           "\ufeff" + strings.ReplaceAll(lines, "\n", "\r\n \r\n"),
		"Windows-1252":      strings.ReplaceAll(lines, "ü", "\xfc"),
		"UTF-16":            wide,
		"no last line end":  strings.TrimSpace(lines),
		"array":             "[" + strings.ReplaceAll(strings.TrimSpace(lines), "\n", ",") + "]",
		"indented objects":  strings.ReplaceAll(lines, `{"type"`, "{\n  \"type\""),
		"gzipped JSON":      gzipped(lines),
		"CSV":               writeFile(t, "csv", want),
		"Avro":              writeFile(t, "avro", want),
		"gzipped container": gzipped(writeFile(t, "avro", want)),
	} {
		got, rejects, err := readFile(t, parser, content)
		if diff := cmp.Diff(want, got, cmpopts.IgnoreTypes(model.EventID{})); err != nil || len(rejects) > 0 || diff != "" {
			t.Errorf("%s: %v, rejects %v\n%.1500s", name, err, rejects, diff)
		}
	}
	for _, event := range want {
		value, err := event.AppendSingleObject(nil)
		got, problem := parseWith(t, parser, value)
		if diff := cmp.Diff(event.Event, got, cmpopts.IgnoreTypes(model.EventID{})); err != nil || problem != nil || diff != "" {
			t.Fatalf("single object: %v, %v\n%s", err, problem, diff)
		}
	}
}

func containerWith(t testing.TB, codec string, payloadSize int) string {
	var file bytes.Buffer
	writer, err := goavro.NewOCFWriter(goavro.OCFConfig{W: &file, Schema: schemas.Scan, CompressionName: codec})
	for i := 0; err == nil && i < 2; i++ {
		err = writer.Append([]any{map[string]any{"operator": 901, "terminal": "T", "time": time.Unix(1.79e9, 0), "payload": make([]byte, payloadSize)}})
		payloadSize = 20
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestAFaultSpoilsOnlyItsPlace(t *testing.T) {
	good := scanJSON("1793712600", barcodeBase64)
	snappy := containerWith(t, "snappy", 20)
	const header = "Typ;type;ticket;time\n"
	parser := newParser(t, Settings{})
	for name, c := range map[string]struct {
		content string
		events  int
		rejects string
		err     string
	}{
		"empty":         {"", 0, "[]", ""},
		"broken lines":  {"oops\n" + good + "\n\n" + good[:40] + "\n\x00\x00\x00\x00\x01\n" + good, 2, "[1 malformed 4 malformed 5 malformed]", ""},
		"long line":     {good + "\n" + strings.Repeat(" ", 3*MaxMessageBytes) + good + "\n" + good, 2, "[2 too_large]", ""},
		"array":         {"[" + good + `, 7, {"type":"]}"},` + good + "]", 2, "[2 malformed 3 unknown_type]", ""},
		"cut array":     {"[" + good + "," + good[:40], 1, "[]", "after element 1"},
		"cut gzip":      {strings.TrimRight(gzipped(good+"\n"+good+"\n"), "\x00"), 2, "[]", "after line 2"},
		"CSV":           {header + ";return;vdv:1:1;03.11.2026 14:30\n;return;vdv:1:1;soon\n;return;;46329,5\n", 1, "[3 invalid_field 4 missing_field]", ""},
		"ambiguous CSV": {header + ";return;vdv:1:1;03/11/2026\n", 0, "[]", "--date-order"},
		"no events":     {"a,b\n1,2\n", 0, "[]", "neither JSON"},
		"deflate":       {containerWith(t, "deflate", 20), 2, "[]", ""},
		"snappy":        {snappy, 2, "[]", ""},
		"wrong CRC":     {snappy[:len(snappy)-20] + "oops" + snappy[len(snappy)-16:], 1, "[2 malformed]", ""},
		"cut container": {snappy[:len(snappy)-20], 1, "[]", "after record 1"},
		"bomb":          {containerWith(t, "deflate", avro.MaxBlockBytes+1), 1, "[1 too_large]", ""},
	} {
		events, rejects, err := readFile(t, parser, c.content)
		if len(events) != c.events || fmt.Sprint(rejects) != c.rejects || (err != nil) != (c.err != "") || !strings.Contains(fmt.Sprint(err), c.err) {
			t.Errorf("%s: %d events, rejects %v, error %v", name, len(events), rejects, err)
		}
	}
}

func fuzzFiles(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	parser := newParser(f, Settings{})
	f.Fuzz(func(t *testing.T, content string) {
		if events, rejects, _ := readFile(t, parser, content); len(events)+len(rejects) > 2000*len(content) {
			t.Errorf("%d messages out of %d bytes", len(events)+len(rejects), len(content))
		}
	})
}

func FuzzJSONFile(f *testing.F) {
	lines := writeFile(f, "jsonl", sampleEvents(5))
	fuzzFiles(f, lines, "["+lines+"]")
}

func FuzzCSVFile(f *testing.F) { fuzzFiles(f, writeFile(f, "csv", sampleEvents(5))) }

func FuzzContainerFile(f *testing.F) {
	foreign, _ := avro.NewSchema(foreignSchema)
	fuzzFiles(f, containerWith(f, "deflate", 20), containerWith(f, "snappy", 20), string(foreign.Container(encodeForeign(f, nil))))
}

func TestAnArrayInTheFirstLineSpoilsNoOtherLine(t *testing.T) {
	const event = `{"type":"return","ticket":"vdv:901:1","time":"2026-11-03"}`
	events, rejects, err := readFile(t, newParser(t, Settings{}), "[]\r\n"+event[:20]+"\r\n"+event)
	if got := fmt.Sprint(len(events), rejects, err); got != "1 [1 malformed 2 malformed] <nil>" {
		t.Errorf("got %s", got)
	}
}

func TestAWorkbookGivesTheSameEventsAsJSON(t *testing.T) {
	const lines = `{"type":"scan","operator":901,"terminal":"4","time":"2026-11-03T14:30:07","payload":"` + barcodeBase64 + `","lat":51.5,"lon":7.25,"accepted":true}
{"type":"issuance","time":"2026-10-25T09:00:00","ticket":"vdv:901:1","product":"70:9999","seller":901,"valid_from":"2026-11-01","valid_until":"2026-11-30","price_cents":6300,"postcode":"01067"}`
	book := excelize.NewFile()
	for cell, row := range map[string][]any{
		"A1": {"Kontrollen November"},
		"A3": {"type", "time", "operator", "terminal", "payload", "lat", "lon", "accepted", "ticket", "product", "seller", "valid_from", "valid_until", "price_cents", "postcode"},
		"A4": {"scan", time.Date(2026, 11, 3, 14, 30, 7, 0, time.UTC), 901, 4, barcodeBase64, 51.5, 7.25, true},
		"A5": {"issuance", 46320.375},
		"I5": {"vdv:901:1", "70:9999", 901, 46327, "46356.00", 6300, 1067},
	} {
		if err := book.SetSheetRow("Sheet1", cell, &row); err != nil {
			t.Fatal(err)
		}
	}
	content, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	parser := newParser(t, Settings{})
	want, _, _ := readFile(t, parser, lines)
	got, rejects, err := readFile(t, parser, content.String())
	if diff := cmp.Diff(want, got); err != nil || len(rejects) > 0 || len(got) != 2 || diff != "" {
		t.Errorf("%d events, rejects %v, error %v\n%s", len(got), rejects, err, diff)
	}
}
