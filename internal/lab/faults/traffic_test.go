package faults

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/google/uuid"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/ticketgen/vdvgen"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/pipeline/eventwriter"
	"kontrollwerk/schemas/model"
)

const (
	month      = "2026-11"
	priceCents = 6300
	// One event in so many is a sale, and one sale in so many is returned.
	eventsPerSale, salesPerReturn = 20, 10
	barcodeTickets                = 200
)

var (
	november = berlin.MonthOf(berlin.Date(2026, time.November, 1, 0, 0, 0))
	product  = model.ProductID{PV: 70, Number: 9999}
)

// traffic makes synthetic events, cheaply, and keeps the truth about them.
type traffic struct {
	random   *rand.Rand
	keys     string // the folder of the keys that verify the barcodes
	barcodes [][]byte
	step     time.Duration
	made     int

	ids      map[uuid.UUID]bool
	controls map[string]int // by day and operator
	cents    int
}

// newTraffic spreads about so many events over so many days.
func newTraffic(t *testing.T, seed uint64, events, days int) *traffic {
	tr := &traffic{
		random: rand.New(rand.NewPCG(seed, 1)), keys: t.TempDir(), step: time.Duration(days) * 24 * time.Hour / time.Duration(events),
		ids: map[uuid.UUID]bool{}, controls: map[string]int{},
	}
	pki := vdvgen.NewPKI(vdvgen.Options{})
	for name, content := range pki.Files() {
		must(t, os.WriteFile(filepath.Join(tr.keys, name), content, 0o600))
	}
	sam := pki.NewSAM(901, 1)
	for n := range barcodeTickets {
		id := vdv.EntitlementID{KVP: vdv.Org(sellerOf(n)), Number: uint32(n + 1)}
		barcode, err := sam.Barcode(vdvgen.Deutschlandticket(id, 70, november, vdv.Passenger{Name: fmt.Sprint("Erika#Muster", n)}))
		must(t, err)
		tr.barcodes = append(tr.barcodes, barcode)
	}
	return tr
}

func sellerOf(n int) model.OrgID    { return model.OrgID(901 + n%3) }
func ticketOf(n int) model.TicketID { return model.VDVTicket(sellerOf(n), uint32(n+1)) }

// next makes events that must be stored.
func (tr *traffic) next(count int) []eventwriter.Outgoing {
	events := make([]eventwriter.Outgoing, count)
	for i := range events {
		events[i].Event = tr.event(tr.made)
		tr.made++
		tr.expect(&events[i].Event)
	}
	return events
}

// ghosts makes sound events that must never be stored.
func (tr *traffic) ghosts(count int) []eventwriter.Outgoing {
	events := make([]eventwriter.Outgoing, count)
	for i := range events {
		events[i].Control = tr.control(tr.made)
		events[i].Control.Terminal = "aborted"
	}
	return events
}

func (tr *traffic) event(n int) model.Event {
	sale := n / eventsPerSale
	soldAt := november.Start().Add(-72 * time.Hour)
	switch {
	case n%eventsPerSale == 0:
		return model.Event{Issuance: &model.Issuance{
			Time: soldAt, Ticket: ticketOf(sale), Product: product, Seller: sellerOf(sale),
			ValidFrom: november.Start(), ValidUntil: november.End(), Price: model.Some[model.Cents](priceCents),
		}}
	case n%(eventsPerSale*salesPerReturn) == 1:
		return model.Event{Return: &model.Return{Time: soldAt.Add(time.Hour), Ticket: ticketOf(sale)}}
	}
	return model.Event{Control: tr.control(n)}
}

func (tr *traffic) control(n int) model.Control {
	elapsed := time.Duration(n) * tr.step
	if tr.random.IntN(50) == 0 { // from a terminal that was offline
		elapsed = max(0, elapsed-time.Duration(tr.random.Int64N(int64(48*time.Hour))))
	}
	c := model.Control{
		Time:     november.Start().Add(time.Hour + elapsed).Truncate(time.Millisecond),
		Operator: model.OrgID(901 + tr.random.IntN(3)), Terminal: strconv.Itoa(tr.random.IntN(40)), Line: strconv.Itoa(tr.random.IntN(5)),
	}
	if tr.random.IntN(5) == 0 {
		c.Type, c.Payload = model.TypeScan, tr.barcodes[tr.random.IntN(barcodeTickets)]
		return c
	}
	sale := tr.random.IntN(n/eventsPerSale + 1)
	if sale%salesPerReturn == 0 && tr.random.IntN(100) > 0 { // few travel on a returned ticket
		sale++
	}
	c.Type, c.Ticket, c.Product = model.TypeTXEBER, ticketOf(sale), product
	return c
}

func (tr *traffic) expect(e *model.Event) {
	id := identity(e)
	if tr.ids[id] {
		return
	}
	tr.ids[id] = true
	switch {
	case e.Issuance != nil:
		tr.cents += priceCents
	case e.Return != nil:
		tr.cents -= priceCents
	default:
		tr.controls[e.Control.Time.In(berlin.Location).Format(time.DateOnly)+"\t"+e.Control.Operator.String()]++
	}
}

// identity follows docs/reference/events.md, and shares no code with the consumer.
func identity(e *model.Event) uuid.UUID {
	var hashed []byte
	number := func(n int64) { hashed = binary.BigEndian.AppendUint64(hashed, uint64(n)) }
	texts := func(texts ...string) {
		for _, text := range texts {
			hashed = append(binary.BigEndian.AppendUint32(hashed, uint32(len(text))), text...)
		}
	}
	switch c := &e.Control; {
	case e.Issuance != nil:
		texts("issuance", string(e.Issuance.Ticket))
		number(e.Issuance.ValidFrom.UnixMilli())
		number(e.Issuance.Time.UnixMilli())
	case e.Return != nil:
		texts("return", string(e.Return.Ticket))
		number(e.Return.Time.UnixMilli())
	default:
		texts(string(c.Type))
		number(int64(c.Operator))
		texts(c.Terminal)
		number(c.Time.UnixMilli())
		if c.Payload != nil {
			texts("payload", string(bytes.TrimRight(c.Payload, "\r\n")))
		} else {
			texts("ticket", string(c.Ticket))
			number(-1)
		}
	}
	sum := sha256.Sum256(hashed)
	return uuid.UUID(sum[:16])
}
