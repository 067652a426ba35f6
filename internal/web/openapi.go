package web

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"net/http"
	"strings"
	"sync"
	"text/template"

	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/reports"
	"kontrollwerk/sinks/export"
)

// The lists in the description are filled in from the reports, so the two cannot part.
//
//go:embed openapi.json.tmpl
var descriptionTemplate string

//go:embed openapi_month_end.json.tmpl
var monthEndTemplate string

var schemaOfKind = map[reports.Kind]string{
	reports.Text:        `{"type": "string", "nullable": true}`,
	reports.ProductName: `{"type": "string", "nullable": true}`,
	reports.Codes:       `{"type": "array", "items": {"type": "string"}}`,
	reports.Object:      `{"type": "object", "additionalProperties": {"type": "string"}}`,
	reports.Flag:        `{"type": "boolean", "nullable": true}`,
	reports.Degrees:     `{"type": "number", "nullable": true, "description": "WGS84 degrees"}`,
	reports.Count:       `{"type": "integer", "format": "int64", "nullable": true}`,
	reports.ID:          `{"type": "integer", "format": "int64", "nullable": true}`,
	reports.Money:       `{"type": "integer", "format": "int64", "nullable": true, "description": "Euro cents"}`,
	reports.Fraction:    `{"type": "number", "nullable": true, "description": "A fraction of one"}`,
	reports.Day:         `{"type": "string", "format": "date", "nullable": true}`,
	reports.Time:        `{"type": "string", "format": "date-time", "nullable": true}`,
}

var description = sync.OnceValues(func() ([]byte, error) {
	parsed, err := template.New("openapi").Delims("<<", ">>").Funcs(template.FuncMap{
		"schema":   func(kind reports.Kind) string { return schemaOfKind[kind] },
		"roles":    rolesWith,
		"contains": strings.Contains,
		"choices":  func(name string) string { return `["` + strings.Join(reports.Choices[name], `", "`) + `"]` },
		"lists":    func() []*reports.Report { return reports.Lists },
		"finding":  func() *reports.Report { return reports.Finding },
		"groups":   func() []reports.Column { return reports.Dimensions },
		"xlsx":     export.XLSX.ContentType,
	}).Parse(descriptionTemplate + monthEndTemplate)
	if err != nil {
		return nil, err
	}
	var text, indented bytes.Buffer
	limits := map[string]int{"page": reports.MaxPage, "default": reports.DefaultPage, "export": reports.MaxExport, "days": reports.MaxDays, "note": reports.MaxNote}
	if err := parsed.Execute(&text, limits); err != nil {
		return nil, err
	}
	err = json.Indent(&indented, text.Bytes(), "", "  ")
	return indented.Bytes(), err
})

func rolesWith(right access.Right) string {
	var names []string
	for _, role := range access.Roles {
		if role.May(right) {
			names = append(names, string(role))
		}
	}
	return strings.Join(names, ", ")
}

func (c *call) serveDescription() error {
	text, err := description()
	if err != nil {
		return err
	}
	return c.send(http.StatusOK, "application/json", text)
}
