package pipeline

import (
	"slices"
	"time"

	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/pipeline/internal/feed"
	"kontrollwerk/sinks/eventstore"
)

// maxBatchBytes ends a batch of large messages early.
const maxBatchBytes = 16 << 20

// batch has a message for each entry. It is reused.
type batch struct {
	eventstore.Batch
	messages []*eventformat.Message
	bytes    int
}

func (b *batch) reset() {
	clear(b.Entries)
	clear(b.messages)
	b.Entries, b.Spans, b.messages, b.bytes = b.Entries[:0], b.Spans[:0], b.messages[:0], 0
}

func (b *batch) addMessage(stream *eventstore.Stream, message *eventformat.Message) {
	b.Entries = slices.Grow(b.Entries, 1)[:len(b.Entries)+1] // zeroed by reset
	entry := &b.Entries[len(b.Entries)-1]
	entry.Stream, entry.Position, entry.Original = stream, message.Position, message
	b.messages = append(b.messages, message)
}

// addChunk takes up to limit messages of the chunk, and leaves the rest in it. It takes none
// if the batch has another span of that stream, as when a file is named twice.
func (b *batch) addChunk(chunk *feed.Chunk, limit int) (whole bool) {
	at := slices.IndexFunc(b.Spans, func(s eventstore.Span) bool { return s.Stream.ID == chunk.Stream.ID })
	if at < 0 {
		at, b.Spans = len(b.Spans), append(b.Spans, eventstore.Span{Stream: chunk.Stream, First: chunk.First, Next: chunk.First})
	}
	span := &b.Spans[at]
	if span.Next != chunk.First {
		return false
	}
	taken := min(limit, len(chunk.Messages))
	if size := len(b.Entries); size+taken > cap(b.Entries) { // entries are large, so grow seldom
		b.Entries = slices.Grow(b.Entries, min(limit, 8*(size+taken)))
	}
	for i := range taken {
		b.addMessage(chunk.Stream, &chunk.Messages[i])
	}
	b.bytes += chunk.Bytes
	span.Next, span.Lost = chunk.Next, span.Lost+chunk.Lost
	if chunk.Messages = chunk.Messages[taken:]; len(chunk.Messages) == 0 {
		return true
	}
	span.Next = chunk.Messages[0].Position
	chunk.First, chunk.Lost = span.Next, 0
	return false
}

// intake fills batches from a source's chunks.
type intake struct {
	chunks    <-chan feed.Chunk
	stopped   <-chan struct{}
	settings  Settings
	rest      *feed.Chunk // what did not fit into the last batch
	exhausted bool
}

// fill returns when the batch is full or has waited long enough. It leaves the batch without
// a span only at the end.
func (in *intake) fill(b *batch) {
	b.reset()
	var due <-chan time.Time
	for len(b.Entries) < in.settings.BatchSize && b.bytes < maxBatchBytes {
		if in.rest == nil {
			if in.rest = in.receive(due); in.rest == nil {
				return
			}
		}
		if !b.addChunk(in.rest, in.settings.BatchSize-len(b.Entries)) {
			return
		}
		if in.rest = nil; due == nil {
			due = time.After(in.settings.FlushInterval)
		}
	}
}

func (in *intake) receive(due <-chan time.Time) *feed.Chunk {
	select {
	case chunk, more := <-in.chunks:
		if more {
			return &chunk
		}
		in.exhausted = true
	case <-due:
	case <-in.stopped:
	}
	return nil
}
