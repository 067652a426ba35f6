package revenue

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/revenue/bookings"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/sinks/export"
	"kontrollwerk/tariffs"
)

const everyMethod = `partners_see: pool_totals
pools:
- {name: dt, products: '*:9999', split: {by: postcode, hold_back: {percent: 3.3}, unknown: pro_rata, then: {NW: {by: usage}, HE: {by: seller}, SN: {by: ticket}}}}
- {name: '=1+1 *', split: {by: key, shares: {1: 1, 2: 1, '>0': 1, x: 3}, then: {x: {by: seller}}}}`

func TestProof(t *testing.T) {
	w, random := newWorld(t), rand.New(rand.NewPCG(7, 7))
	w.loadMasterData()
	w.load(register.Partners(), "name;org_ids;iban;language\nŁódź Bahn;1;DE02120300000000202051;de\nSüdbus;2;;en\nGeheimbahn;3;;\n")
	w.load(tariffs.Products.Importer(), "product;name;vat_rate\n70:9999;D;7\n")
	w.load(bookings.Bookings(), "month;receiver;amount;reason;vat_rate\n2025-11;1;10;Erhebung;19\n")
	w.deliver(random, randomTraffic(random, "a"), 1)
	w.close(october, everyMethod)
	w.report("", "2025-11;2025-10;1;70:9999;59969;3;174,01\n;2025-11;3;70:2;;-1;-9000\n")
	month := w.close(november, everyMethod)
	year := w.closeFinally(october, december, "office: 3\n"+strings.Replace(everyMethod, "3.3", "50", 1))

	t.Run("verify notices each altered number", func(t *testing.T) {
		var compact bytes.Buffer
		for line := range strings.Lines(w.printed(month, export.JSON)) {
			compact.WriteString(strings.TrimSpace(line))
		}
		text, byAmounts := compact.String(), 0
		numbers := regexp.MustCompile(`": -?[1-9]`).FindAllStringIndex(text, -1)
		for range 60 {
			end := numbers[random.IntN(len(numbers))][1]
			_, err := Verify(strings.NewReader(text[:end-1] + string('1'+(text[end-1]-'0')%9) + text[end:]))
			if err == nil {
				t.Fatalf("unnoticed: %s", text[max(0, end-80):end])
			}
			if errors.Is(err, ErrAltered) && strings.Contains(err.Error(), "its inputs give") {
				byAmounts++
			}
		}
		if byAmounts == 0 {
			t.Error("only the seal noticed anything")
		}
	})
	t.Run("verify does not rest on the seal", func(t *testing.T) {
		for want, alter := range map[string]func(*Statement){
			".shares[0].cents": func(s *Statement) { s.Shares[0].Cents++ }, "transfers[0].cents": func(s *Statement) { s.Transfers[0].Cents++ },
			"corrections[0].cents": func(s *Statement) { s.Corrections[0].Cents++ }, "inputs give": func(s *Statement) { s.Months[0].Sales[0].Cents++ },
		} {
			s := w.stored(november)
			alter(s)
			s.Seal, _ = s.seal()
			if _, err := Verify(strings.NewReader(w.printed(s, export.JSON))); !strings.Contains(fmt.Sprint(err), strings.TrimPrefix(want, ".")) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
	})
	t.Run("a partner's statement is in one language and its own", func(t *testing.T) {
		for _, s := range []*Statement{month, year} {
			var out, document bytes.Buffer
			w.must(errors.Join(s.WritePartner(&out, 1, export.Terminal, nil), s.WritePartner(&document, 1, PDF, nil)))
			if found := regexp.MustCompile(`⟦|\b(the|of|and|Amount|Month|manual|office|key|usage|balance|total)\b`).FindString(out.String()); found != "" ||
				!strings.Contains(out.String(), "Fällig am") || !bytes.HasPrefix(document.Bytes(), []byte("%PDF")) {
				t.Errorf("%q in\n%s", found, &out)
			}
			s.ShowsPools = false
			if own := w.printed(s.ForPartner(2), export.JSON); regexp.MustCompile(`"(receiver|party|seller|operator)": "?[13]\b|"weight"|pools:|Erhebung`).MatchString(own) {
				t.Error(own)
			}
			s.ShowsPools = true
		}
	})
	t.Run("LibreOffice recalculates the workbooks", func(t *testing.T) {
		testenv.Slow(t, "starts LibreOffice")
		w := world{t, w.db}
		var letter bytes.Buffer
		w.must(month.WritePartner(&letter, 1, export.XLSX, locale.German))
		w.expectRecalculated(map[string]string{"month": w.printed(month, export.XLSX), "year": w.printed(year, export.XLSX), "letter": letter.String()})
	})
}

type formulaCell struct{ sheet, name, formula, value string }

func (w world) formulasOf(book *excelize.File) (cells []formulaCell) {
	for _, sheet := range book.GetSheetList() {
		rows, err := book.GetRows(sheet, excelize.Options{RawCellValue: true})
		w.must(err)
		for r, row := range rows {
			for c, value := range row {
				name, _ := excelize.CoordinatesToCellName(c+1, r+1)
				if formula, _ := book.GetCellFormula(sheet, name); formula != "" {
					cells = append(cells, formulaCell{sheet, name, formula, value})
				}
			}
		}
	}
	return cells
}

// expectRecalculated takes the stored results out of the workbooks, so that none can be copied.
func (w world) expectRecalculated(workbooks map[string]string) {
	office, in, out := testenv.Program(w, "soffice"), w.TempDir(), w.TempDir()
	args := []string{"-env:UserInstallation=file://" + w.TempDir(), "--headless", "--convert-to", "xlsx", "--outdir", out}
	stated := map[string][]formulaCell{}
	for name, content := range workbooks {
		book, err := excelize.OpenReader(strings.NewReader(content))
		w.must(err)
		stated[name] = w.formulasOf(book)
		for _, cell := range stated[name] {
			w.must(errors.Join(book.SetCellValue(cell.sheet, cell.name, nil), book.SetCellFormula(cell.sheet, cell.name, cell.formula)))
		}
		args = append(args, filepath.Join(in, name+".xlsx"))
		w.must(book.SaveAs(args[len(args)-1]))
	}
	cmd := exec.CommandContext(w.Context(), office, args...)
	cmd.Stderr = os.Stderr
	w.must(cmd.Run())
	for name, cells := range stated {
		book, err := excelize.OpenFile(filepath.Join(out, name+".xlsx"))
		w.must(err)
		sheets := map[string]bool{}
		for _, cell := range cells {
			sheets[cell.sheet] = true
			text, _ := book.GetCellValue(cell.sheet, cell.name, excelize.Options{RawCellValue: true})
			got, err := strconv.ParseFloat(text, 64)
			if want, _ := strconv.ParseFloat(cell.value, 64); err != nil || math.Abs(got-want) > 1e-4 {
				w.Errorf("%s: %+v gives %s", name, cell, text)
			}
		}
		w.equal(map[string]string{
			"month":  "Balances, Corrections of closed months, Months settled again, Sales, Sales left out, Shares, Splits, Splits of those months, Strata, VAT, Who pays whom",
			"year":   "Balances, Due, Due by month, Months settled again, Shares, Splits of those months, VAT, Who pays whom",
			"letter": "Eigene Verkäufe, Herleitung, Konto, Umsatzsteuer der Ansprüche",
		}[name], strings.Join(sortedKeys(sheets), ", "))
	}
}
