// Package feed is what a source hands to the batch loop.
package feed

import (
	"context"

	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/sinks/eventstore"
)

const (
	maxChunkMessages = 1024
	blockSize        = 128 << 10
	maxChunkBytes    = 1 << 20
)

// Chunk is all messages of a span of one stream. They own their bytes.
type Chunk struct {
	eventstore.Span
	Messages []eventformat.Message
	Bytes    int
}

// Cutter gathers one stream's messages into chunks whose spans follow each other without a gap.
type Cutter struct {
	out   chan<- Chunk
	chunk Chunk
	block []byte
}

// NewCutter starts at the position first.
func NewCutter(out chan<- Chunk, stream *eventstore.Stream, first uint64) *Cutter {
	return &Cutter{out: out, chunk: Chunk{Span: eventstore.Span{Stream: stream, First: first, Next: first}}}
}

// Next is the position after all that was added or passed.
func (c *Cutter) Next() uint64 { return c.chunk.Next }

// Buffer is room for one message's bytes. Many share an allocation.
func (c *Cutter) Buffer(size int) []byte {
	if size > len(c.block) {
		c.block = make([]byte, max(size, blockSize))
	}
	buffer := c.block[:size:size]
	c.block = c.block[size:]
	return buffer
}

// Add takes a message, and waits while the loop is busy.
func (c *Cutter) Add(ctx context.Context, message eventformat.Message) error {
	if c.chunk.Messages == nil {
		c.chunk.Messages = make([]eventformat.Message, 0, maxChunkMessages/4)
	}
	c.chunk.Messages = append(c.chunk.Messages, message)
	c.chunk.Bytes += message.StandaloneSize()
	c.chunk.Next = message.Position + 1
	if len(c.chunk.Messages) < maxChunkMessages && c.chunk.Bytes < maxChunkBytes {
		return nil
	}
	return c.Flush(ctx)
}

// Pass moves on to next over positions that hold no message.
func (c *Cutter) Pass(next uint64) { c.chunk.Next = max(c.chunk.Next, next) }

// Lose moves on to next over positions that are gone.
func (c *Cutter) Lose(next uint64) {
	c.chunk.Lost += next - c.chunk.Next
	c.chunk.Next = next
}

// Flush hands over what has been gathered.
func (c *Cutter) Flush(ctx context.Context) error {
	if c.chunk.Next == c.chunk.First {
		return nil
	}
	select {
	case c.out <- c.chunk:
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	c.chunk = Chunk{Span: eventstore.Span{Stream: c.chunk.Stream, First: c.chunk.Next, Next: c.chunk.Next}}
	return nil
}
