package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strconv"
	"strings"

	"kontrollwerk/decode"
	"kontrollwerk/internal/app/inspect"
	"kontrollwerk/internal/web/problem"
)

type inspectorForm struct{ Payload, JSON string }

func (c *call) inspect(content []byte) (report inspect.Report, err error) {
	if len(bytes.TrimSpace(content)) == 0 {
		return report, problem.BadRequest("no_barcode")
	}
	err = c.withHeavySlot(func() (err error) {
		report, err = c.reader.Inspect(c.ctx, "", bytes.NewReader(content))
		return err
	})
	return report, err
}

func (c *call) postInspect() error {
	if err := c.allow(); err != nil {
		return err
	}
	content, err := io.ReadAll(c.r.Body)
	if err != nil {
		return bodyProblem(err, "bad_form")
	}
	report, err := c.inspect(content)
	if err != nil {
		return err
	}
	return c.writeJSON(report)
}

func (c *call) inspectorPage() error {
	p := c.newPage("inspector")
	p.Inspector = &inspectorForm{}
	return c.show(p)
}

func (c *call) inspectFromPage() error {
	fields, err := readUpload(c.r)
	if err != nil {
		return err
	}
	p, content := c.newPage("inspector"), fields["file"].content
	p.Inspector = &inspectorForm{}
	if len(content) == 0 {
		content, p.Inspector.Payload = fields["payload"].content, string(fields["payload"].content)
	}
	report, err := c.inspect(content)
	if known, ok := errors.AsType[*problem.Error](err); ok {
		p.Notices = []notice{{"warning", c.explain(known)}}
		return c.show(p)
	} else if err != nil {
		return err
	}
	text, err := json.MarshalIndent(report, "", "  ")
	if err != nil {
		return err
	}
	p.Notices, p.Inspector.JSON = c.inspectionNotices(report), string(text)
	if report.Ticket.Format != "" {
		p.Cards = c.inspectionCards(report)
	}
	return c.show(p)
}

func (c *call) inspectionNotices(report inspect.Report) (notices []notice) {
	t := report.Ticket
	switch meaning := c.text.T("inspector.signature_" + string(t.Signature)); {
	case t.Format == "":
	case t.Verified():
		notices = append(notices, notice{"success", meaning})
	case t.Signature == decode.SignatureValid:
		notices = append(notices, notice{"error", c.text.T("inspector.device_failed")})
	case t.Signature == decode.SignatureUnknownKey || t.Signature == decode.SignatureUnchecked:
		notices = append(notices, notice{"warning", meaning})
	default:
		notices = append(notices, notice{"error", meaning})
	}
	if t.Specimen || t.TestPKI {
		notices = append(notices, notice{"warning", c.text.T("inspector.specimen")})
	}
	if report.Err != nil {
		notices = append(notices, notice{"error", c.text.T("inspector.unreadable", c.text.Message(report.Err.Error()))})
	}
	return notices
}

// inspectionCodes names the code set of the fields whose value begins with a code.
var inspectionCodes = map[string]string{"Format": "barcode_format", "Level 2": "signature", "Document": "document"}

func (c *call) inspectionValue(field inspect.Field) string {
	code, _, _ := strings.Cut(field.Value, ", ")
	if name := c.text.Or(inspectionCodes[field.Label]+"."+code, ""); name != "" {
		return name + c.text.Message(field.Value[len(code):])
	}
	return c.text.Message(field.Value)
}

func (c *call) inspectionCards(report inspect.Report) (cards []*card) {
	for i, section := range report.Sections() {
		box := &card{ID: "section-" + strconv.Itoa(i), Span: 6, Title: c.text.Message(section.Title), Drawing: section.Drawing}
		if i == 0 {
			box.Title = c.text.T("inspector.barcode")
		}
		if box.Drawing != "" {
			box.Span = 12
		}
		for _, field := range section.Fields {
			value := cell{Text: c.inspectionValue(field)}
			if field.Label == "Signature" {
				value.Text = c.text.Code("signature", string(report.Ticket.Signature))
			}
			box.Facts = append(box.Facts, fact{c.text.Code("field", field.Label), value})
		}
		cards = append(cards, box)
	}
	return cards
}
