package husst

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/schemas/model"
)

var versions = []string{"3_8_0", "2_24"}

func sample(t testing.TB, version string) []byte {
	content, err := os.ReadFile("testdata/" + version + ".xml")
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func readAll(in io.Reader) (items []Item, err error) {
	reader := NewReader(in, Options{Operator: func(string) string { return "901" }})
	for {
		item, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return items, nil
		} else if err != nil {
			return items, err
		}
		items = append(items, item)
	}
}

const begin = `<Schichtbeginn><Geraet Typ="T" Nr="1" Mandant="1"/><Betriebsart>husst.Echtbetrieb</Betriebsart></Schichtbeginn>`

func shiftOf(bodies ...string) string {
	text := `<Schichten><Schicht SchichtUID="u">`
	for i, body := range bodies {
		text += fmt.Sprintf(`<Datensatz Zeitpunkt="2026-11-03T08:00:%02d" DsNr="%d">%s</Datensatz>`, i, i+1, body)
	}
	return text + "</Schicht></Schichten>"
}

// told is what the items say, in short.
func told(t *testing.T, document string) string {
	t.Helper()
	items, err := readAll(strings.NewReader(document))
	if err != nil {
		return err.Error()
	}
	var words []string
	for _, item := range items {
		switch c, r := item.Control, item.Record; {
		case item.Fault != nil:
			words = append(words, item.Fault.Error())
		case c != nil:
			words = append(words, strings.Join(strings.Fields(fmt.Sprint(c.Type, " ", c.Line, " ", c.Stop, " ", c.CheckMode)), " "))
		case r.Kind == model.InspectionRecord:
			words = append(words, fmt.Sprint(r.Inspection.Checks, " checked"))
		default:
			for _, sold := range r.Items {
				words = append(words, fmt.Sprintf("%d of %s for %d", sold.Tickets, sold.Product, sold.Gross))
			}
		}
	}
	return strings.Join(words, "; ")
}

func TestSamplesFitTheSchemas(t *testing.T) {
	for _, version := range versions {
		schema := testenv.Shared(t, "specs", "husst", "HUSST_Ergebnisdaten_"+version+".xsd")
		lint := exec.CommandContext(t.Context(), testenv.Program(t, "xmllint"), "--noout", "--schema", schema, "testdata/"+version+".xml")
		if out, err := lint.CombinedOutput(); err != nil {
			t.Errorf("%v: %s", err, out)
		}
	}
}

func TestNothingPersonalIsRead(t *testing.T) {
	for _, version := range versions {
		items, err := readAll(bytes.NewReader(sample(t, version)))
		all, _ := json.Marshal(items)
		if err != nil || len(items) != 19 {
			t.Errorf("%s: %d items, %v", version, len(items), err)
		}
		for _, secret := range []string{"Jörg", "Mustermann", "Musterweg", "99887766"} {
			if bytes.Contains(all, []byte(secret)) {
				t.Errorf("%s: %q was read", version, secret)
			}
		}
	}
}

func TestSpellingsOfOneDocument(t *testing.T) {
	plain := string(sample(t, "2_24"))
	latin1, _ := charmap.ISO8859_1.NewEncoder().String(strings.Replace(plain, "UTF-8", "ISO-8859-1", 1))
	prefixed := strings.NewReplacer("<?", "<?", "<!", "<!", "</", "</k:", "<", "<k:", "xmlns=", "xmlns:k=").Replace(plain)
	for name, text := range map[string]string{
		"Latin-1": latin1, "a prefix": prefixed, "indented": strings.ReplaceAll(plain, "><", ">\r\n  <"),
		"no zone": strings.ReplaceAll(plain, "+01:00", ""), "padded numbers": strings.ReplaceAll(plain, ">17<", "> 017 <"),
	} {
		if got, want := told(t, text), told(t, plain); got != want || Sniff([]byte(text)) != Results {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
	}
}

func TestSales(t *testing.T) {
	price := func(kind string, cents int) string {
		return fmt.Sprintf(`<Preis Verrechnung="husst.%s"><Betrag><Waehrung>EUR</Waehrung><Betrag>%d</Betrag></Betrag></Preis>`, kind, cents)
	}
	product := func(tag string, count, sort int, rest string) string {
		return fmt.Sprintf(`<%s><Anzahl>%d</Anzahl><Tarifprodukt><ID_Sorte>%d</ID_Sorte></Tarifprodukt>%s</%[1]s>`, tag, count, sort, rest)
	}
	const sale, refund = `Typ="husst.Verkauf"`, `Typ="husst.Erstattung"`
	base, part := price("Basispreis", 300), product("Teilprodukt", 1, 2, price("Basispreis", 100))
	for _, c := range []struct {
		attributes   string
		count, paid  int
		prices, want string
	}{
		{sale, 2, 0, base, "2 of 1 for 600"},
		{sale, 2, 600, base, "2 of 1 for 600"},
		{sale, 2, 300, base, "2 of 1 for 300"},
		{sale, -1, 0, base, "-1 of 1 for -300"},
		{sale, 1, 0, price("Basispreis", -300), "-1 of 1 for -300"},
		{sale, 1, 0, base + price("Zuschlag", 50) + price("Abschlag", 20) + price("Information", 999), "1 of 1 for 330"},
		{sale, 1, 0, base + price("Abschlag", -20), "1 of 1 for 280"},
		{sale + ` Storno="1"`, 1, 0, base, "-1 of 1 for -300"},
		{refund, 1, 0, base, "-1 of 1 for -300"},
		{refund, -1, 0, price("Basispreis", -300) + price("Abschlag", 20), "-1 of 1 for -280"},
		{refund + ` Storno="true"`, 1, 0, base, "1 of 1 for 300"},
		{sale, 1, 0, base + part, "1 of 1 for 300"},
		{sale, 2, 0, base + part + product("Teilprodukt", 1, 3, price("Basispreis", 200)), "2 of 2 for 200; 2 of 3 for 400"},
		{`Typ="husst.Einzahlung"`, 1, 0, base, ""},
		{sale, 1, 0, strings.Replace(base, "EUR", "CHF", 1), "Warenkorb: Waehrung is not EUR"},
		{sale, 1, 0, strings.Replace(base, "300", "3,00", 1), "Warenkorb: Betrag is missing or no whole number"},
		{sale, MaxTickets + 1, 0, base, "Warenkorb: Anzahl is above the limit of 1000000"},
	} {
		basket := fmt.Sprintf(`<Warenkorb><Transaktionliste><Transaktion %s>%s</Transaktion></Transaktionliste><Zahlungsliste><Zahlung><Betrag Waehrung="EUR" Betrag="%d"/></Zahlung></Zahlungsliste></Warenkorb>`,
			c.attributes, product("Produkt", c.count, 1, c.prices), c.paid)
		if got := told(t, shiftOf(begin, basket)); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestControls(t *testing.T) {
	ride, err := (&vdv.Transaction{
		Kind: vdv.KindRide, Type: vdv.TypeControl, Origin: vdv.Origin{Time: vdv.DateTimeOf(time.Date(2026, 11, 3, 8, 0, 0, 0, time.UTC))},
	}).Encode()
	if err != nil {
		t.Fatal(err)
	}
	record := func(tag, data, reference string) string {
		return fmt.Sprintf("<%s><%[1]s>%[2]s</%[1]s><Referenz>%[3]s</Referenz></%[1]s>", tag, data, reference)
	}
	const (
		check, transaction = "Kontrolldaten", "Transaktionsdaten"
		remark             = "<StringData>OK</StringData>"
		trip               = "<Fahrtverlauf><FahrtID>1</FahrtID><LinieID>7</LinieID><Linie>U 7</Linie><OrtNr>5</OrtNr></Fahrtverlauf>"
		inspection         = "<Pruefbeginn><Linie>42</Linie><Einstieg><Ortspunkt><ReferenzExtern>de:05914:1</ReferenzExtern></Ortspunkt></Einstieg></Pruefbeginn>"
		sale               = `<Warenkorb><Transaktionliste><Transaktion Typ="husst.Registrierung"><Referenz>r</Referenz></Transaktion></Transaktionliste></Warenkorb>`
	)
	barcode := "<BinaryData>" + base64.StdEncoding.EncodeToString(append([]byte("#UT01"), make([]byte, 200)...)) + "</BinaryData>"
	card, scan := fmt.Sprintf("<StringData>%X</StringData>", ride), record(check, barcode, "")
	for want, records := range map[string][]string{
		"scan; scan U 7 5 door":                                 {begin, scan, trip, scan},
		"scan 42 de:05914:1 roving; 1 checked; scan U 7 5 door": {begin, trip, inspection, scan, "<Pruefabschluss/>", scan},
		"scan 42 5 roving; scan 42 5 roving; 1 checked":         {begin, inspection, trip, scan, scan},
		"scan door; 1 checked":                                  {begin, "<Pruefbeginn><Pruefart>husst.Abgangskontrolle</Pruefart></Pruefbeginn>", scan},
		"TXEBER roving; 1 checked":                              {begin, "<Pruefbeginn/>", record(check, remark, "r"), record(transaction, card, "r")},
		"3 checked":                                             {begin, "<Pruefbeginn/>", record(check, "", ""), record(check, "", ""), record(check, "", "r")},
		"":                                                      {begin, record(transaction, barcode, "r"), sale},
		"scan":                                                  {begin, record(transaction, barcode, "other"), sale},
		"TXEBER":                                                {record(check, card, ""), begin},
		"Kontrolldaten: BinaryData is not base64":                                   {begin, record(check, "<BinaryData>?</BinaryData>", "")},
		"Kontrolldaten: the shift has no Schichtbeginn with Geraet and Betriebsart": {scan},
	} {
		if got := told(t, shiftOf(records...)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, document := range map[string]string{
		"a DOCTYPE is not read":      `<!DOCTYPE Schichten [<!ENTITY e "x">]>` + shiftOf(begin),
		"starts no known entity":     shiftOf(begin, "<Meldung>Meier&Mustermann;</Meldung>"),
		"does not match its start":   shiftOf(begin, "<Meldung><Mustermann></Meldung>"),
		"breaks off":                 shiftOf(begin)[:90],
		"deeper than the limit":      shiftOf(strings.Repeat("<a>", 100)),
		"larger than the limit":      shiftOf("<Meldung>" + strings.Repeat("x", 5<<20) + "</Meldung>"),
		"only 2.x and 3.x":           "<Schichten><Version><VersionMajor>4</VersionMajor></Version></Schichten>",
		"has a second Schichtbeginn": shiftOf(begin, begin),
	} {
		if got := told(t, document); !strings.Contains(got, want) || !strings.HasPrefix(got, "line 1: ") || strings.Contains(got, "Mustermann") {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if _, err := NewReader(strings.NewReader(shiftOf(begin)), Options{}).Next(); !errors.Is(err, ErrNoOperator) {
		t.Errorf("without an operator: %v", err)
	}
}

func FuzzReader(f *testing.F) {
	for _, version := range versions {
		f.Add(sample(f, version))
	}
	f.Add([]byte(shiftOf(begin, `<Warenkorb><Transaktionliste><Transaktion Typ="Verkauf"><Produkt><Anzahl>2</Anzahl></Produkt></Transaktion></Transaktionliste></Warenkorb>`)))
	f.Fuzz(func(t *testing.T, document []byte) {
		Sniff(document)
		items, _ := readAll(bytes.NewReader(document))
		for _, item := range items {
			if _, err := json.Marshal(item.Control); err != nil {
				t.Fatal(err)
			}
			if r := item.Record; r != nil && (r.Time.Year() < 1989 || r.Time.Year() > 2099 || r.Kind != model.SummaryRecord && r.Operator != 901) {
				t.Fatalf("%+v", r)
			}
		}
	})
}
