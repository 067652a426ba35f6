package web

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/chart"
	"kontrollwerk/internal/web/reports"
)

// countsPage is a page of counts under the usual filters.
type countsPage struct {
	*call
	query reports.Query
	// totals is the one row of all that the filters select.
	totals reports.Row
}

func (c *countsPage) readFilters(p *page) (err error) {
	c.query, err = c.filteredQuery(p, reports.Counts)
	c.query.After = ""
	return err
}

func (c *countsPage) readTotals(p *page) error {
	result, err := c.reader.Read(c.ctx, reports.Counts, c.query)
	if err != nil {
		return err
	}
	if len(result.Rows) == 0 {
		return c.noControls(p)
	}
	c.totals = reports.RowsOf(result.Table)[0]
	return nil
}

func (c *call) overviewPage() error {
	o := &countsPage{call: c}
	return c.show(c.newPage("overview"), o.readFilters, c.noteLag, o.readTotals, o.verdictTiles, o.freshnessTile, c.workAtAGlance,
		o.overTime("verdict", 12), o.overTime("medium", 6), o.overTime("tariff", 6), o.ranking("operator", 6), o.reasons, o.evasionRates)
}

func (c *countsPage) verdictTiles(p *page) error {
	all := c.totals["controls"]
	perDay := c.text.T("tile.per_day", c.text.Int(int64(all.Size())/int64(c.query.Days())))
	p.Tiles = append(p.Tiles, tile{Label: c.text.T("column.controls"), Value: all.In(c.text), Note: perDay})
	for _, verdict := range seriesOrder["verdict"] {
		count := c.totals[verdict]
		p.Tiles = append(p.Tiles, tile{
			Label: c.text.Code("verdict", verdict), Class: "verdict-" + verdict,
			Value: c.text.Percent(count.Size() / all.Size()), Note: c.text.T("tile.controls", count.In(c.text)),
		})
	}
	return nil
}

func (c *countsPage) freshnessTile(p *page) error {
	extent, err := c.reader.Extent(c.ctx)
	if err == nil && !extent.Newest.IsZero() {
		p.Tiles = append(p.Tiles, tile{Label: c.text.T("tile.newest"), Value: c.text.Ago(time.Since(extent.Newest)), Note: c.text.Time(extent.Newest)})
	}
	return err
}

// seriesOrder fixes the order and the colour of each value, whatever the filters leave.
var seriesOrder = map[string][]string{
	"verdict": {"valid", "undecided", "invalid"},
	"medium":  {"barcode", "card", "motics", ""},
	"tariff":  {"Deutschlandticket", "VRR", "VRS", "WT", "AVV", "NRW", "DB", ""},
}

func (c *call) seriesOf(dimension, value string) chart.Series {
	series := chart.Series{Label: c.text.Code(dimension, cmp.Or(value, "other")), Class: "other"}
	switch i := slices.Index(seriesOrder[dimension], value); {
	case dimension == "verdict":
		series.Class = "verdict-" + value
	case value != "" && i >= 0:
		series.Class = "series-" + strconv.Itoa(i)
	}
	return series
}

func (c *countsPage) overTime(dimension string, span int) func(*page) error {
	return func(p *page) error {
		step := stepOf(c.query)
		q := c.query.By(step, dimension)
		q.Limit = reports.MaxPage
		box, rows, err := c.listCard(p, "by_"+dimension, span, reports.Counts, q, step, dimension, "controls")
		if err != nil || len(rows) == 0 {
			return err
		}
		box.Hint, box.Footer = c.text.T("hint.per_"+step), ""
		values := valuesOf(rows, dimension)
		var series []chart.Series
		for _, value := range values {
			series = append(series, c.seriesOf(dimension, value))
		}
		buckets, starts := c.buckets(step, len(values))
		for _, row := range rows {
			if i := slices.IndexFunc(starts, row[step].Instant().Equal); i >= 0 {
				buckets[i].Counts[slices.Index(values, row.Text(dimension))] += row["controls"].Size()
			}
		}
		box.Columns, box.Table = chart.NewColumns(c.text, series, buckets), c.bucketTable(step, series, buckets)
		return nil
	}
}

// valuesOf are those of the dimension that occur, in their fixed order.
func valuesOf(rows []reports.Row, dimension string) (values []string) {
	for _, row := range rows {
		if value := row.Text(dimension); !slices.Contains(values, value) {
			values = append(values, value)
		}
	}
	order := seriesOrder[dimension]
	slices.SortFunc(values, func(a, b string) int { return slices.Index(order, a) - slices.Index(order, b) })
	return values
}

func stepOf(q reports.Query) string {
	switch days := q.Days(); {
	case days <= 2:
		return "hour"
	case days <= 92:
		return "day"
	}
	return "week"
}

// buckets cover the whole period, so that a day without controls shows as a gap.
func (c *countsPage) buckets(step string, series int) (buckets []chart.Bucket, starts []time.Time) {
	t, end := c.query.From, c.query.To.AddDate(0, 0, 1)
	if step == "week" {
		t = t.AddDate(0, 0, -(int(t.Weekday())+6)%7)
	}
	for t.Before(end) {
		bucket := chart.Bucket{Label: c.text.ShortDate(t), Title: c.text.Weekday(t) + ", " + c.text.Date(t), Counts: make([]float64, series)}
		starts = append(starts, t)
		switch step {
		case "hour":
			bucket.Label, bucket.Title = c.text.Clock(t), bucket.Title+", "+c.text.Clock(t)
			t = t.Add(time.Hour)
		case "day":
			bucket.Link = c.periodLink(t, t)
			t = t.AddDate(0, 0, 1)
		default:
			bucket.Title, bucket.Link = c.text.T("calendar.week_of", c.text.Date(t)), c.weekLink(t)
			t = t.AddDate(0, 0, 7)
		}
		buckets = append(buckets, bucket)
	}
	return buckets, starts
}

// weekLink leads to those days of a week that lie in the period.
func (c *countsPage) weekLink(monday time.Time) string {
	days := []time.Time{monday, monday.AddDate(0, 0, 6), c.query.From, c.query.To}
	slices.SortFunc(days, time.Time.Compare)
	return c.periodLink(days[1], days[2])
}

// bucketTable has the chart's figures and links, for keyboards and screen readers.
func (c *call) bucketTable(step string, series []chart.Series, buckets []chart.Bucket) *tableView {
	view := &tableView{Headers: []cell{{Text: c.text.T("column." + step)}}}
	for _, s := range series {
		view.Headers = append(view.Headers, cell{Text: s.Label, Class: "number"})
	}
	for _, bucket := range buckets {
		cells := []cell{{Text: bucket.Title, Link: bucket.Link}}
		for _, count := range bucket.Counts {
			cells = append(cells, cell{Text: c.text.Int(int64(count)), Class: "number"})
		}
		view.Rows = append(view.Rows, rowView{Cells: cells})
	}
	return view
}

const rankedRows = 12

// ranking shows the largest groups of a dimension, each split by verdict.
func (c *countsPage) ranking(dimension string, span int, within ...string) func(*page) error {
	return func(p *page) error {
		q := c.query.By(append(within, dimension)...).Top(rankedRows)
		if slices.Contains(reports.Choices["having"], dimension) {
			q.Having = dimension
		}
		box, rows, err := c.listCard(p, "by_"+dimension, span, reports.Counts, q, append(within, dimension, "controls", "valid", "undecided", "invalid")...)
		if err != nil || len(rows) == 0 {
			return err
		}
		var bars []chart.Bar
		for _, row := range rows {
			bars = append(bars, c.rankedBar(row, dimension, within))
		}
		box.Bars = chart.NewBars(bars, c.verdictLegend()...)
		return nil
	}
}

func (c *call) rankedBar(row reports.Row, dimension string, within []string) chart.Bar {
	name := c.present(row, dimension)
	bar := chart.Bar{
		Label: cmp.Or(name.Text, c.text.T("none")), Detail: name.Detail,
		Value: row["controls"].In(c.text), Note: row["share"].In(c.text),
	}
	if dimension == "operator" && c.nameOf(name.Text) != "" {
		bar.Label, bar.Detail = c.nameOf(name.Text), name.Text
	}
	for _, key := range within {
		bar.Detail = c.present(row, key).Text
	}
	if value := row.Text(dimension); slices.Contains(carriedParameters, dimension) && (value != "" || dimension == "tariff") {
		bar.Link = c.here(dimension, cmp.Or(value, "other"))
	}
	for _, verdict := range seriesOrder["verdict"] {
		bar.Parts = append(bar.Parts, chart.Part{Size: row[verdict].Size(), Class: "verdict-" + verdict})
	}
	return bar
}

func (c *call) verdictLegend() (legend []chart.Series) {
	for _, verdict := range seriesOrder["verdict"] {
		legend = append(legend, c.seriesOf("verdict", verdict))
	}
	return legend
}

func (c *countsPage) reasons(p *page) error {
	box, rows, err := c.listCard(p, "reasons", 6, reports.Reasons, c.query.Top(rankedRows))
	if err != nil || len(rows) == 0 {
		return err
	}
	var bars []chart.Bar
	for _, row := range rows {
		count := row["controls"]
		bars = append(bars, chart.Bar{
			Label: c.present(row, "reason").Text, Value: count.In(c.text), Note: c.text.Percent(count.Size() / c.totals["controls"].Size()),
			Parts: []chart.Part{{Size: count.Size(), Class: "verdict-" + row.Text("verdict")}},
		})
	}
	box.Bars = chart.NewBars(bars, c.verdictLegend()[1:]...)
	return nil
}

// firstPage is the overview, and for a seller the place to hand in its reports.
func (c *call) firstPage() error {
	if !c.caller.May(access.SeeCounts) {
		return c.redirect("/inputs")
	}
	return c.overviewPage()
}
