package eventstore

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"kontrollwerk/schemas/model"
)

// Stream is a sequence of messages whose positions never change: a Kafka partition or a file.
type Stream struct {
	ID        uint64
	Source    string // the topic, or the file's path
	Partition uint32
	File      *File // set for a file, which `ingest undo` can then withdraw

	registered bool
	correction uint16 // the number of a correcting file, once it is registered
}

// File describes an event file.
type File struct {
	SHA256 string // of its content, in hex; empty for a pipe
	// Correct makes its events replace the stored ones, whatever their revision.
	Correct bool
	// IsSheet means that one of several tables is read, whose rows share their positions.
	IsSheet bool
}

// NewStream names a stream. identity tells it from others of the same source and partition.
func NewStream(source string, partition uint32, identity string) *Stream {
	sum := sha256.Sum256(fmt.Appendf(nil, "%d %s", partition, identity))
	return &Stream{ID: binary.BigEndian.Uint64(sum[:]), Source: source, Partition: partition}
}

// Outcome is what became of a message.
type Outcome int8

// The outcomes, numbered as they are stored.
const (
	Stored    Outcome = 1
	Duplicate Outcome = 2
	Rejected  Outcome = 3
)

const outcomeType = "Enum8('stored' = 1, 'duplicate' = 2, 'rejected' = 3)"

// Original gives the bytes of a message, which are only asked for around rejects.
type Original interface{ Standalone() []byte }

// Entry is one delivered message, and either its event or why it has none.
type Entry struct {
	Stream   *Stream
	Position uint64
	Original Original

	Event     model.Event
	Judgement model.Judgement // of a control

	RejectCode, RejectReason string

	// Outcome is set by Write. An event that was there before is a Duplicate, whoever stored it.
	Outcome Outcome
	// Outdated is set by Write if the event has a report that says more than the stored row,
	// but lost to it for being judged with older master data. Judge and write it again.
	Outdated bool
	// Replaced is set by Write for a Duplicate whose revision or correction changed the event.
	Replaced bool
	// Conflict is set by Write for a Duplicate that differs from the event, with no revision or
	// correction to decide. The view `conflicts` shows which of the two was kept.
	Conflict bool

	// The receipt's view: the delivery that first stored an event stays Stored when it comes
	// again, and one that was ever rejected points to its reject.
	receiptOutcome Outcome
	receiptID      model.EventID
	receiptReport  uint32
}

func (e *Entry) isReject() bool { return e.RejectCode != "" }

func (e *Entry) origin() uint64 { return e.Stream.ID + e.Position }

// addEarlier keeps what an earlier write of the same entry did.
func (e *Entry) addEarlier(earlier *Entry) {
	if earlier.Outcome == Stored {
		e.Outcome = Stored
	}
	isDuplicate := e.Outcome == Duplicate
	e.Replaced, e.Conflict = isDuplicate && (e.Replaced || earlier.Replaced), isDuplicate && (e.Conflict || earlier.Conflict)
}

// Span says that a stream was read from First to before Next. Lost of those offsets were gone.
type Span struct {
	Stream      *Stream
	First, Next uint64
	Lost        uint64
}

// Batch is what is written together. A stream has at most one span, which gets a receipt.
type Batch struct {
	Entries []Entry
	Spans   []Span
}
