package web

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"sync"

	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/chart"
)

// page is all that the templates show. Most pages are filters, tiles and cards.
type page struct {
	// Status is that of the reply, or 0 for OK.
	Status int
	// Watch is an address whose as_of tells the page's script that the figures are new.
	Watch, AsOf string

	Text        *locale.Locale
	Title, Lead string
	Back        link
	Badges      []cell
	Actions     []link
	Nav         []navItem
	Languages   []navItem
	// Who is empty if no one is signed in.
	Who, Role string
	Version   string

	Notices []notice
	Filters *filterForm
	Tiles   []tile
	Cards   []*card
	Empty   *emptyState

	SignIn    *signInForm
	Inspector *inspectorForm
}

type link struct{ Label, URL string }

type navItem struct {
	link
	Icon    string
	Current bool
}

type notice struct{ Class, Text string }

type emptyState struct {
	Text, Command string
	Link          link
}

// tile is a headline figure. Sign stands before it where tiles form a sum.
type tile struct{ Label, Value, Note, Class, Link, Sign string }

type fact struct {
	Label string
	Value cell
}

// card is a titled box with a chart, a table or both. Beside a chart the table is folded away.
type card struct {
	ID, Title, Hint string
	// Span is its width, in twelfths of the page.
	Span    int
	Exports []link

	Statement string
	Notices   []notice
	Progress  *progress
	Facts     []fact
	Drawing   string
	Forms     []form
	Columns   *chart.Columns
	Bars      *chart.Bars
	Timeline  *chart.Timeline
	Places    *chart.Places
	Table     *tableView

	Empty  string
	Footer string
	Links  []link

	more bool   // there are rows that it does not show
	next string // their cursor
}

// rows are those that it shows of its table.
func (c *card) rows() []rowView {
	if c.Table == nil {
		return nil
	}
	return c.Table.Rows
}

// HasChart tells the template to fold the table away.
func (c *card) HasChart() bool { return c.Columns != nil || c.Bars != nil }

var navigation = []struct {
	name, path string
	right      access.Right
}{
	{"overview", "/", access.SeeCounts},
	{"fraud", "/fraud", access.SeeFindings},
	{"revenue", "/revenue", access.SeeStatements},
	{"month_end", "/month-end", access.KeepBooks},
	{"inputs", "/inputs", access.HandIn},
	{"schemes", "/schemes", access.KeepBooks},
	{"sales", "/sales", access.SeeSales},
	{"tariffs", "/tariffs", access.SeeCounts},
	{"quality", "/quality", access.SeeCounts},
	{"tickets", "/tickets", access.SeeTickets},
	{"inspector", "/inspector", access.SeeCounts},
	{"audit", "/audit", access.SeeAudit},
}

// carriedParameters stay set when the reader goes to another page.
var carriedParameters = []string{"from", "to", "operator", "tariff", "product"}

func (c *call) newPage(name string) *page {
	p := &page{Text: c.text, Title: c.text.T(name + ".title"), Lead: c.text.Or(name+".lead", ""), Version: staticVersion()}
	for _, item := range navigation {
		if c.caller.May(item.right) {
			carried := c.carried()
			if name == "problem" {
				carried = nil // one of them may be the problem
			}
			target := link{c.text.T(item.name + ".title"), withQuery(item.path, carried)}
			p.Nav = append(p.Nav, navItem{target, item.name, item.name == name})
		}
	}
	for _, language := range []link{{"Deutsch", "de"}, {"English", "en"}} {
		p.Languages = append(p.Languages, navItem{link{language.Label, c.here("lang", language.URL)}, language.URL, language.URL == c.text.Tag})
	}
	if c.reader != nil && c.caller.Name != access.Local.Name {
		p.Who, p.Role = c.personName(c.caller.Name), c.text.Code("role", string(c.caller.Role))
		if c.caller.Org != 0 {
			p.Role += " " + c.caller.Org.String()
		}
	}
	return p
}

func (c *call) carried() url.Values {
	values := url.Values{}
	for _, name := range carriedParameters {
		if value := c.params.Get(name); value != "" {
			values.Set(name, value)
		}
	}
	return values
}

// withQuery is a path with parameters, changed by pairs of name and value. An empty value removes one.
func withQuery(path string, values url.Values, changes ...string) string {
	changed := url.Values{}
	maps.Copy(changed, values)
	for i := 0; i+1 < len(changes); i += 2 {
		changed.Set(changes[i], changes[i+1])
	}
	maps.DeleteFunc(changed, func(_ string, all []string) bool { return all[0] == "" })
	if len(changed) == 0 {
		return path
	}
	return path + "?" + changed.Encode()
}

// here is this page's first page of rows, with some parameters changed.
func (c *call) here(changes ...string) string {
	return withQuery(c.r.URL.EscapedPath(), c.params, append([]string{"cursor", "", "lang", "", "saved", "", "job", ""}, changes...)...)
}

//go:embed templates
var templateFiles embed.FS

var templates = template.Must(template.New("").Funcs(template.FuncMap{
	"withText": func(text *locale.Locale, c *card) cardWithText { return cardWithText{c, text} },
}).ParseFS(templateFiles, "templates/*.html"))

type cardWithText struct {
	*card
	Text *locale.Locale
}

var staticVersion = sync.OnceValue(func() string {
	hash := sha256.New()
	names, _ := fs.Glob(staticFiles, "static/*")
	for _, name := range names {
		content, _ := staticFiles.ReadFile(name)
		hash.Write(content)
	}
	return fmt.Sprintf("%.4x", hash.Sum(nil))
})

func (c *call) render(status int, p *page) error {
	var html bytes.Buffer
	if err := templates.ExecuteTemplate(&html, "page.html", p); err != nil {
		return fmt.Errorf("draw the page: %w", err)
	}
	return c.send(status, "text/html; charset=utf-8", html.Bytes())
}

// show draws a page after its parts have filled it in turn.
func (c *call) show(p *page, parts ...func(*page) error) error {
	for _, part := range parts {
		if p.Empty != nil {
			break
		}
		if err := part(p); err != nil {
			return err
		}
	}
	return c.render(cmp.Or(p.Status, http.StatusOK), p)
}
