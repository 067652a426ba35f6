package simulate

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"time"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
)

const (
	resultsStart = `<?xml version="1.0" encoding="UTF-8"?>
<!-- Synthetic: written by Kontrollwerk's simulator. -->
<Schichten xmlns="http://husst.de/Ergebnisdaten/3_8_0">
<Version><VersionMajor>3</VersionMajor><VersionMinor>8</VersionMinor><VersionPatch>0</VersionPatch><Aenderungsdatum/><Aenderungsautor/></Version>
`
	supplyVersion = `DatenversionInhalt="synthetic" DatenversionZeitraum="1"`

	recordsInAShift = 400
	// Of so many shifts, one is sent again, and one is followed by a training shift.
	shiftsToAMishap = 50
)

// shiftWriter writes a month as HUSST result data. The format has no word for a broken message,
// nor for a record that names a ticket without its barcode, so those are left out.
type shiftWriter struct {
	out     io.Writer
	numbers *localNumbers
	ledger  *salesLedger
	devices map[string]*device
	inOrder []*device
	shifts  int
	err     error
}

// device is a terminal or a seller's system, with the shift that it is in.
type device struct {
	terminal *terminal // nil for a seller
	tag      string    // its element Geraet

	records    bytes.Buffer
	count      int
	first, now time.Time

	line, trip string
	stop       model.StopID
	inspection int // the number of the open one, or 0
}

func newShiftWriter(w *World, out io.Writer) *shiftWriter {
	s := &shiftWriter{out: out, numbers: &localNumbers{}, ledger: newSalesLedger(w.options.Month), devices: map[string]*device{}}
	for _, t := range w.terminals {
		kind := "Handgeraet"
		if t.isValidator() {
			kind = "Entwerter"
		}
		s.devices[t.subject()] = s.newDevice(t.operator.org, kind, int(t.id.Number))
		s.devices[t.subject()].terminal = t
	}
	s.printf("%s", resultsStart)
	return s
}

func (s *shiftWriter) newDevice(org model.OrgID, kind string, number int) *device {
	d := &device{tag: fmt.Sprintf(`<Geraet Typ="%s" Nr="%d" Mandant="%d"/>`, kind, number, s.numbers.mandants.of(org))}
	s.inOrder = append(s.inOrder, d)
	return d
}

func (s *shiftWriter) printf(format string, args ...any) {
	if s.err == nil {
		_, s.err = fmt.Fprintf(s.out, format, args...)
	}
}

func xsTime(t time.Time) string { return t.In(berlin.Location).Format("2006-01-02T15:04:05.999Z07:00") }

const recordFormat = "<Datensatz Zeitpunkt=\"%s\" DsNr=\"%d\">%s</Datensatz>\n"

// add appends a record. Number 1 is left for the Schichtbeginn.
func (d *device) add(at time.Time, format string, args ...any) {
	if d.count == 0 {
		d.count, d.first = 1, at
	}
	d.count, d.now = d.count+1, at
	fmt.Fprintf(&d.records, recordFormat, xsTime(at), d.count, fmt.Sprintf(format, args...))
}

// makeRoom ends the device's shift if it is full or of another day.
func (s *shiftWriter) makeRoom(d *device, at time.Time) {
	if d.count >= recordsInAShift || !berlin.StartOfDay(at).Equal(berlin.StartOfDay(d.first)) {
		s.endShift(d)
	}
}

func (s *shiftWriter) endShift(d *device) {
	if d.count == 0 {
		return
	}
	d.endInspection()
	d.add(d.now, "<Schichtabschluss><Ausloeser>husst.manuell</Ausloeser></Schichtabschluss>")
	write := func(uid, mode string) {
		start := fmt.Sprintf("<Schichtbeginn><SchichtNr>%d</SchichtNr>%s<Betriebsart>husst.%s</Betriebsart></Schichtbeginn>", s.shifts, d.tag, mode)
		s.printf(`<Schicht SchichtUID="%s-%s-%d" Projekt="synthetic">`+"\n"+recordFormat+"%s</Schicht>\n",
			uid, s.ledger.month, s.shifts, xsTime(d.first), 1, start, d.records.Bytes())
	}
	s.shifts++
	write("live", "Echtbetrieb")
	switch s.shifts % shiftsToAMishap {
	case 1:
		write("live", "Echtbetrieb")
	case 2:
		write("training", "Schulungsbetrieb")
	}
	*d = device{terminal: d.terminal, tag: d.tag}
}

func (d *device) endInspection() {
	if d.inspection != 0 {
		d.add(d.now, `<Pruefabschluss DienstNr="1" PruefNr="%d"/>`, d.inspection)
		d.inspection = 0
	}
}

func (s *shiftWriter) write(m *Message) error {
	c := &m.Control
	switch {
	case m.Broken || m.Repeat:
	case m.Issuance != nil || m.Return != nil:
		s.ledger.add(&m.Event)
	case c.Type.IsCard():
		return errors.Join(s.writeCardControl(c, m.Transaction), s.err)
	case len(c.Payload) > 0:
		var reference string
		if c.TransactionType.Value == uint8(vdv.TypeMoticsTimeStampControl) { // the record lacks the container that was checked
			reference = fmt.Sprintf("<KAReferenz><SamNummer>%d</SamNummer><SamSequenznummer>0</SamSequenznummer></KAReferenz>", s.deviceOf(c).terminal.sam.number)
		}
		s.writeControl(c, `<Kontrolldaten DienstNr="1"><Typ>Barcode</Typ><Kontrolldaten><BinaryData>%s</BinaryData></Kontrolldaten>`+reference+`</Kontrolldaten>`, c.Payload)
	}
	return s.err
}

func (s *shiftWriter) deviceOf(c *model.Control) *device {
	return s.devices[c.Operator.String()+"/"+c.Terminal]
}

func (s *shiftWriter) writeCardControl(c *model.Control, encoded []byte) (err error) {
	if len(encoded) == 0 { // the terminal sends fields
		terminal := s.deviceOf(c).terminal.id
		transaction := vdv.Transaction{
			Kind: vdv.KindRide, Type: vdv.TransactionType(c.TransactionType.Value), ApplicationSequence: c.ApplicationCounter.Value, Sequence: c.Counter.Value,
			ID:      vdv.TransactionID{Sequence: c.TerminalSAM.Value.Sequence, SAM: c.TerminalSAM.Value.SAM},
			Origin:  vdv.Origin{Operator: terminal.Org, Terminal: terminal, Time: vdv.DateTimeOf(c.Time)},
			Product: vdv.ProductID{Number: uint16(c.Product.Number), PV: vdv.Org(c.Product.PV)}, KeyVersion: 1,
		}
		if _, err := fmt.Sscanf(string(c.Ticket), "vdv:%d:%d", &transaction.Entitlement.KVP, &transaction.Entitlement.Number); err != nil {
			return fmt.Errorf("the card %s: %w", c.Ticket, err)
		}
		encoded, err = transaction.Encode()
	}
	s.writeControl(c, `<Transaktionsdaten><Transaktionsart>husst.KA</Transaktionsart><Transaktionsdaten><BinaryData>%s</BinaryData></Transaktionsdaten></Transaktionsdaten>`, encoded)
	return err
}

const penaltyFormat = `<EBEErfassung DienstNr="1"><BezugsNr>%d-%s-%d</BezugsNr><EBEVorgang><Typ>husst.UngueltigerFS</Typ><Beanstandung>22</Beanstandung>` +
	`<Begruendung>synthetic</Begruendung><Forderung><Waehrung>EUR</Waehrung><Betrag>6000</Betrag></Forderung></EBEVorgang>` +
	`<Merkmale><Codierung>22</Codierung></Merkmale><Kundendaten><Fahrgast><Vorname>Erika</Vorname><Nachname>Mustermann</Nachname></Fahrgast></Kundendaten>` +
	`<Verfolgung><Typ>husst.Kulanz</Typ></Verfolgung></EBEErfassung>`

func (s *shiftWriter) writeControl(c *model.Control, format string, payload []byte) {
	d := s.deviceOf(c)
	s.makeRoom(d, c.Time)
	isOtherTrip, line := d.line != c.Line || d.trip != c.Trip, s.numbers.lines.of(c.Line)
	if isOtherTrip {
		d.endInspection()
	}
	if isOtherTrip || d.stop != c.Stop {
		d.line, d.trip, d.stop = c.Line, c.Trip, c.Stop
		d.add(c.Time, `<Fahrtverlauf Datenversion="1"><Betrieb>0</Betrieb><FahrzeugNr>1</FahrzeugNr><FahrtID>%s</FahrtID><LinieID>%d</LinieID><OrtNr>%d</OrtNr></Fahrtverlauf>`,
			cmp.Or(c.Trip, "0"), line, s.numbers.stops.of(c.Stop))
	}
	if !d.terminal.isValidator() && d.inspection == 0 {
		d.inspection = d.count
		d.add(c.Time, `<Pruefbeginn DienstNr="1" PruefNr="%d"><Pruefart>husst.Standardpruefung</Pruefart><Linie>%d</Linie></Pruefbeginn>`, d.inspection, line)
	}
	d.add(c.Time, format, base64.StdEncoding.EncodeToString(payload))
	if d.inspection != 0 && !c.Accepted.Value {
		d.add(c.Time, penaltyFormat, c.Time.UnixMilli(), c.Terminal, d.count)
	}
}

const saleFormat = `<Warenkorb DienstNr="1"><Transaktionsort ` + supplyVersion + `/><Transaktionliste><Transaktion Typ="husst.%s"><Produkt><Anzahl>1</Anzahl>` +
	`<Tarifprodukt ` + supplyVersion + `><ID_Tarifgebiet>1</ID_Tarifgebiet><ID_Sorte>%d</ID_Sorte><ID_Preisstufe>0</ID_Preisstufe></Tarifprodukt>` +
	`<Preis Verrechnung="husst.Basispreis"><Betrag><Waehrung>EUR</Waehrung><Betrag>%d</Betrag></Betrag><MwstSatz>7</MwstSatz></Preis>` +
	`<Fahrschein><ZeitVon>%s</ZeitVon><ZeitBis>%s</ZeitBis></Fahrschein></Produkt>` +
	`<DynAttribut><Name>PLZ</Name><Wert>%s</Wert></DynAttribut></Transaktion></Transaktionliste></Warenkorb>`

// flush writes the sales, which are known only now, and the shifts that are still open.
func (s *shiftWriter) flush() error {
	sellers := map[model.OrgID]*device{}
	for _, b := range s.ledger.bookings() {
		if sellers[b.Seller] == nil {
			sellers[b.Seller] = s.newDevice(b.Seller, "Vertrieb", 1)
		}
		s.makeRoom(sellers[b.Seller], b.at)
		sellers[b.Seller].add(b.at, saleFormat, b.kind, s.numbers.products.of(b.Product), b.cents, xsTime(b.from), xsTime(b.until), b.Postcode)
	}
	for _, d := range s.inOrder {
		s.endShift(d)
	}
	s.printf("</Schichten>\n")
	return s.err
}

// writeShifts runs the world into a file of result data, and writes the numbers that it used.
func (w *World) writeShifts(ctx context.Context, dir string, out io.Writer) (Summary, error) {
	shifts := newShiftWriter(w, out)
	summary, err := w.Run(ctx, shifts.write)
	if err != nil {
		return summary, err
	}
	return summary, errors.Join(shifts.flush(), shifts.numbers.write(dir))
}
