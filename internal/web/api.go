package web

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/internal/web/reports/derived"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

var (
	pagingParameters = []string{"limit", "cursor"}
	formatParameters = []string{"format", "lang"}
	// shapeParameters select no rows.
	shapeParameters = []string{"group", "sort", "having"}

	unsafeInName = regexp.MustCompile(`[^\pL\pN_]+`)
)

// allow refuses other parameters, since a misspelt filter would silently give all rows.
func (c *call) allow(names ...string) error {
	for name, values := range c.params {
		if !slices.Contains(names, name) {
			return problem.BadRequest("unknown_parameter", name, cmp.Or(strings.Join(names, ", "), "-"))
		}
		if len(values) > 1 {
			return problem.BadRequest("repeated_parameter", name)
		}
	}
	if tag := c.params.Get("lang"); tag != "" && locale.ByTag(tag) == nil {
		return problem.BadRequest("bad_choice", "lang", tag, "de, en")
	}
	return nil
}

// format allows the given parameters and those of the format, and reads the latter.
func (c *call) format(others ...string) (export.Format, error) {
	if err := c.allow(slices.Concat(others, formatParameters)...); err != nil {
		return "", err
	}
	format := export.Format(cmp.Or(c.params.Get("format"), "json"))
	if format != export.JSON && format != export.CSV && format != export.XLSX {
		return "", problem.BadRequest("bad_choice", "format", string(format), "json, csv, xlsx")
	}
	return format, nil
}

func (c *call) getList(report *reports.Report) error {
	format, err := c.format(slices.Concat(report.Parameters(), pagingParameters)...)
	if err != nil {
		return err
	}
	q, err := reports.ParseQuery(c.params)
	if err != nil {
		return err
	}
	q.Finding = c.r.PathValue("id")
	if report == reports.History {
		if q.Ticket, err = reports.ParseTicket(c.r.PathValue("ticket")); err != nil {
			return err
		}
	}
	if format == export.JSON {
		return c.writeList(report, q, format)
	}
	if err := c.reader.AuditDownload(c.ctx, report, q); err != nil {
		return err
	}
	return c.withHeavySlot(func() error { return c.writeList(report, q, format) })
}

type listBody struct {
	Items      []json.RawMessage `json:"items"`
	NextCursor *string           `json:"next_cursor"`
	From       string            `json:"from,omitempty"`
	To         string            `json:"to,omitempty"`
	AsOf       time.Time         `json:"as_of,omitzero"`
	Behind     *bool             `json:"behind,omitempty"`
}

func (c *call) writeList(report *reports.Report, q reports.Query, format export.Format) error {
	whole := format != export.JSON && q.Limit == 0
	if whole {
		q.Limit = reports.MaxExport
	}
	result, err := c.reader.Read(c.ctx, report, q)
	if err != nil {
		return err
	}
	if whole && result.Next != "" {
		return problem.BadRequest("large_export", c.text.Int(reports.MaxExport))
	}
	values := result.Query.Values(report)
	body := listBody{From: values.Get("from"), To: values.Get("to")}
	if err := c.dateList(&body, result); err != nil {
		return err
	}
	if result.Next != "" {
		body.NextCursor = &result.Next
		c.linkNext(values, result.Next)
	}
	if format != export.JSON {
		name := []string{report.Key, body.From, body.To}
		for _, filter := range report.Filters {
			if value := values.Get(filter); value != "" && !slices.Contains(shapeParameters, filter) {
				name = append(name, filter+"-"+unsafeInName.ReplaceAllString(value, "-"))
			}
		}
		result.Notes = append(result.Notes, c.filterNotes(report, result.Query)...)
		return c.writeTables(format, name, result.Table)
	}
	if body.Items, err = jsonItems(result); err != nil {
		return err
	}
	return c.writeJSON(body)
}

// filterNotes say which rows a file holds.
func (c *call) filterNotes(report *reports.Report, q reports.Query) (notes []string) {
	values := q.Values(report)
	chosen := reports.Row{"from": export.Date(q.From), "to": export.Date(q.To)}
	for _, name := range report.Parameters() {
		if values.Has(name) && !slices.Contains(shapeParameters, name) {
			chosen[name] = cmp.Or(chosen[name], export.Text(values.Get(name)))
			notes = append(notes, c.text.T("filter."+name)+": "+c.present(chosen, name).Text)
		}
	}
	if subject := cmp.Or(q.Finding, string(q.Ticket)); strings.Contains(report.Path, "{") {
		notes = append(notes, subject)
	}
	return notes
}

// dateList says how current a list is that does not read the events themselves.
func (c *call) dateList(body *listBody, result *reports.Result) (err error) {
	switch {
	case result.Report.Derived:
		status, err := c.reader.Status(c.ctx)
		if err != nil {
			return err
		}
		body.AsOf, body.Behind = status.AsOf, &status.Behind
	case result.Report.ShowsFindings():
		if body.AsOf, err = c.reader.FindingsAsOf(c.ctx); err != nil {
			return err
		}
		if body.AsOf.IsZero() {
			body.Behind = new(true)
		}
	}
	if !body.AsOf.IsZero() {
		c.w.Header().Set("Kontrollwerk-As-Of", body.AsOf.Format(time.RFC3339))
		result.Notes = append(result.Notes, c.text.T("status.as_of", c.text.Time(body.AsOf)))
	}
	if body.Behind != nil {
		c.w.Header().Set("Kontrollwerk-Behind", strconv.FormatBool(*body.Behind))
	}
	return nil
}

// linkNext names the period in full, so that it cannot move between pages.
func (c *call) linkNext(values url.Values, cursor string) {
	for _, name := range []string{"limit", "format", "lang"} {
		if value := c.params.Get(name); value != "" {
			values.Set(name, value)
		}
	}
	values.Set("cursor", cursor)
	c.w.Header().Set("Link", fmt.Sprintf(`<%s?%s>; rel="next"`, c.r.URL.EscapedPath(), values.Encode()))
}

func jsonItems(result *reports.Result) ([]json.RawMessage, error) {
	items := make([]json.RawMessage, len(result.Rows))
	for i, row := range result.Rows {
		members := make([]string, len(row))
		for j, cell := range row {
			value, err := jsonValue(cell, result.Kinds[j])
			if err != nil {
				return nil, err
			}
			members[j] = fmt.Sprintf("%q:%s", result.Columns[j].Key, value)
		}
		items[i] = json.RawMessage("{" + strings.Join(members, ",") + "}")
	}
	return items, nil
}

func jsonValue(cell export.Cell, kind reports.Kind) ([]byte, error) {
	switch text := cell.Raw(); {
	case kind == reports.Codes:
		return json.Marshal(append([]string{}, codesOf(text)...))
	case text != "" && (kind == reports.ID || kind == reports.Object || kind == reports.Flag || kind == reports.Degrees):
		return []byte(text), nil
	}
	return cell.MarshalJSON()
}

func codesOf(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' })
}

// readJSON reads the body of a request that takes no parameters.
func readJSON[Body any](c *call) (body Body, err error) {
	if err := c.allow(); err != nil {
		return body, err
	}
	decoder := json.NewDecoder(c.r.Body)
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&body)
	return body, bodyProblem(err, "bad_review")
}

func (c *call) writeJSON(body any) error { return c.sendJSON(http.StatusOK, body) }

func (c *call) sendJSON(status int, body any) error {
	text, err := json.Marshal(body)
	if err != nil {
		return err
	}
	return c.send(status, "application/json", append(text, '\n'))
}

// writeTables heads the columns with their keys, unless the URL names a language.
func (c *call) writeTables(format export.Format, name []string, tables ...export.Table) error {
	for i := range tables {
		if c.params.Get("lang") != "" {
			tables[i] = c.translated(tables[i])
		}
		tables[i].Title = cmp.Or(tables[i].Title, tables[i].Key)
	}
	var file bytes.Buffer
	if err := export.Write(&file, format, tables...); err != nil {
		return err
	}
	return c.sendFile(format, name, file.Bytes())
}

func (c *call) sendFile(format export.Format, name []string, content []byte) error {
	if format != export.JSON {
		file := strings.Join(slices.DeleteFunc(name, func(part string) bool { return part == "" }), "_") + "." + string(format)
		c.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": file}))
	}
	return c.send(http.StatusOK, cmp.Or(format.ContentType(), mime.TypeByExtension("."+string(format))), content)
}

// send writes a reply that is complete, so that an error never leaves half of one.
func (c *call) send(status int, contentType string, content []byte) error {
	if c.failure != nil {
		return c.failure
	}
	c.w.Header().Set("Content-Type", contentType)
	c.w.Header().Set("Content-Length", strconv.Itoa(len(content)))
	c.w.WriteHeader(status)
	_, _ = c.w.Write(content) // it fails only if the caller has gone
	return nil
}

func (c *call) getStatus() error {
	if err := c.allow(); err != nil {
		return err
	}
	var status derived.Status
	var extent reports.Extent
	var err error
	if c.caller.May(access.SeeCounts) {
		if status, err = c.reader.Status(c.ctx); err != nil {
			return err
		}
	}
	if !status.AsOf.IsZero() {
		if extent, err = c.reader.Extent(c.ctx); err != nil {
			return err
		}
	}
	return c.writeJSON(struct {
		Name   string      `json:"name"`
		Role   string      `json:"role"`
		Org    model.OrgID `json:"org,omitempty"`
		AsOf   time.Time   `json:"as_of,omitzero"`
		Behind bool        `json:"behind"`
		Newest time.Time   `json:"newest_control,omitzero"`
	}{c.caller.Name, string(c.caller.Role), c.caller.Org, status.AsOf, status.Behind, extent.Newest})
}
