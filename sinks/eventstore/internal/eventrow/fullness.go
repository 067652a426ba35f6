package eventrow

import (
	"encoding/binary"
	"math"

	"github.com/cespare/xxhash/v2"

	"kontrollwerk/schemas/model"
)

// Fullness decides between two reports of one rank, so that the same one wins in any order of
// arrival. Its top 8 bits count the values that are given, and the other 24 are a hash of them.
type Fullness uint32

const hashBits = 24

// Given is the number of values in the report.
func (f Fullness) Given() uint8 { return uint8(f >> hashBits) }

// Stored rows carry the fullness of the first release, so its columns are hashed as they were
// then. Columns that came later join in by their declaration: add nothing to this file.
var (
	laterControlFields = ControlFields.Essential().Without("type", "operator", "stop", "line", "trip", "lat", "lon", "class", "accepted",
		"transaction_type", "counter", "application_counter", "sam", "sam_sequence", "place_type", "place_number", "place_org")
	laterIssuanceFields = IssuanceFields.Essential().Without("ticket", "seller", "valid_from", "valid_until", "price_cents",
		"monthly_price_cents", "postcode", "room", "price_level", "eav_code", "issuing_sam", "issuing_sam_sequence")
)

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
	return r.number(productBits(p), false)
}

func (r report) with(laterSum uint64, laterGiven int) Fullness {
	return Fullness((r.given+uint64(laterGiven))<<hashBits | (xxhash.Sum64(r.content)+laterSum)>>(64-hashBits))
}

func controlFullness(c *model.Control) Fullness {
	var accepted uint64
	if c.Accepted.Value {
		accepted = 1
	}
	header := c.Header.Value
	return report{content: make([]byte, 0, 256)}.
		text(string(c.Stop)).text(c.Line).text(c.Trip).product(c.Product).sam(c.TerminalSAM).
		number(math.Float64bits(c.Position.Value.Lat), c.Position.Set).number(math.Float64bits(c.Position.Value.Lon), false).
		number(uint64(c.Class), c.Class != 0).number(accepted, c.Accepted.Set).
		number(uint64(c.TransactionType.Value), c.TransactionType.Set).
		number(uint64(header.Sender)<<32|uint64(header.Sequence), c.Header.Set).number(uint64(header.Repeat), false).
		number(uint64(c.ApplicationCounter.Value), c.ApplicationCounter.Set).
		number(uint64(c.Place.Type)<<56|uint64(c.Place.Org)<<24|uint64(c.Place.Number), c.Place != model.CardPlace{}).
		number(uint64(len(c.Payload)), false).number(xxhash.Sum64String(c.Terminal), false).
		with(laterControlFields.Digest(c))
}

func issuanceFullness(i *model.Issuance) Fullness {
	return report{content: make([]byte, 0, 128)}.
		product(i.Product).number(uint64(i.Seller), false).number(uint64(i.ValidUntil.Unix()), false).
		number(uint64(i.Price.Value), i.Price.Set).number(uint64(i.MonthlyPrice.Value), i.MonthlyPrice.Set).
		text(i.Postcode).number(uint64(i.Room), i.Room != 0).text(i.PriceLevel).text(i.EAVCode).sam(i.IssuingSAM).
		with(laterIssuanceFields.Digest(i))
}
