package web

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"kontrollwerk/internal/app/imports"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/desk"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

var (
	// modeOptions exclude each other, so the form has one choice for them.
	modeOptions = []string{"replace", "add"}
	// listOptions take a value on each line.
	listOptions   = []string{"column", "set", "trust-set"}
	optionChoices = map[string][]string{"decimal": {"comma", "point"}, "date-order": {"dmy", "mdy"}}
)

// previewPage shows what was understood of an upload, and asks for the decision.
func (c *call) previewPage() error {
	upload, err := c.desk.Upload(c.ctx, c.r.PathValue("upload"))
	if err != nil {
		return err
	}
	p, row := c.newPage("inputs"), rowOf(uploadsTable([]*desk.Upload{upload}))
	p.Title, p.Lead, p.Back = upload.File, c.text.Code("import", upload.Kind), link{c.text.T("inputs.title"), "/inputs"}
	p.Badges = []cell{c.present(row, "state")}
	if _, err := c.endedJob(p); err != nil {
		return err
	}
	decision := c.newCard("decision", 12)
	decision.Facts = c.facts(row, "uploaded_by", "uploaded_at", "seller", "decided_by", "decided_at", "version")
	p.Cards = []*card{decision}
	preview := cmp.Or(upload.Preview, &desk.Preview{})
	switch upload.State {
	case desk.Waiting:
		decision.Span, decision.Forms = 5, []form{c.decisionForm(preview)}
		p.Cards = append(p.Cards, c.optionsCard(upload))
		p.Notices = append(p.Notices, c.previewNotice(preview))
	case desk.Accepted:
		p.Notices = append(p.Notices, notice{"success", c.text.T("preview.accepted")})
		if c.caller.May(access.KeepBooks) {
			p.Actions = []link{{c.text.T("month_end.title"), "/month-end"}, {c.text.T("preview.next"), "/inputs"}}
		}
	}
	p.Tiles = c.previewTiles(upload.Kind, preview)
	for _, table := range c.previewTables(preview) {
		if len(table.Rows) > 0 {
			p.Cards = append(p.Cards, c.tableCard(table, 12, c.exports("/uploads/"+upload.ID, url.Values{"table": {table.Key}})))
		}
	}
	return c.show(p)
}

func (c *call) previewNotice(preview *desk.Preview) notice {
	switch {
	case preview.Overlaps:
		return notice{"error", c.text.T("preview.overlaps") + " " + c.text.Message(preview.Refusal)}
	case preview.Refusal != "":
		return notice{"error", c.text.T("preview.refused", c.text.Message(preview.Refusal))}
	case preview.Digest == "":
		return notice{"warning", c.text.T("preview.unread")}
	case c.caller.May(access.KeepBooks):
		return notice{"info", c.text.T("preview.decide")}
	}
	return notice{"info", c.text.T("preview.handed_in")}
}

func (c *call) decisionForm(preview *desk.Preview) form {
	decide := form{Fields: []field{hidden("digest", preview.Digest)}}
	if c.caller.May(access.KeepBooks) && preview.Digest != "" && preview.Refusal == "" {
		decide.Buttons = []button{{c.text.T("preview.accept"), "step", "accept", true}}
	}
	decide.Buttons = append(decide.Buttons, button{Label: c.text.T("preview.reject"), Name: "step", Value: "reject"})
	return decide
}

func (c *call) previewTiles(kind string, preview *desk.Preview) (tiles []tile) {
	if preview.Digest == "" || preview.Refusal != "" {
		return nil
	}
	var entries uint64
	for _, e := range preview.Entries {
		entries += e.Added + e.Changed + e.Unchanged
	}
	tiles = []tile{{Label: c.text.T("column.entries"), Value: c.text.Int(int64(entries))}}
	if kind == imports.Sales {
		var change model.Cents
		for _, a := range preview.Amounts {
			change += a.New.Cents - a.Old.Cents
		}
		tiles = []tile{
			{Label: c.text.T("preview.sum"), Value: c.text.Money(preview.Sum.Cents), Note: c.text.T("preview.tickets", c.text.Int(preview.Sum.Tickets))},
			{Label: c.text.T("preview.change"), Value: c.text.Money(change), Note: c.text.T("preview.against_stored")},
		}
	}
	return append(tiles, tile{Label: c.text.T("table.warnings"), Value: c.text.Int(int64(preview.Warnings))})
}

func (c *call) previewTables(preview *desk.Preview) []export.Table {
	amounts := reports.NewTable("amounts", "seller", "month", "product", "old_tickets", "old_cents", "new_tickets", "new_cents", "difference_cents")
	for _, a := range preview.Amounts {
		amounts.Add(reports.IDCell(a.Seller), export.Text(a.Month.String()), export.Text(a.Product), export.Int(a.Old.Tickets), export.Money(a.Old.Cents),
			export.Int(a.New.Tickets), export.Money(a.New.Cents), export.Money(a.New.Cents-a.Old.Cents))
	}
	entries := reports.NewTable("entries", "what", "added", "changed", "removed", "unchanged", "examples")
	for _, e := range preview.Entries {
		entries.Add(export.Text(e.What), export.Int(e.Added), export.Int(e.Changed), export.Int(e.Removed), export.Int(e.Unchanged),
			export.Text(strings.Join(e.Examples, "\n")))
	}
	messages := func(key string, texts []string) export.Table {
		table := reports.NewTable(key, "text")
		for _, text := range texts {
			table.Add(export.Text(text))
		}
		return table
	}
	return []export.Table{amounts, messages("warnings", preview.FirstWarnings), entries, messages("remarks", preview.Notes)}
}

// optionsCard has a field for each flag of `ingest import` for the upload's kind.
func (c *call) optionsCard(upload *desk.Upload) *card {
	chosen := url.Values{}
	for _, flag := range upload.Options {
		chosen.Add(flag.Name, flag.Value)
	}
	mode := field{Name: "mode", Label: c.text.T("option.mode"), Options: []option{{"", c.text.Or("mode."+upload.Kind, c.text.T("mode.keep"))}}}
	var own, general []field
	for _, name := range imports.FlagNames(upload.Kind) {
		input := field{Name: name, Type: "text", Label: c.text.Code("option", name), Value: strings.Join(chosen[name], "\n")}
		switch {
		case slices.Contains(modeOptions, name):
			mode.Options = append(mode.Options, option{name, c.text.Or("mode."+upload.Kind+"."+name, c.text.Code("mode", name))})
			if chosen.Get(name) == "true" {
				mode.Value = name
			}
			continue
		case slices.Contains(listOptions, name), name == "mapping":
			input.Rows = 2
		case optionChoices[name] != nil:
			input.Options = []option{{"", c.text.T("option.detect")}}
			for _, value := range optionChoices[name] {
				input.Options = append(input.Options, option{value, c.text.Code("choice", value)})
			}
		}
		if imports.IsTableFlag(name) {
			general = append(general, input)
		} else {
			own = append(own, input)
		}
	}
	box := c.newCard("options", 7)
	box.Forms = []form{{
		Fields: append([]field{mode}, own...), More: general, MoreLabel: c.text.T("preview.more"),
		Buttons: []button{{Label: c.text.T("preview.read_again"), Name: "step", Value: "read"}},
	}}
	return box
}

func (c *call) decideUpload() error {
	if err := c.parseForm(); err != nil {
		return err
	}
	id, sent := c.r.PathValue("upload"), c.r.PostForm
	switch sent.Get("step") {
	case "accept":
		return c.follow(c.desk.Accept(c.ctx, id, sent.Get("digest")))
	case "reject":
		return c.follow(c.desk.Reject(c.ctx, id))
	}
	if mode := sent.Get("mode"); mode != "" {
		sent.Set(mode, "true")
	}
	for _, name := range listOptions {
		sent[name] = strings.Split(sent.Get(name), "\n")
	}
	return c.follow(c.desk.Read(c.ctx, id, optionsIn(sent, "step", "mode")))
}
