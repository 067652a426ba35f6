package web

import (
	"errors"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"kontrollwerk/internal/store/undo"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/desk"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/sinks/export"
)

func (c *call) inputsPage() error { return c.showInputs(c.newPage("inputs")) }

func (c *call) showInputs(p *page) error {
	if _, err := c.endedJob(p); err != nil {
		return err
	}
	kind := field{Name: "kind", Label: c.text.T("column.import"), Value: c.params.Get("kind")}
	for _, name := range c.desk.Kinds() {
		kind.Options = append(kind.Options, option{name, c.text.Code("import", name)})
	}
	box := c.newCard("upload", 12)
	box.Hint = c.text.T("hint.upload", c.text.Int(desk.MaxUpload>>20))
	box.Forms = []form{{
		Action: "/inputs", Upload: true, Inline: true, Fields: []field{kind, {Name: "file", Type: "file", Label: c.text.T("column.file"), Required: true}},
		Buttons: []button{{Label: c.text.T("inputs.read"), Primary: true}},
	}}
	p.Cards = []*card{box}
	return c.show(p, c.uploadsCard, c.sourcesCard)
}

func uploadsTable(uploads []*desk.Upload) export.Table {
	table := reports.NewTable("uploads", "file", "import", "state", "uploaded_at", "uploaded_by", "seller", "decided_at", "decided_by", "version", "id")
	for _, u := range uploads {
		table.Add(export.Text(u.File), export.Text(u.Kind), export.Text(u.State), export.Time(u.UploadedAt), export.Text(u.UploadedBy),
			reports.IDCell(u.Seller), export.Time(u.DecidedAt), export.Text(u.DecidedBy), reports.IDCell(u.Version), export.Text(u.ID))
	}
	return table
}

func (c *call) uploadsCard(p *page) error {
	uploads, err := c.desk.Uploads(c.ctx)
	if err != nil {
		return err
	}
	box := c.tableCard(uploadsTable(uploads), 12, c.exports("/uploads", nil), "file", "import", "state", "uploaded_at", "uploaded_by", "seller", "decided_by")
	for i, row := range box.rows() {
		row.Cells[0].Link = uploadPath(uploads[i].ID)
	}
	p.Cards = append(p.Cards, box)
	return nil
}

func sourcesTable(sources []undo.Source) export.Table {
	table := reports.NewTable("sources", "file", "import", "loaded_at", "entries", "name")
	for _, s := range sources {
		table.Add(export.Text(filesOf(s)), export.Text(s.Kind), export.Time(s.LoadedAt), export.Int(s.Entries), export.Text(s.Name))
	}
	return table
}

func filesOf(source undo.Source) string {
	const shown = 3
	var names []string
	for _, file := range source.Files[:min(len(source.Files), shown)] {
		names = append(names, path.Base(file))
	}
	if len(source.Files) > shown {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}

func (c *call) sourcesCard(p *page) error {
	if !c.caller.May(access.KeepBooks) {
		return nil
	}
	sources, err := c.desk.Sources(c.ctx)
	if err != nil {
		return err
	}
	box := c.tableCard(sourcesTable(sources), 12, c.exports("/sources", nil))
	for i, row := range box.rows() {
		row.Cells[4] = cell{Text: c.text.T("undo.link"), Link: "/sources/" + url.PathEscape(sources[i].Name)}
	}
	p.Cards = append(p.Cards, box)
	return nil
}

func (c *call) uploadFromPage() error {
	var fields map[string]part
	if err := c.receive(func() (err error) { fields, err = readUpload(c.r); return err }); err != nil {
		return err
	}
	job, err := c.desk.HandIn(c.ctx, string(fields["kind"].content), fields["file"].name, nil, fields["file"].content)
	if p := c.newPage("inputs"); c.refusedOn(p, err) {
		return c.showInputs(p)
	}
	return c.follow(job, err)
}

// refusedOn puts on the page an error that the caller can mend, and reports whether it was one.
func (c *call) refusedOn(p *page, err error) bool {
	known, ours := errors.AsType[*problem.Error](err)
	if !ours || !slices.Contains([]int{http.StatusBadRequest, http.StatusConflict, http.StatusUnprocessableEntity}, known.Status) {
		return false
	}
	p.Status, p.Notices = known.Status, append(p.Notices, notice{"error", c.explain(known)})
	return true
}

// undoPage says what an undo would do, and asks.
func (c *call) undoPage() error {
	source, err := c.desk.Source(c.ctx, c.r.PathValue("source"))
	if err != nil {
		return err
	}
	p, box := c.newPage("inputs"), c.newCard("undo", 12)
	p.Title, p.Lead, p.Back = c.text.T("undo.title", filesOf(source)), c.text.T("undo.lead"), link{c.text.T("inputs.title"), "/inputs"}
	box.Facts = c.facts(rowOf(sourcesTable([]undo.Source{source})), "import", "loaded_at", "entries")
	p.Cards = []*card{box}
	plan, err := c.desk.PlanUndo(c.ctx, source.Name)
	if c.refusedOn(p, err) {
		return c.show(p)
	} else if err != nil {
		return err
	}
	box.Facts = append(box.Facts, c.facts(rowOf(undoTable(plan)), "added", "changed", "removed", "unchanged")...)
	box.Forms = []form{{Buttons: []button{{Label: c.text.T("undo.confirm"), Primary: true}}}}
	return c.show(p)
}

// undoTable counts the entries or events that come back, change, go and stay.
func undoTable(plan undo.Report) export.Table {
	sum := desk.Entries{Changed: plan.Restored, Removed: plan.Removed, Unchanged: plan.Kept}
	if plan.Import != nil {
		for _, e := range desk.EntriesOf(plan.Import) {
			sum.Added, sum.Changed, sum.Removed = sum.Added+e.Added, sum.Changed+e.Changed, sum.Removed+e.Removed
		}
	}
	table := reports.NewTable("undo", "added", "changed", "removed", "unchanged")
	table.Add(export.Int(sum.Added), export.Int(sum.Changed), export.Int(sum.Removed), export.Int(sum.Unchanged))
	return table
}

func (c *call) undoFromPage() error { return c.follow(c.desk.Undo(c.ctx, c.r.PathValue("source"))) }
