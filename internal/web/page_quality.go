package web

import (
	"cmp"
	"math"
	"time"

	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/reports"
)

const qualityRows = 10

func (c *call) qualityPage() error {
	q := &countsPage{call: c}
	return c.show(c.newPage("quality"), q.readFilters, c.noteLag, c.nothingReceived, c.rejects, q.unknownValues, q.silentTerminals, q.flaws, c.deliveries)
}

// nothingReceived keeps an empty store from looking like a healthy one.
func (c *call) nothingReceived(p *page) error {
	extent, err := c.reader.Extent(c.ctx)
	if err != nil || !extent.Last.IsZero() {
		return err
	}
	if c.caller.May(reports.Deliveries.Right) {
		received, err := c.reader.Read(c.ctx, reports.Deliveries, reports.Query{Limit: 1})
		if err != nil || len(received.Rows) > 0 {
			return err
		}
	}
	return c.noControls(p)
}

// deliveries shows that received = stored + duplicate + rejected, in all and for each source.
func (c *call) deliveries(p *page) error {
	if !c.caller.May(reports.Deliveries.Right) {
		return nil
	}
	_, rows, err := c.listCard(p, "deliveries", 12, reports.Deliveries, reports.Query{Limit: math.MaxInt32 - 1})
	if err != nil {
		return err
	}
	sums := sumsOf(rows)
	p.Tiles = []tile{{Label: c.text.T("column.received"), Value: c.text.Int(sums["received"]), Note: c.text.T("tile.all_time")}}
	for i, key := range []string{"stored", "duplicate", "rejected"} {
		share := float64(sums[key]) / float64(max(sums["received"], 1))
		p.Tiles = append(p.Tiles, tile{
			Label: c.text.T("column." + key), Value: c.text.Int(sums[key]), Note: c.text.Percent(share), Sign: "=++"[i : i+1],
			Class: []string{"verdict-valid", "other", "verdict-invalid"}[i],
		})
	}
	return nil
}

func (c *countsPage) unknownValues(p *page) error {
	for _, kind := range reports.Choices["kind"] {
		q := c.query.Top(qualityRows)
		q.Kind = kind
		box, _, err := c.listCard(p, "unknown_"+kind, 6, reports.Unknown, q, "value", "controls", "last_seen")
		if err != nil {
			return err
		}
		if box.Table == nil {
			box.Hint, box.Empty = "", c.text.T("empty.unknown")
		}
	}
	return nil
}

func (c *countsPage) silentTerminals(p *page) (err error) {
	if c.caller.May(access.SeeTerminals) {
		_, _, err = c.listCard(p, "silent_terminals", 6, reports.SilentTerminals, c.query.Top(qualityRows), "operator", "terminal", "last_control", "silent_days")
	}
	return err
}

// flaws lists what was stored in spite of a fault.
func (c *countsPage) flaws(p *page) error {
	for _, list := range []struct {
		report *reports.Report
		span   int
		keys   []string
	}{
		{reports.UnreadFields, 6, []string{"type", "org", "field", "events"}},
		{reports.Conflicts, 6, []string{"day", "ticket", "field", "kept", "other"}},
	} {
		if !c.caller.May(list.report.Right) {
			continue
		}
		q := c.query.Top(qualityRows)
		if list.report.Period == reports.OpenPeriod {
			q.From, q.To = time.Time{}, time.Time{}
		}
		if _, _, err := c.listCard(p, list.report.Key, list.span, list.report, q, list.keys...); err != nil {
			return err
		}
	}
	return cmp.Or(
		c.husstCard(p, 6, reports.Gaps, c.query.Top(qualityRows), "day", "terminal", "shift", "first_missing", "missing"),
		c.husstCard(p, 6, reports.Unmapped, c.query.Top(qualityRows), "operator", "kind", "value", "records", "cents"))
}

// husstCard is left out if it has no row, since many stores get no HUSST.
func (c *call) husstCard(p *page, span int, report *reports.Report, q reports.Query, keys ...string) error {
	if !c.caller.May(report.Right) {
		return nil
	}
	box, _, err := c.listCard(&page{}, report.Key, span, report, q, keys...)
	if err == nil && box.Table != nil {
		p.Cards = append(p.Cards, box)
	}
	return err
}

func (c *countsPage) evasionRates(p *page) error {
	return c.husstCard(p, 12, reports.EvasionRates, c.query.Top(shownRows))
}

func (c *call) rejects(p *page) error {
	if !c.caller.May(access.SeeNetwork) {
		return nil
	}
	box, rows, err := c.listCard(p, "reject_reasons", 12, reports.RejectReasons, reports.Query{})
	if len(rows) > 0 {
		box.Links = []link{{c.text.T("quality.all_rejects"), c.exports(reports.Rejects.Path, nil)[0].URL}}
	}
	return err
}
