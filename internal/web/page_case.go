package web

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/web/chart"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/schemas/model"
)

var eventKeys = []string{"time", "type", "verdict", "reasons", "operator", "terminal", "line", "stop", "product", "counter"}

func (c *call) casePage() error {
	if note, kept := c.takeKeptNote(c.r.PathValue("id")); kept {
		return c.showCase(http.StatusOK, note, notice{"warning", c.text.T("case.not_saved")})
	}
	return c.showCase(http.StatusOK, "")
}

// showCase puts a note that is not saved yet back into the form.
func (c *call) showCase(status int, note string, notices ...notice) error {
	result, err := c.reader.Case(c.ctx, c.r.PathValue("id"))
	if err != nil {
		return err
	}
	finding, p := reports.RowsOf(result.Table)[0], c.newPage("fraud")
	p.Status, p.Notices = status, notices
	p.Back = link{c.text.T("case.back"), withQuery("/fraud", c.params, "saved", "", "lang", "") + "#findings"}
	p.Title, p.Lead = c.present(finding, "rule").Text, c.present(finding, "subject_kind").Text+" "+c.subjectOf(finding)
	p.Badges = []cell{c.present(finding, "severity"), c.present(finding, "status")}
	if finding.Text("is_lead") == "true" {
		p.Badges = append(p.Badges, cell{Text: c.text.T("case.lead"), Badge: "lead"})
		p.Notices = append(p.Notices, notice{"warning", c.text.T("case.doubt", c.wording("", finding, "doubt"))})
	}
	if finding.Text("withdrawn") == "true" {
		p.Notices = append(p.Notices, notice{"warning", c.text.T("case.withdrawn")})
	}
	if c.params.Has("saved") && len(notices) == 0 {
		p.Notices = append(p.Notices, notice{"success", c.text.T("case.saved")})
	}
	p.Cards = []*card{c.summaryCard(finding), c.reviewCard(finding, note)}
	return c.show(p, c.noteLag, c.caseHistory, func(p *page) error { return c.caseEvents(p, finding) })
}

func (c *call) subjectOf(row reports.Row) string {
	if slices.Contains(orgColumns, row.Text("subject_kind")) {
		return c.labelOf(row.Text("subject"))
	}
	return row.Text("subject")
}

func (c *call) facts(row reports.Row, keys ...string) (facts []fact) {
	for _, key := range keys {
		if row.Text(key) != "" {
			value := c.present(row, key)
			if slices.Contains(orgColumns, key) {
				value.Text = c.labelOf(row.Text(key))
			}
			facts = append(facts, fact{c.text.T("column." + key), value})
		}
	}
	return facts
}

func (c *call) summaryCard(finding reports.Row) *card {
	box := c.newCard("case", 8)
	box.Statement = c.present(finding, "summary").Text
	box.Facts = c.facts(finding, "subject", "first_time", "last_time", "evidence_count")
	var values fraud.Facts
	c.failure = cmp.Or(c.failure, json.Unmarshal([]byte(finding.Text("facts")), &values))
	for _, value := range values.In(c.text) {
		box.Facts = append(box.Facts, fact{value.Label, cell{Text: value.Text}})
	}
	box.Facts = append(box.Facts, c.facts(finding, "loss_cents")...)
	return box
}

// caseEvents draws a ticket's whole history with the evidence marked, and for any other
// subject the evidence alone.
func (c *call) caseEvents(p *page, finding reports.Row) error {
	keys, isTicket := eventKeys, finding.Text("subject_kind") == "ticket"
	if !isTicket {
		keys = slices.Replace(slices.Clone(keys), len(keys)-1, len(keys), "ticket")
	}
	var tables page
	box, evidence, err := c.listCard(&tables, "evidence", 12, reports.Evidence, reports.Query{Finding: finding.Text("id")}, keys...)
	if err != nil {
		return err
	}
	if all := finding["evidence_count"]; len(evidence) > 0 && int(all.Size()) > len(evidence) {
		box.Footer = c.text.T("case.part_of_evidence", c.text.Int(int64(len(evidence))), all.In(c.text))
	}
	events := evidence
	if isTicket {
		q := reports.Query{Ticket: model.TicketID(finding.Text("subject"))}
		_, history, err := c.listCard(&tables, "history", 12, reports.History, q, keys...)
		if err != nil {
			return err
		}
		events = slices.Concat(history, slices.DeleteFunc(slices.Clone(evidence), func(row reports.Row) bool { return among(history, row) }))
		slices.SortStableFunc(events, func(a, b reports.Row) int { return a["time"].Instant().Compare(b["time"].Instant()) })
	}
	p.Cards = slices.Concat(p.Cards, c.eventCharts(events, evidence, isTicket), tables.Cards)
	return nil
}

func among(events []reports.Row, event reports.Row) bool {
	return slices.ContainsFunc(events, func(other reports.Row) bool { return other["event_id"] == event["event_id"] })
}

func (c *call) eventCharts(rows, evidence []reports.Row, route bool) []*card {
	if len(rows) == 0 {
		return nil
	}
	events := make([]chart.Event, len(rows))
	for i, row := range rows {
		events[i] = c.chartEvent(row)
		events[i].Evidence = among(evidence, row)
	}
	legend := append(c.verdictLegend(), c.legend("sale", "sale"))
	if len(evidence) > 0 {
		legend = append(legend, c.legend("evidence", "ring"))
	}
	timeline, places := c.newCard("timeline", 7), c.newCard("places", 5)
	timeline.Timeline = chart.NewTimeline(c.text, events, legend)
	if far := timeline.Timeline.LeftOut; far > 0 {
		timeline.Footer = c.text.T("case.far_events", strconv.Itoa(far))
	}
	if places.Places = chart.NewPlaces(c.text, events, route); places.Places == nil {
		places.Empty = c.text.T("empty.places")
	}
	return []*card{timeline, places}
}

func (c *call) chartEvent(row reports.Row) chart.Event {
	event := chart.Event{
		Time: row["time"].Instant(), Place: cmp.Or(row.Text("stop_name"), row.Text("stop")),
		Lane: cmp.Or(c.nameOf(row.Text("operator")), c.text.T("column.operator")+" "+row.Text("operator")), Class: "verdict-" + row.Text("verdict"),
	}
	if row.Text("verdict") == "" {
		event.Lane, event.Class = c.present(row, "type").Text, "sale"
		event.From, event.Until = row["valid_from"].Instant(), row["valid_until"].Instant()
	}
	// An empty cell reads as 0, which stands for no position.
	event.Lat, _ = strconv.ParseFloat(row.Text("lat"), 64)
	event.Lon, _ = strconv.ParseFloat(row.Text("lon"), 64)
	tip := []string{c.text.Time(event.Time)}
	for _, fact := range c.facts(row, "type", "verdict", "reasons", "line", "stop", "terminal", "valid_from", "valid_until") {
		tip = append(tip, fact.Label+"\t"+fact.Value.Text)
	}
	event.Tip = strings.Join(tip, "\n")
	return event
}
