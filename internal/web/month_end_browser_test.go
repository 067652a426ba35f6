package web

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/revenue"
)

// submit presses a button or link, and waits out the progress of any job. It goes by script, since
// chromedp loses track of a page that the browser has loaded by itself.
func (b *tab) submit(selector string) {
	b.Helper()
	b.evaluate(fmt.Sprintf("(window.left = true, document.querySelector(%q).click())", selector))
	b.await(`!window.left && !location.pathname.startsWith("/jobs/") && document.readyState == "complete"`)
}

func (b *tab) choose(name, value string) {
	b.Helper()
	b.evaluate(fmt.Sprintf(`document.querySelector(".cards [name=%s]").value = %q`, name, value))
}

func (b *tab) upload(kind, path string) {
	b.Helper()
	b.visit("/inputs")
	b.choose("kind", kind)
	b.act(chromedp.SetUploadFiles(chromedp.CSS("[name=file]"), []string{path}))
	b.submit("#upload button")
}

// The dashboard's server runs no other command. The same steps on a second store give the expected amounts.
func TestAYearInABrowser(t *testing.T) {
	testenv.Slow(t, "needs a browser")
	s, other := &site{TB: t}, t.TempDir()
	s.url = clitest.Serve(t, clitest.Command(t, nil, "aggregate", "serve", "--listen", "127.0.0.1:0", "--data", t.TempDir()))
	b := s.openBrowser()
	command := func(name string, args ...string) string {
		return clitest.Run(t, name, append(args, "--data", other)...)
	}
	load := func(kind, name, content string) {
		path := s.file(name, content)
		command("ingest", "import", kind, path)
		b.upload(kind, path)
		b.submit("button[value=accept]")
		b.want(".notice.success", "accepted")
	}
	var scheme string
	saveScheme := func(text string) {
		scheme = s.file("key.yaml", text)
		b.visit("/schemes")
		b.act(chromedp.SetUploadFiles(chromedp.CSS("[name=file]"), []string{scheme}))
		b.submit("#editor button")
	}
	closePeriod := func(flag, period string) {
		var want, got revenue.Statement
		s.check(json.Unmarshal([]byte(command("aggregate", "settle", flag, period, "--scheme", scheme, "--close", "--format", "json")), &want))
		b.visit("/month-end?month=" + period)
		b.submit("button[value=draft]")
		b.look("month-end-" + period)
		b.submit("button[value=close]")
		b.want(".tiles", "Closed")
		s.check(json.Unmarshal([]byte(s.ok("", apiPrefix+"/statements/"+period)), &got))
		amounts := func(s revenue.Statement) []any {
			return []any{s.Cents, s.Shares, s.Corrections, s.Due, s.Balances, s.Transfers}
		}
		if want.Cents == 0 || !reflect.DeepEqual(amounts(got), amounts(want)) {
			t.Errorf("%s: the dashboard has %+v, and the commands %+v", period, amounts(got), amounts(want))
		}
	}

	for _, name := range []string{"month-end", "inputs", "schemes", "sales"} {
		b.visit("/" + name)
		b.look("empty-" + name)
	}
	load("partners", "partners.csv", partnersFile)
	saveScheme(strings.Replace(fmt.Sprintf(keyScheme, 60, 40), "by: key", "by: luck", 1))
	b.want("#faults", "Line 4")
	b.look("scheme-faults")
	saveScheme(fmt.Sprintf(keyScheme, 60, 40))
	load("sales", "september-901.csv", salesReport("2025-09", 901, 1000))
	load("sales", "september-902.csv", salesReport("2025-09", 902, 333))
	closePeriod("--month", "2025-09")

	corrected := s.file("september-901-corrected.csv", correctedReport("2025-09", 901, 1002))
	command("ingest", "import", "sales", "--replace", corrected)
	b.upload("sales", corrected)
	b.want(".notice.error", "stored already")
	b.look("preview-overlap")
	b.choose("mode", "replace")
	b.submit("button[value=read]")
	b.want(".tiles", "€116.00")
	b.look("preview")
	b.submit("button[value=accept]")

	b.upload("sales", s.file("wrong.csv", salesReport("2025-10", 902, 99999)))
	b.submit("button[value=accept]")
	b.visit("/inputs")
	b.look("inputs")
	b.submit("#sources tbody a")
	b.want("h1", "wrong.csv")
	b.look("undo")
	b.submit("#undo button")
	load("sales", "october-901.csv", salesReport("2025-10", 901, 1100))
	closePeriod("--month", "2025-10")
	b.want(".tiles", "€116.00")

	saveScheme(fmt.Sprintf(keyScheme, 55, 45))
	b.look("schemes")
	b.visit("/month-end?month=2025")
	b.submit("button[value=compare]")
	b.want("#comparison-receivers", "Stadtwerke Altdorf")
	b.look("comparison")
	closePeriod("--year", "2025")

	b.submit(".actions .primary")
	b.look("year")
	b.submit("#balances tbody a")
	// 55 % of 2,435 tickets at 58.00 EUR: September's share, October's with its correction, and the year's.
	b.want("h1", "Stadtwerke Altdorf")
	b.want(".tiles", "€77,606.90")
	b.want(".tiles", "€69.60")
	b.look("partner")

	b.submit("a[lang=de]")
	b.act(chromedp.EmulateViewport(390, 800))
	for name, path := range map[string]string{
		"month-end": "/month-end?month=2025-10", "inputs": "/inputs", "schemes": "/schemes?scheme=key", "year": "/revenue?month=2025", "partner": "/partners/901", "sales": "/sales?month=2025-09",
	} {
		b.visit(path)
		b.look("narrow-" + name)
	}
	b.upload("sales", corrected)
	b.look("narrow-preview")
}
