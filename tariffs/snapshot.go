package tariffs

import (
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs/internal/masterdata"
)

// Snapshot is the master data of one version. It never changes and is safe for concurrent use;
// the slices that it returns are read-only. The zero value has only the built-in facts.
type Snapshot struct{ imported masterdata.Snapshot }

// Version rises with each import that changed something.
func (s *Snapshot) Version() uint32 { return s.imported.Version }

// Keyring is the same pointer in later snapshots until keys or revocations change.
func (s *Snapshot) Keyring() *decode.Keyring { return s.imported.Keyring() }

// Product is an entry of a PV's product list.
type Product struct {
	Name       string
	Supplement bool // no ticket by itself
	// SoundsLikeSupplement is a guess from the name, which must never fail a ticket.
	SoundsLikeSupplement bool
}

// Product finds a product in the imported lists, and otherwise among the built-in ones. A test
// PV has the products of its live one.
func (s *Snapshot) Product(id model.ProductID, at time.Time) (product Product, known bool) {
	id.PV = LiveOrg(id.PV)
	if listed, ok := s.imported.Product(id, at); ok {
		return Product(listed), true
	}
	product.Name, known = BuiltinProduct(id)
	return product, known
}

// Price is the imported price for the price level, or else the imported one without a level,
// or else the built-in one.
func (s *Snapshot) Price(id model.ProductID, level string, at time.Time) (price model.Cents, known bool) {
	if price, known = s.imported.Price(id, level, at); known {
		return price, true
	}
	return BuiltinPrice(id, at)
}

// Room is what a room number (Raumnummer) stands for.
type Room struct {
	Zones      []uint32 // in the file's order; a VRR Tarifgebiet is not expanded to its Waben
	Name       string
	PriceLevel string
}

// Room finds a PV's room number.
func (s *Snapshot) Room(pv model.OrgID, number model.RoomNumber, at time.Time) (room Room, known bool) {
	listed, known := s.imported.Room(pv, number, at)
	return Room(listed), known
}

// CheckBlocklists fails if a list named any of a ticket's identities at that time, and says
// since when. It passes only if a list of their scheme is as old as that time.
func (s *Snapshot) CheckBlocklists(identities []model.TicketID, at time.Time) (check Check, since time.Time) {
	check = unchecked(model.NoteNoBlocklist)
	for _, ticket := range identities {
		if !s.imported.HasBlocklist(ticket, at) {
			continue
		}
		if block, blocked := s.imported.Blocked(ticket, at); blocked {
			if check = failed(model.ReasonBlocked); since.IsZero() || block.Since.Before(since) {
				since = block.Since
			}
		} else if check.Result == model.Unchecked {
			check = passed
		}
	}
	return check, since
}

// Check is a check's result, with the reason for a failure or a note.
type Check struct {
	Result model.Result
	Reason model.Reason
}

var passed = Check{Result: model.Passed}

func failed(reason model.Reason) Check  { return Check{model.Failed, reason} }
func unchecked(note model.Reason) Check { return Check{model.Unchecked, note} }
