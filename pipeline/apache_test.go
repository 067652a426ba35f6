package pipeline_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/pipeline/eventwriter"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// corpusEntry is a line of the corpus's expected.jsonl. Absent values are unknown.
type corpusEntry struct {
	File, Format, Signature string
	Issuer                  *uint32
	KeyID                   string     `json:"key_id"`
	TicketID                string     `json:"ticket_id"`
	ProductNumber           *uint32    `json:"product_number"`
	PriceCents              *int64     `json:"price_cents"`
	ValidFrom               *time.Time `json:"valid_from"`
	ValidUntil              *time.Time `json:"valid_until"`

	scan eventwriter.Outgoing
}

func readCorpus(t *testing.T) (entries []corpusEntry) {
	for line := range bytes.Lines(testenv.ReadShared(t, "corpus", "expected.jsonl")) {
		var entry corpusEntry
		if err := json.Unmarshal(line, &entry); err != nil {
			t.Fatal(err)
		}
		at := cmp.Or(entry.ValidFrom, new(time.Unix(1.79e9, 0)))
		entry.scan.Control = model.Control{Type: model.TypeScan, Operator: 901, Terminal: entry.File, Time: *at, Payload: testenv.ReadShared(t, "corpus", entry.File)}
		entries = append(entries, entry)
	}
	return entries
}

func (r *rig) expectRow(want corpusEntry) {
	var got struct {
		Format     string     `ch:"format"`
		Signature  string     `ch:"signature"`
		Issuer     uint32     `ch:"issuer"`
		KeyID      string     `ch:"key_id"`
		Tickets    []string   `ch:"tickets"`
		Products   []string   `ch:"products"`
		PriceCents *int64     `ch:"price_cents"`
		ValidFrom  *time.Time `ch:"valid_from"`
		ValidUntil *time.Time `ch:"valid_until"`
	}
	const columns = "format, signature, issuer, key_id, tickets, products, price_cents, valid_from, valid_until"
	if err := r.db.QueryRow(r.t.Context(), "SELECT "+columns+" FROM controls WHERE terminal = '"+want.File+"'").ScanStruct(&got); err != nil {
		r.t.Fatalf("%s: %v", want.File, err)
	}
	sameTime := func(want, got *time.Time) bool { return want == nil || got != nil && want.Equal(*got) }
	for field, agrees := range map[string]bool{
		"format": got.Format == want.Format,
		// The corpus ignores the expiry of keys.
		"signature":   strings.Replace(got.Signature, "expired_key", "valid", 1) == want.Signature,
		"issuer":      want.Issuer == nil || got.Issuer == *want.Issuer,
		"key_id":      got.KeyID == want.KeyID,
		"ticket_id":   want.TicketID == "" || strings.Contains(strings.Join(got.Tickets, "\n")+"\n", ":"+want.TicketID+"\n"),
		"product":     want.ProductNumber == nil || *want.ProductNumber < 9995 || *want.ProductNumber > 9999 || strings.HasSuffix(got.Products[0], fmt.Sprint(":", *want.ProductNumber)),
		"price_cents": want.PriceCents == nil || got.PriceCents != nil && *got.PriceCents == *want.PriceCents,
		"valid_from":  sameTime(want.ValidFrom, got.ValidFrom),
		"valid_until": sameTime(want.ValidUntil, got.ValidUntil),
	} {
		if !agrees {
			gotText, _ := json.Marshal(got)
			wantText, _ := json.Marshal(want)
			r.t.Errorf("%s differs:\n got %s\nwant %s", field, gotText, wantText)
		}
	}
}

func TestCorpusThroughApacheKafka(t *testing.T) {
	t.Parallel()
	corpus, broker, r := readCorpus(t), kafkatest.StartApache(t), newRig(t)
	if _, err := importer.Import(t.Context(), r.db, tariffs.Keys.Importer(), importer.Options{Paths: []string{testenv.Shared(t, "corpus", "keys")}}); err != nil {
		t.Fatal(err)
	}
	var asAvro, asJSON [][]byte
	for _, entry := range corpus {
		value, err := entry.scan.AppendSingleObject(nil)
		if err != nil {
			t.Fatal(err)
		}
		asAvro, asJSON = append(asAvro, value), append(asJSON, entry.scan.AppendJSON(nil))
	}
	count, settings := len(corpus), kafkaSettings(broker.Broker, "group")
	settings.Topics = []string{topic, "again"}
	broker.CreateTopic(t, topic, 3)
	broker.CreateTopic(t, "again", 2)

	transactional := broker.Client(t, kgo.TransactionalID("scanner"), kgo.ProducerBatchCompression(kgo.ZstdCompression()))
	kafkatest.Transact(t, transactional, kgo.TryAbort, topic, returns(0, 6)...)
	kafkatest.Transact(t, transactional, kgo.TryCommit, topic, asAvro...)
	kafkatest.Transact(t, transactional, kgo.TryAbort, topic, returns(6, 12)...)
	stop := r.start(r.open(), settings)
	awaitReceived := func(want int) {
		eventually(t, fmt.Sprint(want, " received"), func() bool { return r.query("SELECT sum(received) FROM deliveries") == fmt.Sprint(want) })
	}
	awaitReceived(count)
	for _, entry := range corpus {
		r.expectRow(entry)
	}

	kafkatest.Produce(t, broker.Client(t), "again", asJSON...)
	awaitReceived(2 * count)
	if counts, err := stop(); err != nil || counts.Stored != uint64(count) {
		t.Errorf("got %+v, %v", counts, err)
	}
	r.expectCounts(fmt.Sprint(count, 0, count, 0))(r.load(writeFile(t, "scans.jsonl", lines(asJSON...))))
	r.expect("SELECT (SELECT count() FROM controls), (SELECT count() FROM returns)", fmt.Sprint(count, 0))
	r.expectAccounts(fmt.Sprint(3*count, count, 2*count, 0, 0))
	signsInByOAuth(t, r, broker)
}
