package pipelinebench

import (
	"context"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/pipeline/eventwriter"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

const month = berlin.Month(2026*12 + 10)

// Load is synthetic controls of Deutschlandtickets, with an embedded store that knows their key.
type Load struct {
	Dir      string
	DB       *store.Store
	barcodes [][]byte
	random   *rand.Rand
	made     int
	scans    int
}

// NewLoad signs this many distinct DSA-1024 barcodes.
func NewLoad(ctx context.Context, barcodes int) (_ *Load, err error) {
	l := &Load{random: rand.New(rand.NewPCG(1, 2)), barcodes: make([][]byte, barcodes)}
	key := ticketgen.NewKey(ticketgen.DSA1024, 9999, "00001")
	for i := range l.barcodes {
		if l.barcodes[i], err = key.Deutschlandticket(ticketgen.NewDeutschlandticket(vdv.EntitlementID{Number: uint32(i + 1), KVP: 901}, month)); err != nil {
			return nil, err
		}
	}
	if l.Dir, err = os.MkdirTemp("", "kontrollwerk-bench-"); err != nil {
		return nil, err
	}
	keys := filepath.Join(l.Dir, "keys")
	if l.DB, err = store.Open(ctx, store.Settings{Data: filepath.Join(l.Dir, "data"), Library: os.Getenv("KONTROLLWERK_CHDB_LIB")}, zerolog.Nop()); err == nil {
		err = ticketgen.WriteKeys(keys, key)
	}
	if err == nil {
		_, err = importer.Import(ctx, l.DB, tariffs.Keys.Importer(), importer.Options{Paths: []string{keys}})
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// Close removes the store.
func (l *Load) Close() {
	if l.DB != nil {
		l.DB.Close()
	}
	os.RemoveAll(l.Dir)
}

// control is a new control. Ten come each second, each up to an hour late.
func (l *Load) control() model.Control {
	l.made++
	at := month.Start().Add(2*time.Hour + time.Duration(l.made)*100*time.Millisecond - time.Duration(l.random.IntN(3600_000))*time.Millisecond)
	return model.Control{
		Time: at, Operator: model.OrgID(901 + l.random.IntN(20)), Terminal: "T-" + strconv.Itoa(l.random.IntN(5000)),
		Stop: model.StopID("de:05913:" + strconv.Itoa(l.random.IntN(1000))), Line: "U" + strconv.Itoa(l.random.IntN(100)),
	}
}

// Scan is a new scan, of each barcode in turn.
func (l *Load) Scan() *eventwriter.Outgoing {
	c := l.control()
	c.Type, c.Payload = model.TypeScan, l.barcodes[l.scans%len(l.barcodes)]
	l.scans++
	return &eventwriter.Outgoing{Event: model.Event{Control: c}}
}

// Mixed is in turn a scan and a TXEBER with its TLV bytes.
func (l *Load) Mixed() *eventwriter.Outgoing {
	if l.made%2 == 0 {
		return l.Scan()
	}
	c := l.control()
	c.Type = model.TypeTXEBER
	operator := vdv.Org(c.Operator)
	transaction := vdv.Transaction{
		Kind: vdv.KindRide, Type: vdv.TypeControl, Sequence: uint16(l.made), ID: vdv.TransactionID{Sequence: uint32(l.made), SAM: 7},
		Origin:      vdv.Origin{Operator: operator, Terminal: vdv.Terminal{Type: 3, Number: uint16(l.random.IntN(5000)), Org: operator}, Time: vdv.DateTimeOf(c.Time)},
		Entitlement: vdv.EntitlementID{Number: l.random.Uint32N(3_000_000), KVP: 902}, Product: vdv.ProductID{Number: 9999, PV: 70},
	}
	encoded, err := transaction.Encode()
	if err != nil {
		panic(err) // every field is in range
	}
	return &eventwriter.Outgoing{Event: model.Event{Control: c}, Transaction: encoded}
}

// WriteJSON writes count events as JSON Lines.
func WriteJSON(out io.Writer, count int, next func() *eventwriter.Outgoing) error {
	writer := eventwriter.NewJSONWriter(out)
	for range count {
		if err := writer.Write(next()); err != nil {
			return err
		}
	}
	return writer.Flush()
}
