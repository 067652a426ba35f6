package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/schemas/model"
)

// Preview writes how the first messages of each file are understood, as JSON Lines: the event in
// our envelope, or why it would be rejected. It needs no store.
func Preview(ctx context.Context, settings Settings, files Files, count int, out io.Writer, log zerolog.Logger) (failures error) {
	parser, err := eventformat.NewParser(settings.Formats)
	if err != nil {
		return err
	}
	p := &Pipeline{parser: parser, log: log, rejectLog: log}
	for _, path := range files.Paths {
		if err := p.previewPath(ctx, files, path, count, out); err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", path, err))
		}
	}
	return failures
}

func (p *Pipeline) previewPath(ctx context.Context, files Files, path string, count int, out io.Writer) error {
	content := files.Stdin
	if path != StandardInput {
		onDisk, err := os.Open(path)
		if err != nil {
			return errors.Unwrap(err) // without the path
		}
		defer onDisk.Close()
		content = onDisk
		if info, err := onDisk.Stat(); err == nil && info.Mode().IsRegular() {
			content = io.NewSectionReader(onDisk, 0, info.Size())
		}
	}
	file, err := p.openFile(ctx, files, path, content)
	if err != nil {
		return err
	}
	if closer, ok := file.(io.Closer); ok {
		defer closer.Close()
	}
	defer p.logLeftOut(path, file)
	for range count {
		message, err := file.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if err := errors.Join(p.previewMessage(ctx, path, &message, out), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

type previewLine struct {
	At       string          `json:"at"`
	Rejected string          `json:"rejected,omitempty"`
	Event    json.RawMessage `json:"event,omitempty"`
	Record   *recordPreview  `json:"shift_record,omitempty"`
	ID       string          `json:"id,omitempty"`
	Unread   []string        `json:"unread_fields,omitempty"`
}

func (p *Pipeline) previewMessage(ctx context.Context, path string, message *eventformat.Message, out io.Writer) error {
	var event model.Event
	line := previewLine{At: fmt.Sprintf("%s:%d", path, message.Position)}
	switch problem, err := p.parser.Parse(ctx, path, message, &event); {
	case err != nil:
		return err
	case problem != nil:
		line.Rejected = problem.Reason
	case event.Record != nil:
		line.Record, line.ID = previewRecord(event.Record), event.ID().String()
	default:
		line.Event, line.ID, line.Unread = eventformat.AppendJSON(nil, &event, nil), event.ID().String(), event.Report().UnreadFields
		p.warnAbout(path, message)
	}
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(line)
}

// recordPreview is the part of a shift's record that its kind fills.
type recordPreview struct {
	Kind       model.RecordKind   `json:"kind"`
	Time       time.Time          `json:"time"`
	Operator   model.OrgID        `json:"operator"`
	Terminal   string             `json:"terminal"`
	Line       string             `json:"line,omitempty"`
	Stop       model.StopID       `json:"stop,omitempty"`
	Items      []model.SoldItem   `json:"items,omitempty"`
	Count      model.StopCount    `json:"count,omitzero"`
	Inspection model.Inspection   `json:"inspection,omitzero"`
	Summary    model.ShiftSummary `json:"shift,omitzero"`
	IsEvasion  bool               `json:"evasion,omitempty"`
}

func previewRecord(r *model.ShiftRecord) *recordPreview {
	return &recordPreview{r.Kind, r.Time, r.Operator, r.Terminal, r.Line, r.Stop, r.Items, r.Count, r.Inspection, r.Summary, r.Penalty.IsEvasion}
}
