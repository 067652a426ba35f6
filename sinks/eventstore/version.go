package eventstore

import (
	"encoding/binary"
	"math"

	"github.com/cespare/xxhash/v2"

	"kontrollwerk/schemas/model"
)

// A version has 32 bits for the judge's version, 8 for how complete the report is, and 24 for
// a hash of it. So of two reports of one event, the same one wins in any order of arrival.
const (
	judgeShift        = 32
	completenessShift = 24
)

func completenessOf(version uint64) uint8 { return uint8(version >> completenessShift) }

// report gathers the fields that an event's id leaves open.
type report struct {
	content []byte
	given   uint64
}

func (r report) text(s string) report {
	r.content = append(append(r.content, s...), 0)
	if s != "" {
		r.given++
	}
	return r
}

func (r report) number(n uint64, given bool) report {
	r.content = binary.AppendUvarint(r.content, n)
	if given {
		r.given++
	}
	return r
}

func (r report) sam(action model.Optional[model.SAMAction]) report {
	return r.number(uint64(action.Value.SAM)<<32|uint64(action.Value.Sequence), action.Set)
}

func (r report) product(p model.ProductID) report {
	return r.number(uint64(p.PV)<<32|uint64(p.Number), false)
}

func (r report) version() uint64 {
	return r.given<<completenessShift | xxhash.Sum64(r.content)>>(64-completenessShift)
}

func controlVersion(c *model.Control, j *model.Judgement) uint64 {
	var accepted uint64
	if c.Accepted.Value {
		accepted = 1
	}
	header := c.Header.Value
	r := report{content: make([]byte, 0, 256)}.
		text(string(c.Stop)).text(c.Line).text(c.Trip).product(c.Product).sam(c.TerminalSAM).
		number(math.Float64bits(c.Position.Value.Lat), c.Position.Set).number(math.Float64bits(c.Position.Value.Lon), false).
		number(uint64(c.Class), c.Class != 0).number(accepted, c.Accepted.Set).
		number(uint64(c.TransactionType.Value), c.TransactionType.Set).
		number(uint64(header.Sender)<<32|uint64(header.Sequence), c.Header.Set).number(uint64(header.Repeat), false).
		number(uint64(c.ApplicationCounter.Value), c.ApplicationCounter.Set).
		number(uint64(c.Place.Type)<<56|uint64(c.Place.Org)<<24|uint64(c.Place.Number), c.Place != model.CardPlace{}).
		number(uint64(len(c.Payload)), false).number(xxhash.Sum64String(c.Terminal), false)
	return min(uint64(j.MasterVersion)+uint64(j.DecoderVersion), math.MaxUint32)<<judgeShift | r.version()
}

func issuanceVersion(i *model.Issuance) uint64 {
	return report{content: make([]byte, 0, 128)}.
		product(i.Product).number(uint64(i.Seller), false).number(uint64(i.ValidUntil.Unix()), false).
		number(uint64(i.Price.Value), i.Price.Set).number(uint64(i.MonthlyPrice.Value), i.MonthlyPrice.Set).
		text(i.Postcode).number(uint64(i.Room), i.Room != 0).text(i.PriceLevel).text(i.EAVCode).sam(i.IssuingSAM).
		version()
}
