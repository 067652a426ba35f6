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

	"github.com/xuri/excelize/v2"

	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/desk"
	"kontrollwerk/internal/web/reports"
)

var (
	// verbatim is what users typed or must type: quoted values, commands, file names and a scheme's lines.
	verbatim = regexp.MustCompile("„[^“]*“|\"[^\"\n]*\"|`[^`]*`|\\S+\\.(csv|jsonl|xml)|Regelwerk, Zeile.*")
	markup   = regexp.MustCompile(`(?s)<(textarea|pre|code|script)\b.*?</(textarea|pre|code|script)>|<[^>]*>`)
	labels   = regexp.MustCompile(`\s(?:title|aria-label|alt)="([^"]*)"`)
	links    = regexp.MustCompile(`href="(/[^"#]*)`)
	word     = regexp.MustCompile(`[\pL\d]+(_[\pL\d]+)*|⟦.*?⟧`)
	values   = regexp.MustCompile(`\{[\w:]+\}|%[.\d]*\w`)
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
	for _, w := range append(wordsOf(german), "de", "en", "english") {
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
		r.Fatalf("%s is %s: %.200s", path, kind, text)
	}
	for line := range strings.Lines(verbatim.ReplaceAllString(text, " ")) {
		for _, w := range word.FindAllString(line, -1) {
			if lower := strings.ToLower(w); r.english[lower] || strings.ContainsAny(w, "_⟦") && w != strings.ToUpper(w) {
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
		if query.Has("cursor") || query.Get("lang") == "en" || isFile && query.Get("format") != "xlsx" || strings.HasPrefix(target.Path, "/static/") {
			continue // a CSV file has the cells of the workbook
		}
		shape := target.Path + query.Get("table") + query.Get("month") + query.Get("show")
		if receiver := query.Get("receiver"); receiver != "" && receiver != "901" && (receiver != "balance" || isFile) || seen[shape+receiver] {
			continue
		}
		seen[shape+query.Get("receiver")] = true
		got := r.do(r.token, http.MethodGet, queue[0], "", "Accept-Language", "de")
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

// germanBooks closes the example's November, corrects it, and closes December and the year. It
// gives the paths that no page links to.
func germanBooks(s *site) []string {
	example := func(name string) string { return string(must(os.ReadFile("../../examples/revenue/" + name))) }
	upload := func(query, content string) desk.Upload {
		return post[desk.Upload](s, "", "/uploads?file=datei.csv&kind="+query, content)
	}
	load := func(query, name string) {
		u := upload(query, example(name))
		post[desk.Upload](s, "", "/uploads/"+u.ID+"/acceptance?digest="+u.Preview.Digest, "")
	}
	settle := func(period, scheme string) {
		draft := post[revenue.Statement](s, "", "/statements/"+period+"/draft?scheme="+scheme, "")
		post[closingReply](s, "", "/statements/"+period+"/closing?preview="+draft.Preview, "")
	}
	for name, file := range map[string]string{"Abschlag": "advances.yaml", "Jahr": "final.yaml"} {
		text := regexp.MustCompile(`(?m)^name: .*`).ReplaceAllString(example(file), "name: "+name)
		ask[desk.SchemeVersion](s, http.StatusOK, "", http.MethodPut, "/schemes/"+name, strings.Replace(text, "block_closing", "# block_closing", 1))
	}
	for _, kind := range []string{"partners", "products", "postcodes", "boardings", "sales"} {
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
	must(s.db.Update(s.Context(), "finding_rows", "summary_de = 'Befund', facts = map('loss_price_cents', '6300', 'loss_price_from', 'built_in')", "1"))
	ask[struct{}](s, http.StatusOK, "", http.MethodPut, "/findings/f1/status", `{"status":"confirmed","note":"Geprüft"}`)
	settle("2026-11", "Abschlag")
	load("sales&replace=true", "report-corrected.csv")
	load("bookings", "bookings.csv")
	settle("2026-12", "Abschlag")
	compared := s.do("", http.MethodPost, "/month-end", "step=compare&month=2026&scheme=Abschlag&other=Jahr", "Content-Type", "application/x-www-form-urlencoded")
	settle("2026", "Jahr")

	doubtful := upload("sales", "Monat;KVP;Produkt;Anzahl;Bruttoeinnahmen;PLZ\n2026-10;901;70:9999;viele;63,00;44135\n2026-10;901;70:9999;1;6300,00;Ort\n")
	post[desk.Upload](s, "", "/uploads/"+doubtful.ID+"/reading?decimal=comma&add=true", "")
	upload("sales", example("report-wrong.csv")+"2026-11;2026-11;BVP;70:10571;Automat;1;3,60;7\n")
	upload("boardings", "Spalte;Wert\n1;2\n")
	return []string{compared.Header.Get("Location"), "/revenue?month=2026-11", "/tickets?ticket=vdv:901:3", "/tickets?q=3", "/sales?month=2026-11"}
}

func TestGermanPagesAndFilesHaveNoEnglish(t *testing.T) {
	skipIfShort(t)
	s := newSite(t)
	start := append([]string{"/"}, germanBooks(s)...)
	r := &germanReader{site: s, english: englishWords()}
	r.token = must(access.CreateToken(t.Context(), s.db, access.Local, access.Grant{Holder: access.Caller{Name: "mustermann", Role: access.Admin}}))
	files := []string{"/blocklist-proposals?", "/statements?", "/sources/1/undo?"}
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
