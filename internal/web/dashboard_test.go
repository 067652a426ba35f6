package web

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/xuri/excelize/v2"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/lab/simulate"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/tariffs"
)

// simulateMonth fills the store as the demo does, and returns the simulator's folder.
func (s *site) simulateMonth(controls int) string {
	dir := s.TempDir()
	must(simulate.WriteDir(s.Context(), dir, simulate.Options{Seed: 1, Controls: controls}, simulate.JSONLines))
	for _, kind := range []importer.Kind{
		tariffs.Keys.Importer(), tariffs.Revocations.Importer(), tariffs.Products.Importer(), tariffs.Areas.Importer(), tariffs.Stops.Importer(), tariffs.Postcodes.Importer(), tariffs.Blocklist.Importer(), sales.Totals(), usage.Boardings(),
	} {
		s.load(kind, filepath.Join(dir, "master", kind.Name))
	}
	s.ingestFile(filepath.Join(dir, "events.jsonl"))
	s.count()
	must(fraud.Update(s.Context(), s.db, fraud.DefaultSettings()))
	s.settle(must(scheme.Load(filepath.Join(dir, "scheme.yaml"))))
	return dir
}

// controlsOfNovember counts in the view itself, past the dashboard's tables.
func (s *site) controlsOfNovember(condition string) int64 {
	var count uint64
	s.check(s.db.QueryRow(s.Context(), "SELECT count() FROM controls WHERE toYYYYMM(time) = 202611 AND "+condition).Scan(&count))
	return int64(count)
}

func TestDashboardInABrowser(t *testing.T) {
	testenv.Slow(t, "needs a browser")
	s := newSite(t)
	b := s.openBrowser()
	for name, path := range map[string]string{"overview": "/", "fraud": "/fraud", "revenue": "/revenue", "quality": "/quality"} {
		b.visit(path)
		b.textOf(".blank, .nothing")
		b.look("empty-" + name)
	}

	dir := s.simulateMonth(8000)
	token := s.token(access.Admin, 0)
	b.visit("/?from=2026-11-01&to=2026-11-30")
	b.look("sign-in")
	b.load(chromedp.SendKeys(chromedp.CSS("[name=token]"), token+kb.Enter))

	walkOverview(b)
	walkFraud(b)
	walkRevenue(b)
	walkInspector(b, dir)
	for _, name := range []string{"tariffs", "quality", "tickets", "audit"} {
		b.click(`nav a[href^="/` + name + `"]`)
		b.textOf("tbody tr")
		b.look(name)
	}
	b.want("#audit", "Decided a finding")

	b.click(`a[lang=de]`)
	b.act(chromedp.EmulateViewport(390, 800))
	for _, name := range []string{"fraud", "revenue", "tariffs", "quality", "tickets", "inspector", "audit"} {
		b.visit("/" + name)
		b.look("narrow-" + name)
	}
	b.visit("/?from=2026-11-01&to=2026-11-30")
	b.look("narrow-overview")
	b.want("h1", "Übersicht")
	b.want(".tile strong", locale.German.Int(s.controlsOfNovember("1")))

	b.click(".account button")
	b.visit("/fraud")
	b.want("h1", "Anmelden")
}

func walkOverview(b *tab) {
	b.want(".tile strong", locale.English.Int(b.controlsOfNovember("1")))
	b.look("overview")

	// By keyboard alone: choose the first operator, and apply.
	b.act(chromedp.Focus(chromedp.CSS("[name=operator]")), chromedp.KeyEvent(kb.ArrowDown+kb.Tab+kb.Tab+kb.Tab))
	b.load(chromedp.KeyEvent(kb.Enter))
	if query := b.evaluate("location.search"); query != "?from=2026-11-01&to=2026-11-30&operator=901" {
		b.Errorf("the filters are %s", query)
	}
	b.want(".tile strong", locale.English.Int(b.controlsOfNovember("operator = 901")))

	b.act(chromedp.SetValue(chromedp.CSS("[name=operator]"), "902"))
	b.click(".filters button")
	b.evaluate("history.back()")
	b.await(`location.search.endsWith("901") && document.querySelector("[name=operator]")?.value == "901"`)
	b.visit(b.evaluate("location.pathname + location.search")) // chromedp finds no element in a page from the browser's cache

	b.click(`#by_verdict svg a[href*="from=2026-11-10"] .slot`)
	b.want(".tile strong", locale.English.Int(b.controlsOfNovember("operator = 901 AND day = '2026-11-10'")))
	b.look("overview-day")
	file := must(os.ReadFile(b.download("#by_verdict .exports a", "counts_2026-11-10_2026-11-10_operator-901.csv")))
	if !strings.Contains(string(file), "Hour;Verdict;Controls") {
		b.Errorf("the export starts with %.80s", file)
	}

	b.visit("/?from=2020-01-01&to=2020-01-31")
	b.want(".blank", "No control matches")
	b.click(".blank a")
}

func walkFraud(b *tab) {
	b.click(`nav a[href^="/fraud"]`)
	b.look("fraud")
	b.click("#findings tbody a")
	b.look("case-largest")

	b.visit("/fraud?severity=high&rule=used_after_return&operator=7")
	b.ingest(ourPV.control(1, 7, "2026-11-03T08:00:00"))
	b.count()
	b.accuse("news", "ticket", ourPV.ticket(1), ourPV.ticket(1), ourPV.pv)
	b.await(fmt.Sprintf(`document.querySelector("#findings").textContent.includes(%q)`, ourPV.ticket(1)))

	b.visit("/fraud?rule=impossible_travel")
	b.click("#findings tbody a")
	b.textOf("#timeline .ring")
	b.textOf("#places .route")
	b.textOf("#evidence tbody tr")
	b.lookOnAPhoneToo("case")
	b.act(chromedp.SendKeys(chromedp.CSS("[name=note]"), "<b>twins</b>"))
	b.click("button[value=dismissed]")
	b.want("h1", "Dismissed")
	b.want("#case_history", "<b>twins</b>")
	id := strings.TrimPrefix(b.evaluate("location.pathname"), "/fraud/")
	if finding := must(fraud.Get(b.Context(), b.db, id)); finding.Status != fraud.Dismissed || finding.MarkedBy != "admin-0" {
		b.Errorf("the finding is %s by %s", finding.Status, finding.MarkedBy)
	}
	b.click("#case a")
	b.textOf("#history tbody tr")
	b.lookOnAPhoneToo("ticket")
}

func walkRevenue(b *tab) {
	b.click(`nav a[href^="/revenue"]`)
	b.textOf("#pool-1 g.interval")
	b.look("revenue")
	book := must(excelize.OpenFile(b.download(".actions .primary", "statement_2026-11_draft.xlsx")))
	defer book.Close()
	var cents int64
	b.check(b.db.QueryRow(b.Context(), "SELECT cents FROM statement_draft_rows").Scan(&cents))
	shares := must(book.GetRows("Shares", excelize.Options{RawCellValue: true}))
	if total := shares[len(shares)-1][2]; total != strconv.FormatFloat(float64(cents)/100, 'f', -1, 64) {
		b.Errorf("the workbook's total is %s, and the statement's %d cents", total, cents)
	}
	b.click("#pool-1 .bars a")
	b.textOf("#strata tbody tr")
	b.lookOnAPhoneToo("explanation")
	b.click(".actions .primary")
	b.textOf("#controls tbody tr")
	b.look("explanation-events")
}

func walkInspector(b *tab, dir string) {
	var scan struct{ Payload string }
	for line := range strings.Lines(string(must(os.ReadFile(filepath.Join(dir, "events.jsonl"))))) {
		if strings.Contains(line, `"type":"scan"`) && strings.Contains(line, `"time":"2026-11-10`) {
			b.check(json.Unmarshal([]byte(line), &scan))
			break
		}
	}
	inserts := func() (count int64) {
		b.check(b.db.QueryRow(b.Context(), `SELECT sum(blocks) FROM (
			SELECT max(max_block_number) AS blocks FROM system.parts WHERE database = currentDatabase() AND active GROUP BY table)`).Scan(&count))
		return count
	}
	b.visit("/inspector")
	before := inserts()
	b.act(chromedp.SetValue(chromedp.CSS("[name=payload]"), scan.Payload))
	b.click(".inspector button")
	b.want(".notice.success", "The signature is valid")
	b.look("inspector")
	if strings.Contains(b.textOf("main"), "damage") {
		b.Error("pasted text is called damage")
	}

	b.act(chromedp.SetUploadFiles(chromedp.CSS("[name=file]"), []string{b.file("ticket.bin", "no barcode")}))
	b.click(".inspector button")
	b.want(".notice.error", "could not be read")
	if inserts() != before {
		b.Error("the inspector wrote to the store")
	}
}
