package web

import (
	"cmp"
	"errors"
	"io"
	"maps"
	"net/url"
	"slices"
	"strings"

	"kontrollwerk/internal/app/imports"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/web/desk"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/sinks/export"
)

// optionsIn takes each parameter but the others for a flag of `ingest import`.
func optionsIn(values url.Values, others ...string) (options []imports.Flag) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		for _, value := range values[name] {
			if strings.TrimSpace(value) != "" && !slices.Contains(others, name) {
				options = append(options, imports.Flag{Name: name, Value: strings.TrimSpace(value)})
			}
		}
	}
	return options
}

// tables answers a request that takes only a format and the other parameters.
func (c *call) tables(read func() ([]export.Table, error), others ...string) error {
	format, err := c.format(append(others, "table")...)
	if err != nil {
		return err
	}
	tables, err := read()
	if err != nil {
		return err
	}
	name := []string{tables[0].Key, c.r.PathValue("month"), unsafeInName.ReplaceAllString(c.r.PathValue("receiver"), "-")}
	for _, other := range others {
		name = append(name, unsafeInName.ReplaceAllString(c.params.Get(other), "-"))
	}
	return c.writeChosenTables(format, name, tables)
}

func (c *call) getUploads() error {
	return c.tables(func() ([]export.Table, error) {
		uploads, err := c.desk.Uploads(c.ctx)
		return []export.Table{uploadsTable(uploads)}, err
	})
}

func (c *call) postUpload() error {
	var content []byte
	if err := c.receive(func() (err error) { content, err = io.ReadAll(c.r.Body); return bodyProblem(err, "bad_form") }); err != nil {
		return err
	}
	kind := cmp.Or(c.params.Get("kind"), imports.Sales)
	return c.answer(c.desk.HandIn(c.ctx, kind, c.params.Get("file"), optionsIn(c.params, "kind", "file", "lang"), content))
}

func (c *call) getUpload() error {
	format, err := c.format("table")
	if err != nil {
		return err
	}
	if format == export.JSON && !c.params.Has("table") {
		return c.writeUpload(c.r.PathValue("upload"))
	}
	return c.tables(func() ([]export.Table, error) {
		upload, err := c.desk.Upload(c.ctx, c.r.PathValue("upload"))
		if err != nil {
			return nil, err
		}
		return c.previewTables(cmp.Or(upload.Preview, &desk.Preview{})), nil
	})
}

func (c *call) writeUpload(id string) error {
	upload, err := c.desk.Upload(c.ctx, id)
	if err != nil {
		return err
	}
	return c.writeJSON(upload)
}

func (c *call) postReading() error {
	return c.answer(c.desk.Read(c.ctx, c.r.PathValue("upload"), optionsIn(c.params, "lang")))
}

func (c *call) postAcceptance() error {
	if err := c.allow("digest", "lang"); err != nil {
		return err
	}
	return c.answer(c.desk.Accept(c.ctx, c.r.PathValue("upload"), c.params.Get("digest")))
}

func (c *call) postRejection() error {
	if err := c.allow("lang"); err != nil {
		return err
	}
	return c.answer(c.desk.Reject(c.ctx, c.r.PathValue("upload")))
}

func (c *call) getSources() error {
	return c.tables(func() ([]export.Table, error) {
		sources, err := c.desk.Sources(c.ctx)
		return []export.Table{sourcesTable(sources)}, err
	})
}

func (c *call) getUndo() error {
	return c.tables(func() ([]export.Table, error) {
		plan, err := c.desk.PlanUndo(c.ctx, c.r.PathValue("source"))
		return []export.Table{undoTable(plan)}, err
	})
}

func (c *call) postUndo() error {
	if err := c.allow("lang"); err != nil {
		return err
	}
	return c.answer(c.desk.Undo(c.ctx, c.r.PathValue("source")))
}

func (c *call) getReports() error {
	return c.tables(func() ([]export.Table, error) {
		period, err := reports.ParsePeriod(c.r.PathValue("month"))
		if err != nil {
			return nil, err
		}
		return c.reader.Register(c.ctx, period)
	})
}

func (c *call) getSchemes() error {
	return c.tables(func() ([]export.Table, error) {
		versions, err := c.desk.Schemes(c.ctx)
		return []export.Table{schemesTable(versions)}, err
	})
}

func (c *call) getScheme() error {
	if err := c.allow("lang"); err != nil {
		return err
	}
	version, err := c.desk.Scheme(c.ctx, c.r.PathValue("scheme"))
	if err != nil {
		return err
	}
	return c.writeJSON(version)
}

func (c *call) putScheme() error {
	if err := c.allow("lang"); err != nil {
		return err
	}
	text, err := io.ReadAll(c.r.Body)
	if err != nil {
		return bodyProblem(err, "bad_form")
	}
	version, err := c.desk.SaveScheme(c.ctx, c.r.PathValue("scheme"), string(text))
	if faults, wrong := errors.AsType[scheme.Faults](err); wrong {
		return schemeProblem(faults)
	} else if err != nil {
		return err
	}
	return c.writeJSON(version)
}

// period allows the given parameters, and reads the month, year or run of months in the path.
func (c *call) period(parameters ...string) (revenue.Period, error) {
	if err := c.allow(append(parameters, "lang")...); err != nil {
		return revenue.Period{}, err
	}
	return reports.ParsePeriod(c.r.PathValue("month"))
}

func (c *call) postDraft() error {
	period, err := c.period("scheme")
	if err != nil {
		return err
	}
	return c.answer(c.desk.Draft(c.ctx, period, c.params.Get("scheme")))
}

func (c *call) postComparison() error {
	period, err := c.period("scheme", "other")
	if err != nil {
		return err
	}
	return c.answer(c.desk.Compare(c.ctx, period, c.params.Get("scheme"), c.params.Get("other")))
}

func (c *call) writeComparison(job *desk.Job) error {
	tables, err := c.desk.Comparison(c.ctx, job.ID)
	if err != nil {
		return err
	}
	return c.writeChosenTables(export.Format(cmp.Or(c.params.Get("format"), "json")), []string{"comparison", job.Subject}, tables)
}

func (c *call) postClosing() error {
	period, err := c.period("preview")
	if err != nil {
		return err
	}
	return c.answer(c.desk.Close(c.ctx, period, c.params.Get("preview")))
}

func (c *call) getClosing() error {
	if _, err := c.period(); err != nil {
		return err
	}
	return c.writeClosing(c.r.PathValue("month"))
}

// writeClosing says how far a period's closing has come.
func (c *call) writeClosing(period string) error {
	statement, err := c.reader.Statement(c.ctx, period)
	if err != nil {
		return err
	}
	body := struct {
		Status      revenue.Status  `json:"status"`
		Number      int             `json:"number,omitempty"`
		Preview     string          `json:"preview,omitempty"`
		Stale       bool            `json:"stale"`
		NeedsSecond bool            `json:"needs_second_person"`
		RequestedBy []string        `json:"requested_by"`
		Checklist   []revenue.Check `json:"checklist"`
	}{statement.Status, statement.Number, statement.Preview, false, c.desk.NeedsSecond(), []string{}, append([]revenue.Check{}, statement.Checklist...)}
	if statement.Status == revenue.StatusDraft {
		staleness, err := c.reader.Staleness(c.ctx, statement)
		if err != nil {
			return err
		}
		requesters, err := c.desk.Requesters(c.ctx, statement)
		if err != nil {
			return err
		}
		body.Stale, body.RequestedBy = staleness.Stale, append(body.RequestedBy, requesters...)
	}
	return c.writeJSON(body)
}
