package eventrow

import (
	"cmp"
	"math"

	"github.com/ClickHouse/ch-go/proto"

	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/eventstore/internal/column"
)

// Rank is what the senders say about a report: 48 bits of revision, and below them the number
// of the correction that brought it, or 0.
type Rank uint64

const correctionBits = 16

func rankOf(revision uint64, correction uint16) Rank {
	return Rank(min(revision, model.MaxRevision)<<correctionBits | uint64(correction))
}

// Correction is the number of the `ingest file --correct` that brought the report, or 0.
func (r Rank) Correction() uint16 { return uint16(r) }

func (r Rank) revision() uint64 { return uint64(r >> correctionBits) }

// Version decides which of an event's rows ClickHouse keeps. Its parts count in this order.
type Version struct {
	Rank     Rank
	Judge    uint32 // master-data version plus decoder version
	Fullness Fullness
}

// versionSQL selects the parts of a stored version.
const versionSQL = "toUInt64(bitShiftRight(version, 64)), toUInt32(bitShiftRight(version, 32)), toUInt32(version)"

func (v Version) packed() proto.UInt128 {
	return proto.UInt128{High: uint64(v.Rank), Low: uint64(v.Judge)<<32 | uint64(v.Fullness)}
}

// Above reports whether ClickHouse keeps a row of version v in place of one of the other.
func (v Version) Above(other Version) bool {
	return cmp.Or(cmp.Compare(v.Rank, other.Rank), cmp.Compare(v.Judge, other.Judge), cmp.Compare(v.Fullness, other.Fullness)) > 0
}

func judgeVersion(j *model.Judgement) uint32 {
	return uint32(min(uint64(j.MasterVersion)+uint64(j.DecoderVersion), math.MaxUint32))
}

// ReleasedReport is the Report of the rows and receipts that the first release wrote.
const ReleasedReport = 0

// Standing is all that decides between two reports of one event.
type Standing struct {
	Version Version
	// Report tells the event's reports apart: a hash of the essential values, the revision and
	// the correction. Receipts name it, so an undo knows who brought what.
	Report   uint32
	Revision uint64 // as reported; a correction's rank may hold a higher one
}

// Meet prepares a report for its comparison with the best one so far.
func (s *Standing) Meet(best Standing) {
	switch correction := s.Version.Rank.Correction(); {
	case best.Report == ReleasedReport && s.Version.Rank == best.Version.Rank && s.Version.Fullness == best.Version.Fullness:
		s.Report = ReleasedReport
	case correction == 0:
	case correction != best.Version.Rank.Correction():
		// A correction replaces any stored revision, and yields only to a higher one.
		s.Version.Rank = rankOf(max(s.Revision, best.Version.Rank.revision()), correction)
	case s.Revision >= best.Revision:
		// The correcting file has the event twice, and its own revisions decide.
		s.Version.Rank = rankOf(max(s.Revision, best.Version.Rank.revision()+min(s.Revision-best.Revision, 1)), correction)
	}
}

// Beats reports whether s should be the event's row in place of other.
func (s Standing) Beats(other Standing) bool {
	a, b := s.Version, other.Version
	switch {
	case a.Rank != b.Rank:
		return a.Rank > b.Rank
	case a.Judge > b.Judge && s.Report == other.Report:
		return a.Fullness.Given() >= b.Fullness.Given()
	case a.Judge < b.Judge && s.Report == other.Report:
		return a.Fullness.Given() > b.Fullness.Given()
	}
	return a.Fullness > b.Fullness
}

// ConflictsWith reports whether the two differ, with no revision or correction to decide.
func (s Standing) ConflictsWith(other Standing) bool {
	return s.Report != other.Report && s.Version.Rank == other.Version.Rank
}

func reportOf(values uint64, rank Rank) uint32 {
	return max(uint32(column.Mix(values+column.Mix(uint64(rank)))), ReleasedReport+1)
}

var essentialControlFields, essentialIssuanceFields = ControlFields.Essential(), IssuanceFields.Essential()

func controlValues(c *model.Control, hasPayload bool) uint64 {
	sum, _ := essentialControlFields.Digest(c)
	if hasPayload { // the barcode names the product
		return sum
	}
	return sum + productBits(c.Product)
}

func issuanceValues(i *model.Issuance) uint64 {
	sum, _ := essentialIssuanceFields.Digest(i)
	return sum + productBits(i.Product)
}

func productBits(p model.ProductID) uint64 { return uint64(p.PV)<<32 | uint64(p.Number) }
