package kinds

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/platform/xmlstream"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs/internal/masterdata"
)

// supply gathers a HUSST tariff supply. Its periods may come after the entries, or in another file.
type supply struct {
	run     *importer.Run
	version string // the DatenversionInhalt
	periods map[string]numberRow
	entries []supplyEntry
}

type supplyEntry struct {
	place                       importer.Place
	period, kind, number, value string
}

func newSupply(run *importer.Run) *supply { return &supply{run: run, periods: map[string]numberRow{}} }

// readFile returns importer.ErrOtherKind unless the file is a supply or a ZIP with one.
func (s *supply) readFile(ctx context.Context, path string) error {
	archive, err := zip.OpenReader(path)
	if err != nil {
		return s.readPart(ctx, func() (io.ReadCloser, error) { return os.Open(path) })
	}
	defer archive.Close()
	result := importer.ErrOtherKind
	for _, member := range archive.File {
		if err := s.readPart(ctx, member.Open); err == nil {
			result = nil
		} else if !errors.Is(err, importer.ErrOtherKind) {
			return fmt.Errorf("%s: %w", member.Name, err)
		}
	}
	return result
}

func (s *supply) readPart(ctx context.Context, open func() (io.ReadCloser, error)) error {
	file, err := open()
	if err != nil {
		return err
	}
	defer file.Close()
	in, err := tabular.Unwrap(io.LimitReader(file, tabular.MaxInflatedBytes))
	if err != nil {
		return err
	}
	head, _ := in.Peek(64 << 10) // an error comes again
	isSupply := bytes.Contains(head, []byte("husst.de/Versorgungsdaten")) || bytes.Contains(head, []byte("OePVTarifDB"))
	if !bytes.HasPrefix(bytes.TrimSpace(head), []byte("<")) || !isSupply || bytes.Contains(head, []byte("targetNamespace")) {
		return importer.ErrOtherKind
	}
	document := xmlstream.NewReader(in)
	for err == nil {
		var start *xmlstream.Element
		if start, _, err = document.Next(); start == nil || supplyTables[start.Name] == nil {
			continue
		}
		place := s.run.At(document.Line())
		if err = cmp.Or(document.Complete(start), ctx.Err()); err == nil && !isTrue(start.Text("Deaktiviert")) {
			err = supplyTables[start.Name](s, place, start)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func isTrue(text string) bool { return text == "true" || text == "1" }

var supplyTables = map[string]func(*supply, importer.Place, *xmlstream.Element) error{
	"VersionInhalt": (*supply).readVersion,
	"Zeitraeume":    (*supply).readPeriod,
	"Sorten": func(s *supply, place importer.Place, e *xmlstream.Element) error {
		// The schema's types 21 to 42, 991 and 992 are goods, vouchers, payments and deposits.
		kind, _ := strconv.Atoi(e.Text("ID_Sortentyp"))
		product := kaProduct(e)
		if product == "" && (kind >= 21 && kind <= 42 || kind == 991 || kind == 992) {
			product = noFare
		}
		return s.add(place, e, "product", e.Text("ID_Sorte"), product)
	},
	"Preise": func(s *supply, place importer.Place, e *xmlstream.Element) error {
		pair := tabular.PlainNumber(e.Text("ID_Sorte")) + "/" + tabular.PlainNumber(e.Text("ID_Preisstufe"))
		return errors.Join(s.add(place, e, "price", e.Text("ID_Preis"), kaProduct(e)), s.add(place, e, "product", pair, kaProduct(e)))
	},
	"Preisstufen": func(s *supply, place importer.Place, e *xmlstream.Element) error {
		return s.add(place, e, "price_level", e.Text("ID_Preisstufe"), cmp.Or(e.Text("BezeichnungKurz"), e.Text("Bezeichnung"), e.Text("ReferenzExtern")))
	},
	"Linien": func(s *supply, place importer.Place, e *xmlstream.Element) error {
		return s.add(place, e, "line", e.Text("ID_Linie"), cmp.Or(e.Text("Bezeichnung"), e.Text("ReferenzExtern")))
	},
	"Ortspunkte": func(s *supply, place importer.Place, e *xmlstream.Element) error {
		stop := stopOfSupply(e)
		return errors.Join(s.add(place, e, "stop", e.Text("ID_Ortspunkt"), stop), s.add(place, e, "stop_number", e.Text("Ortsnummer"), stop))
	},
}

func kaProduct(e *xmlstream.Element) string {
	product, _ := model.ParseProductID(e.Text("KA_ProdOrgID") + ":" + e.Text("KA_ProdNr")) // zero if absent
	return product.String()
}

// stopOfSupply looks for a DHID, for which the schema has no field, and else for a German EVA number.
func stopOfSupply(e *xmlstream.Element) string {
	candidates := []string{e.Text("ReferenzExtern")}
	for _, attribute := range e.All("DynAttribut") {
		candidates = append(candidates, attribute.Text("Wert"))
	}
	for _, text := range candidates {
		if id, isDHID := masterdata.NormalStopID(model.StopID(text)); isDHID {
			return string(id)
		}
	}
	if number := tabular.PlainNumber(e.Text("Ortsnummer")); len(number) == 7 && strings.HasPrefix(number, "80") {
		return number
	}
	return ""
}

func (s *supply) add(place importer.Place, e *xmlstream.Element, kind, number, value string) error {
	const longest = 200
	if len(number) > longest || len(value) > longest {
		return fmt.Errorf("line %d: a number or name is longer than the limit of %d bytes", place.Line, longest)
	}
	if number = tabular.PlainNumber(number); value != "" && number != "" && number != "0" {
		s.entries = append(s.entries, supplyEntry{place, tabular.PlainNumber(e.Text("ID_Zeitraum")), kind, number, tabular.OneLine(value)})
	}
	return nil
}

func (s *supply) readVersion(place importer.Place, e *xmlstream.Element) error {
	if isTrue(e.Text("Testdaten")) {
		s.run.Warn(place, "the supply is marked as test data")
	}
	version := e.Text("DatenversionInhalt")
	if s.version != "" && version != s.version {
		return errors.New("this is a second supply, whose periods are numbered anew: import it by itself")
	}
	s.version = version
	return nil
}

func (s *supply) readPeriod(place importer.Place, e *xmlstream.Element) error {
	main, _ := strconv.ParseUint(e.Text("HauptZeitraumNr"), 10, 31) // 0 ranks last
	sub, _ := strconv.ParseUint(e.Text("SubZeitraumNr"), 10, 32)
	period := numberRow{Precedence: main<<32 | sub, Period: always}
	for name, day := range map[string]*time.Time{"ZeitraumVon": &period.From, "ZeitraumBis": &period.Until} {
		if text := e.Text(name); text != "" {
			t, _, err := tabular.ParseTime(text)
			if err != nil {
				return fmt.Errorf("line %d: %s: %w", place.Line, name, err)
			}
			*day = storedDay(t)
		}
	}
	s.periods[tabular.PlainNumber(e.Text("ID_Zeitraum"))] = period
	return nil
}

func (s *supply) putInto(ctx context.Context, numbers *importer.Writer[numberRow]) error {
	var operator model.OrgID
	if text, given := s.run.Options.Tables.Merged().Set["operator"]; given && len(s.entries) > 0 {
		var err error
		if operator, err = model.ParseOrgID(text); err != nil {
			return fmt.Errorf("--set operator: %w", err)
		}
	}
	var undated []string
	for _, entry := range s.entries {
		row, dated := s.periods[entry.period]
		if !dated {
			if row.Period = always; !slices.Contains(undated, entry.period) {
				undated = append(undated, entry.period)
				s.run.Warn(entry.place, "the supply lacks the Zeitraum %.20s, so its numbers hold at all times", entry.period)
			}
		}
		row.Operator, row.Kind, row.Number, row.Value = uint32(operator), entry.kind, entry.number, entry.value
		if err := numbers.Put(ctx, entry.place, row); err != nil {
			return err
		}
	}
	return nil
}
