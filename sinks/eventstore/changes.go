package eventstore

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store/audit"
	"kontrollwerk/sinks/eventstore/internal/column"
)

// name is a file's name without its folder, or the topic.
func (s *Stream) name() string { return filepath.Base(s.Source) }

func (s *Stream) sha256() string {
	if s.File == nil {
		return ""
	}
	return s.File.SHA256
}

// registerFiles records each file before its first event is stored, so that one whose loading
// was killed can be undone too. A correcting file gets the next number.
func (s *Sink) registerFiles(ctx context.Context, spans []Span) error {
	var files []*Stream
	var entries []audit.Entry
	for _, span := range spans {
		file := span.Stream
		if file.File == nil || file.registered {
			continue
		}
		if files = append(files, file); !file.File.Correct {
			continue
		}
		if s.seen.corrections == math.MaxUint16 {
			return fmt.Errorf("%s: a store takes at most %d correcting files: give the events a higher revision", file.Source, math.MaxUint16)
		}
		s.seen.corrections++
		file.correction = s.seen.corrections
		entries = append(entries, audit.CommandLine().Did(audit.EventsCorrected, file.name(), "SHA-256 "+cmp.Or(file.sha256(), "unknown")))
	}
	if len(files) == 0 {
		return nil
	}
	if err := s.retry(ctx, func() error { return audit.Write(ctx, s.db, entries...) }); err != nil {
		return err
	}
	err := s.insert(ctx, column.NewTable("event_file_rows", []column.Column[*Stream]{
		column.UInt64("stream", func(f *Stream) uint64 { return f.ID }),
		column.Text("path", func(f *Stream) string { return f.Source }),
		column.Text("sha256", (*Stream).sha256),
		column.UInt16("correction", func(f *Stream) uint16 { return f.correction }),
		column.Millis("loaded_at", func(*Stream) time.Time { return s.now }),
	}).Fill(files))
	for _, file := range files {
		file.registered = err == nil
	}
	return err
}

// change is a row of event_changes, less its counts.
type change struct {
	stream       *Stream
	kind         string
	day, lastDay string
}

func dayOf(seconds int64) string {
	return time.Unix(seconds, 0).In(berlin.Location).Format(time.DateOnly)
}

// recordChanges says which events get other values, before they do.
func (s *Sink) recordChanges(ctx context.Context, records []*recordRow) error {
	changes, revised := map[change]uint64{}, map[*Stream]int{}
	for _, r := range records {
		if r.entry.Replaced {
			first, last := r.Time.Unix(), r.Time.Unix()
			for _, item := range r.Items {
				first, last = min(first, item.ValidFrom.Unix()), max(last, item.ValidUntil.Unix())
			}
			changes[change{r.entry.Stream, string(r.Kind), dayOf(first), dayOf(last)}]++
		}
	}
	for i := range s.deliveries {
		if d := &s.deliveries[i]; d.entry.Replaced {
			changes[change{d.entry.Stream, d.Kind.String(), dayOf(d.Start()), dayOf(d.event.End)}]++
			if d.entry.Stream.correction == 0 {
				revised[d.entry.Stream]++
			}
		}
	}
	if len(changes) == 0 {
		return nil
	}
	var entries []audit.Entry
	for stream, events := range revised {
		entries = append(entries, audit.CommandLine().Did(audit.EventsRevised, stream.name(), fmt.Sprintf("events replaced by a higher revision: %d", events)))
	}
	return s.retry(ctx, func() error {
		if err := audit.Write(ctx, s.db, entries...); err != nil {
			return err
		}
		return s.db.Insert(ctx, "event_change_rows", nil, func(batch driver.Batch) error {
			for c, events := range changes {
				action := "revise"
				if c.stream.correction > 0 {
					action = "correct"
				}
				err := batch.Append(s.now, action, c.stream.ID, c.stream.name(), c.stream.sha256(), c.kind, c.day, c.lastDay, events, uint64(0))
				if err != nil {
					return err
				}
			}
			return nil
		})
	})
}
