package web

import (
	"bytes"
	"html"
	"maps"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"kontrollwerk/internal/app/imports"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/desk"
	"kontrollwerk/internal/web/reports"
)

var (
	// verbatim is what users typed or must type: quoted values, commands, file names and a scheme's lines.
	verbatim = regexp.MustCompile("„[^“]*“|\"[^\"\n]*\"|`[^`]*`|\\S+\\.(csv|jsonl|xml)|Regelwerk, Zeile.*")
	markup   = regexp.MustCompile(`(?s)<(textarea|pre|code|script)\b.*?</(textarea|pre|code|script)>|<[^>]*>`)
	labels   = regexp.MustCompile(`\s(?:title|aria-label|alt)="([^"]*)"`)
	links    = regexp.MustCompile(`href="(/[^"]*)"`)
	word     = regexp.MustCompile(`[\pL\d]+(_[\pL\d]+)*|⟦.*?⟧`)
	// alike are the paths of which one is enough.
	alike  = regexp.MustCompile(`^((?:/api/v1)?/(?:sources|reports|sales|partners)\b/?)`)
	values = regexp.MustCompile(`\{[\w:]+\}|%[.\d]*\w`)
)

// englishWords are those that the catalogue has only on its English side.
func englishWords() map[string]bool {
	english, german := slices.Collect(maps.Values(locale.English.Under(""))), slices.Collect(maps.Values(locale.German.Under("")))
	for _, path := range must(filepath.Glob("../platform/locale/messages/*.txt")) {
		for line := range strings.Lines(string(must(os.ReadFile(path)))) {
			if before, after, found := strings.Cut(line, " | "); found {
				english, german = append(english, before), append(german, after)
			}
		}
	}
	wordsOf := func(texts []string) []string {
		return word.FindAllString(strings.ToLower(verbatim.ReplaceAllString(values.ReplaceAllString(strings.Join(texts, "\n"), " "), " ")), -1)
	}
	found := map[string]bool{}
	for _, w := range wordsOf(english) {
		found[w] = len(w) > 1 && !strings.ContainsAny(w, "0123456789")
	}
	for _, w := range append(wordsOf(german), "de", "en", "english", "job", "hash") {
		delete(found, w)
	}
	return found
}

// germanReader notes the English words and codes in what it is shown.
type germanReader struct {
	*site
	token   string
	english map[string]bool
}

func (r *germanReader) read(path string, got reply) {
	text := got.body
	switch kind := got.Header.Get("Content-Type"); {
	case strings.Contains(kind, "html"):
		for _, label := range labels.FindAllStringSubmatch(got.body, -1) {
			text += "\n" + label[1]
		}
		text = html.UnescapeString(markup.ReplaceAllString(text, "\n"))
	case strings.Contains(kind, "spreadsheet"):
		book := must(excelize.OpenReader(strings.NewReader(text)))
		text = strings.Join(book.GetSheetList(), "\n")
		for _, sheet := range book.GetSheetList() {
			for _, row := range must(book.GetRows(sheet)) {
				text += "\n" + strings.Join(row, "\t")
			}
		}
	default:
		r.Errorf("%s is %s: %.200s", path, kind, text)
	}
	for line := range strings.Lines(verbatim.ReplaceAllString(text, " ")) {
		for _, w := range word.FindAllString(line, -1) {
			if lower := strings.ToLower(w); w != strings.ToUpper(w) && (r.english[lower] || strings.ContainsAny(w, "_⟦")) {
				r.Errorf("%s has %q in: %.300s", path, w, strings.TrimSpace(line))
				delete(r.english, lower) // once is enough
			}
		}
	}
}

// crawl reads the pages and all that they link to, one of each shape, and gives the paths.
func (r *germanReader) crawl(queue ...string) (paths []string) {
	seen := map[string]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		target := must(url.Parse(queue[0]))
		query := target.Query()
		isFile := strings.HasPrefix(target.Path, apiPrefix)
		if query.Has("cursor") || query.Get("lang") == "en" || isFile && query.Get("format") != "xlsx" || !isFile && strings.HasSuffix(target.Path, ".json") ||
			strings.HasPrefix(target.Path, "/static/") {
			continue // a CSV file has the cells of the workbook
		}
		query.Del("table") // the whole workbook has it
		target.RawQuery = query.Encode()
		shape := target.Path + query.Get("month") + query.Get("show") + query.Get("job")
		if same := alike.FindStringSubmatch(target.Path); same != nil {
			shape = same[1]
		} else if query.Has("show") {
			shape = "events"
		}
		if receiver := query.Get("receiver"); receiver != "" && receiver != "901" || seen[shape] {
			continue
		}
		seen[shape] = true
		got := r.do(r.token, http.MethodGet, target.String(), "", "Accept-Language", "de")
		if got.StatusCode == http.StatusSeeOther {
			queue, paths = append(queue, got.Header.Get("Location")), append(paths, target.Path)
			continue
		}
		r.wantStatus(http.StatusOK, got)
		r.read(queue[0], got)
		paths = append(paths, target.Path)
		for _, link := range links.FindAllStringSubmatch(got.body, -1) {
			queue = append(queue, html.UnescapeString(link[1]))
		}
	}
	return paths
}

func (r *germanReader) submit(path string, fields ...string) {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for i := 0; i < len(fields); i += 2 {
		r.check(form.WriteField(fields[i], fields[i+1]))
	}
	r.check(form.Close())
	r.read("POST "+path, r.do(r.token, http.MethodPost, path, body.String(), "Content-Type", form.FormDataContentType(), "Accept-Language", "de"))
}

// germanBooks closes the example's November, corrects it, and drafts December and a final account.
// It gives the paths that no page links to.
func germanBooks(s *site) []string {
	const account = "2026-11..2026-12"
	ctx, office := s.Context(), s.server.office.For(access.Local)
	example := func(name string) string { return string(must(os.ReadFile("../../examples/revenue/" + name))) }
	await := func(job *desk.Job, err error) *desk.Job { return must(office.Await(ctx, must(job, err), time.Hour)) }
	upload := func(kind, content string) string {
		return await(office.HandIn(ctx, kind, "datei.csv", nil, []byte(content))).Subject
	}
	load := func(kind, name string, flags ...imports.Flag) {
		must(imports.Run(ctx, s.db, imports.Upload{Kind: kind, Name: name, Body: strings.NewReader(example(name)), Flags: flags}))
	}
	schemes := map[string]*scheme.Scheme{}
	for name, file := range map[string]string{"Abschlag": "advances.yaml", "Jahr": "final.yaml"} {
		text := regexp.MustCompile(`(?m)^(name|block_closing): .*`).ReplaceAllString(example(file), "") + "name: " + name
		must(office.SaveScheme(ctx, name, text))
		schemes[name] = must(scheme.Parse(name, text))
	}
	request := func(period, name string) revenue.Request {
		return revenue.Request{Period: must(revenue.ParsePeriod(period)), Scheme: schemes[name]}
	}
	for _, kind := range []string{"partners", "postcodes", "boardings", "bookings"} {
		load(kind, kind+".csv")
	}
	load("sales", "report-wrong.csv")
	s.ingestFile(s.file("ausgaben.csv", example("issuances.csv")))
	s.ingestFile(s.file("kontrollen.csv", example("controls.csv")))
	s.ingest(`{"type":"scan","operator":901}`, `{"type":`, `{"type":"TXEBER","operator":901,"time":"gestern"}`,
		`{"type":"TXEBER","operator":901,"terminal":"7","time":"2026-11-03T08:00:00","ticket":"vdv:901:3","product":"70:1","counter":9,"lat":"x","lon":7}`)
	s.ingestShift(901)
	s.count()
	s.accuse("f1", "ticket", "vdv:901:3", "vdv:901:3", 70)
	must(s.db.Update(ctx, "finding_rows", "summary_de = 'Befund', facts = map('loss_price_cents', '6300', 'loss_price_from', 'built_in')", "1"))
	ask[struct{}](s, http.StatusOK, "", http.MethodPut, "/findings/f1/status", `{"status":"confirmed","note":"Geprüft"}`)
	must(request("2026-11", "Jahr").Close(ctx, s.db))
	load("sales", "report-corrected.csv", imports.Flag{Name: "replace", Value: "true"})
	must(request("2026-12", "Abschlag").Draft(ctx, s.db))
	compared := await(office.Compare(ctx, must(revenue.ParsePeriod("2026-11")), "Abschlag", "Jahr"))
	must(request(account, "Jahr").Draft(ctx, s.db))

	doubtful := upload("sales", "Monat;KVP;Produkt;Anzahl;Bruttoeinnahmen;PLZ\n2026-10;901;70:9999;viele;63,00;44135\n2026-10;901;70:9999;1;6300,00;Ort\n")
	await(office.Read(ctx, doubtful, []imports.Flag{{Name: "decimal", Value: "comma"}, {Name: "add", Value: "true"}}))
	upload("boardings", "Spalte;Wert\n1;2\n")
	return []string{
		"/jobs/" + compared.ID, "/revenue?month=2026-11", "/revenue?month=2026-12", "/revenue?month=" + account,
		"/tickets?ticket=vdv:901:3", "/tickets?q=3", "/sales?month=2026-11",
	}
}

func TestGermanPagesAndFilesHaveNoEnglish(t *testing.T) {
	testenv.Slow(t, "builds every page")
	s := newSite(t)
	start := append([]string{"/"}, germanBooks(s)...)
	r := &germanReader{site: s, english: englishWords()}
	r.token = must(access.CreateToken(t.Context(), s.db, access.Local, access.Grant{Holder: access.Caller{Name: "mustermann", Role: access.Admin}}))
	files := []string{"/blocklist-proposals?", "/statements?"}
	for _, report := range reports.Lists {
		files = append(files, strings.NewReplacer("{ticket}", "vdv:901:3", "{id}", "f1").Replace(report.Path)+map[bool]string{true: "?q=3&", false: "?"}[report == reports.Matches])
	}
	for _, file := range files {
		start = append(start, apiPrefix+file+"format=xlsx&lang=de")
	}
	paths := r.crawl(start...)
	const log = apiPrefix + "/audit?format=xlsx&lang=de" // again, since the crawl has added to it
	r.read(log, s.get(r.token, log))
	r.submit("/inspector", "payload", "kein Barcode")
	r.submit("/schemes", "name", "Falsch", "text", "pools:\n  - {}\n")

	mux, unvisited := http.NewServeMux(), map[string]bool{}
	for _, route := range routes() {
		if route.method == http.MethodGet && !route.public && !strings.HasPrefix(route.path, apiPrefix) {
			mux.Handle(route.path, http.NotFoundHandler())
			unvisited[route.path] = true
		}
	}
	for _, path := range paths {
		_, pattern := mux.Handler(httptest.NewRequestWithContext(t.Context(), http.MethodGet, (&url.URL{Path: path}).EscapedPath(), nil))
		delete(unvisited, pattern)
	}
	t.Logf("read %d pages and files", len(paths))
	if len(unvisited) > 0 {
		t.Errorf("these pages were not read: %v", unvisited)
	}
}
