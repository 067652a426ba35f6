package web

import (
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/internal/web/reports"
)

const (
	noteCookie = "kontrollwerk_note"
	noteTime   = time.Hour
)

// unsavedNote waits in the browser while its author signs in again. As bytes, the longest note
// still fits a cookie.
type unsavedNote struct {
	Case string
	Note []byte
}

// typedNote undoes that a form sends each line end as two characters, and counts it as one.
func (c *call) typedNote() string { return strings.ReplaceAll(c.r.PostForm.Get("note"), "\r\n", "\n") }

// keepNote runs when a decision arrives after the sign-in has ended.
func (c *call) keepNote() error {
	if err := c.parseForm(); err != nil {
		return err
	}
	return keepInCookie(c, noteCookie, unsavedNote{c.r.PathValue("id"), []byte(c.typedNote())}, noteTime)
}

// takeKeptNote gives the note back once, on its own case.
func (c *call) takeKeptNote(id string) (note string, found bool) {
	kept, found := readCookie[unsavedNote](c, noteCookie)
	if !found || kept.Case != id {
		return "", false
	}
	c.setCookie(noteCookie, "", -time.Second)
	return string(kept.Note), true
}

func (c *call) reviewCard(finding reports.Row, note string) *card {
	box := c.newCard("review", 4)
	box.Facts = c.facts(finding, "status", "reviewer", "marked_at", "review_note", "assignee")
	if !c.caller.May(access.ReviewFindings) {
		return box
	}
	decide := form{Fields: []field{
		hidden("decisions", finding.Text("decisions")),
		{Name: "note", Label: c.text.T("column.note"), Value: note, Rows: 2, MaxLength: reports.MaxNote},
	}}
	for _, choice := range []option{{"confirmed", "case.confirm"}, {"dismissed", "case.dismiss"}, {"open", "case.reopen"}} {
		if choice.Value != finding.Text("status") {
			decide.Buttons = append(decide.Buttons, button{c.text.T(choice.Label), "status", choice.Value, choice.Value == "confirmed"})
		}
	}
	decide.Buttons = append(decide.Buttons, button{Label: c.text.T("case.add_note"), Name: "step", Value: "note"})
	assign := form{
		Fields:  []field{{Name: "assignee", Label: c.text.T("column.assignee"), Type: "text", Value: finding.Text("assignee"), MaxLength: access.MaxName}},
		Buttons: []button{{Label: c.text.T("case.assign"), Name: "step", Value: "assign"}, {Label: c.text.T("case.take"), Name: "step", Value: "take"}},
	}
	box.Forms = []form{decide, assign}
	return box
}

func (c *call) workOnCase() error {
	err := c.parseForm()
	if err != nil {
		return err
	}
	id, sent := c.r.PathValue("id"), c.r.PostForm
	switch sent.Get("step") {
	case "note":
		err = c.reader.AddNote(c.ctx, id, c.typedNote())
	case "assign":
		err = c.reader.Assign(c.ctx, id, sent.Get("assignee"))
	case "take":
		err = c.reader.Assign(c.ctx, id, c.caller.Name)
	default:
		decision := reports.Decision{Status: sent.Get("status"), Note: c.typedNote()}
		if seen, err := strconv.Atoi(sent.Get("decisions")); err == nil {
			decision.Decisions = &seen
		}
		err = c.reader.Review(c.ctx, id, decision)
	}
	if p, ours := errors.AsType[*problem.Error](err); ours && (p.Status == http.StatusConflict || p.Status == http.StatusBadRequest) {
		return c.showCase(p.Status, c.typedNote(), notice{"error", c.explain(p)})
	} else if err != nil {
		return err
	}
	return c.redirect(c.here("saved", "1"))
}

func (c *call) caseHistory(p *page) (err error) {
	if c.caller.May(reports.CaseHistory.Right) {
		_, _, err = c.listCard(p, "case_history", 12, reports.CaseHistory, reports.Query{Finding: c.r.PathValue("id")})
	}
	return err
}
