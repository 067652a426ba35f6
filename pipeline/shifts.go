package pipeline

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"kontrollwerk/internal/store"
	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/pipeline/internal/husst"
	"kontrollwerk/sinks/eventstore"
)

// innerMark is in the name of a message's own stream, TOPIC#OFFSET. No topic's name can hold it.
const innerMark = "#"

// openFile recognises a file's format, and gives HUSST result data the local numbers.
func (p *Pipeline) openFile(ctx context.Context, files Files, name string, content io.Reader) (file eventformat.File, err error) {
	var shifts *eventformat.Shifts
	if whole, ok := content.(*io.SectionReader); ok {
		shifts = eventformat.OpenArchive(whole, files.Table)
	}
	if shifts == nil {
		if files.Progress != nil {
			content = io.TeeReader(content, files.Progress)
		}
		file, err = eventformat.OpenFile(name, content, files.Table)
		if shifts, _ = file.(*eventformat.Shifts); shifts == nil {
			return file, err
		}
	}
	shifts.Numbers, err = p.localNumbers(ctx)
	return shifts, err
}

// localNumbers are read again only when the master data has changed. A preview has none.
func (p *Pipeline) localNumbers(ctx context.Context) (numbers *husst.Numbers, err error) {
	if p.db == nil {
		return nil, nil
	}
	err = store.Retry(ctx, p.log, func() error {
		numbers, err = p.numbers.Load().Refreshed(ctx, p.db)
		return err
	})
	p.numbers.Store(numbers)
	return numbers, err
}

// unpackShifts adds what each Kafka message with HUSST result data holds to the batch, as a
// stream of its own. A position has one outcome, and such a message has many.
func (p *Pipeline) unpackShifts(ctx context.Context, b *batch) (err error) {
	var numbers *husst.Numbers
	for i := range len(b.Entries) {
		message, outer := b.messages[i], b.Entries[i].Stream
		if message.Problem != nil || !eventformat.IsHUSST(message.Value) {
			continue
		}
		if numbers == nil {
			if numbers, err = p.localNumbers(ctx); err != nil {
				return err
			}
		}
		inner := p.parser.Unpack(outer.Source, message, numbers)
		if len(inner) == 0 {
			continue
		}
		stream := eventstore.NewStream(fmt.Sprint(outer.Source, innerMark, message.Position), outer.Partition, fmt.Sprint("message ", outer.ID, message.Position))
		b.Spans = append(b.Spans, eventstore.Span{Stream: stream, First: firstPosition, Next: firstPosition + uint64(len(inner))})
		for n := range inner {
			b.addMessage(stream, &inner[n])
		}
	}
	return nil
}

func isInner(stream *eventstore.Stream) bool { return strings.Contains(stream.Source, innerMark) }

// partitionSpans leaves out the streams within messages, of which Kafka knows nothing.
func partitionSpans(spans []eventstore.Span) []eventstore.Span {
	return slices.DeleteFunc(slices.Clone(spans), func(span eventstore.Span) bool { return isInner(span.Stream) })
}

func (p *Pipeline) logShifts(source string, shifts *eventformat.Shifts) {
	for _, remark := range []struct {
		shifts int
		text   string
	}{
		{shifts.NotLive, "shifts of a Betriebsart other than Echtbetrieb, such as test and training, count for nothing: see the view husst_shifts"},
		{shifts.WithGaps, "shifts lack records: see the view husst_gaps"},
		{shifts.WithUnmapped, "shifts have local numbers that are stored as written: see the view husst_unmapped"},
	} {
		if remark.shifts > 0 {
			p.log.Warn().Str("source", source).Int("shifts", remark.shifts).Msg(remark.text)
		}
	}
	if others := shifts.OtherFiles; len(others) > 0 {
		p.log.Warn().Str("source", source).Int("count", len(others)).Strs("files", others[:min(len(others), 10)]).Msg("passed over files that hold no HUSST result data")
	}
}
