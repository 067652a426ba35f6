package web

import (
	"cmp"
	"errors"
	"net/http"
	"path"
	"strconv"
	"strings"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/internal/web/desk"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/sinks/export"
)

// exampleScheme shows the form of one in the empty editor.
const exampleScheme = `pools:
  - name: Deutschlandticket
    products: ["*:9999"]
    split:
      by: key
      shares: {"901": 60, "902": 40}`

func (c *call) schemesPage() error {
	p, shown := c.newPage("schemes"), desk.SchemeVersion{}
	if reference := c.params.Get("scheme"); reference != "" {
		var err error
		if shown, err = c.desk.Scheme(c.ctx, reference); err != nil {
			return err
		}
		p.Actions = []link{{c.text.T("month_end.title"), withQuery("/month-end", nil, "scheme", shown.Reference())}, {c.text.T("schemes.new"), "/schemes"}}
		if c.params.Has("saved") {
			p.Notices = []notice{{"success", c.text.T("schemes.saved", shown.Name, strconv.Itoa(int(shown.Version)))}}
		}
	}
	return c.showSchemes(p, shown)
}

func schemesTable(versions []desk.SchemeVersion) export.Table {
	table := reports.NewTable("schemes", "scheme", "version", "saved_at", "saved_by")
	for _, v := range versions {
		table.Add(export.Text(v.Name), export.Int(v.Version), export.Time(v.SavedAt), export.Text(v.SavedBy))
	}
	return table
}

func (c *call) showSchemes(p *page, shown desk.SchemeVersion) error {
	versions, err := c.desk.Schemes(c.ctx)
	if err != nil {
		return err
	}
	editor := c.newCard("editor", 7)
	editor.Forms = []form{{Action: "/schemes", Upload: true, Buttons: []button{{Label: c.text.T("schemes.save"), Primary: true}}, Fields: []field{
		{Name: "name", Type: "text", Label: c.text.T("column.name"), Value: shown.Name},
		{Name: "text", Label: c.text.T("schemes.text"), Value: shown.Text, Rows: 18, Placeholder: exampleScheme},
		{Name: "file", Type: "file", Label: c.text.T("schemes.file")},
	}}}
	list := c.tableCard(schemesTable(versions), 5, c.exports("/schemes", nil))
	for i, row := range list.rows() {
		row.Cells[0].Link = withQuery("/schemes", nil, "scheme", versions[i].Reference())
	}
	p.Cards = append(p.Cards, editor, list)
	return c.show(p)
}

func (c *call) saveSchemeFromPage() error {
	fields, err := readUpload(c.r)
	if err != nil {
		return err
	}
	typed := desk.SchemeVersion{Name: string(fields["name"].content), Text: strings.ReplaceAll(string(fields["text"].content), "\r\n", "\n")}
	if file := fields["file"]; len(file.content) > 0 {
		typed.Name, typed.Text = cmp.Or(typed.Name, strings.TrimSuffix(file.name, path.Ext(file.name))), tabular.ToUTF8(file.content)
	}
	saved, err := c.desk.SaveScheme(c.ctx, typed.Name, typed.Text)
	p := c.newPage("schemes")
	if faults, wrong := errors.AsType[scheme.Faults](err); wrong {
		p.Status, p.Notices = http.StatusUnprocessableEntity, []notice{{"error", c.text.T("schemes.not_saved")}}
		p.Cards = []*card{c.faultsCard(faults, typed.Text)}
		return c.showSchemes(p, typed)
	} else if c.refusedOn(p, err) {
		return c.showSchemes(p, typed)
	} else if err != nil {
		return err
	}
	return c.redirect(withQuery("/schemes", nil, "scheme", saved.Reference(), "saved", "1"))
}

// faultsCard shows each fault with the line that has it.
func (c *call) faultsCard(faults scheme.Faults, text string) *card {
	box, lines := c.newCard("faults", 12), strings.Split(text, "\n")
	for _, fault := range faults {
		shown := fact{c.text.T("column.file"), cell{Text: c.text.Message(fault.Text)}}
		if fault.Line > 0 && fault.Line <= len(lines) {
			shown.Label, shown.Value.Detail = c.text.T("schemes.line", strconv.Itoa(fault.Line)), strings.TrimSpace(lines[fault.Line-1])
		}
		box.Facts = append(box.Facts, shown)
	}
	return box
}

func schemeProblem(faults scheme.Faults) *problem.Error {
	wrong := problem.Refused(faults)
	for _, fault := range faults {
		wrong.Lines = append(wrong.Lines, problem.Line{Line: fault.Line, Text: fault.Text})
	}
	return wrong
}
