package vdv

import (
	"encoding/json"
	"fmt"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv/internal/wire"
)

const areaListMinSize = 3

// ListType (Typ-Definition) gives the variant of an [AreaList] and the width of its ids.
type ListType uint8

// The two types that NRW defines for itself.
const (
	listTypeL ListType = 0x31
	listTypeM ListType = 0x35
)

// Variant is the letter, "A" to "M", or empty for an unknown type.
func (t ListType) Variant() string {
	switch {
	case t >= 0x01 && t <= 0x2C:
		group := (t - 1) / 4
		return "ABCDEFGHIJK"[group : group+1]
	case t == listTypeL:
		return "L"
	case t == listTypeM:
		return "M"
	}
	return ""
}

// idSize is 3 for the first two types of a variant and 2 for the others.
func (t ListType) idSize() int { return 3 - int(t-1)%4/2 }

// maxIDs is how many ids fit into size bytes, leaving out a bit field.
func (t ListType) maxIDs(size int) int {
	switch t.Variant() {
	case "", "J":
		return 0
	case "K":
		return min(1, size/t.idSize())
	}
	return size / t.idSize()
}

// AreaList is tag DC or D9 (Liste Geltungsbereich): where a ticket is valid.
type AreaList struct {
	// Alternative marks tag D9, the area outside the normal case, such as at weekends.
	Alternative bool     `json:"alternative,omitempty"`
	Type        ListType `json:"type"`
	// Org is the organisation that defines the ids.
	Org Org `json:"org"`
	// IDs are in the order of the list, without zero padding. Roles says what they mean.
	IDs []uint32 `json:"ids,omitempty"`
	// Rest follows the ids: padding, the bit field of J and K, or all of an unknown type.
	Rest Bytes `json:"rest,omitempty"`
}

// AreaRoles are the ids of a list by meaning. Zero or empty means not given.
type AreaRoles struct {
	StartStop uint32 `json:"start_stop,omitempty"`
	// Rooms are room numbers (Raumnummern): one in A, B, E and F, up to four in L and M.
	Rooms []uint32 `json:"rooms,omitempty"`
	// From, To and Vias are tariff points that describe a route.
	From uint32   `json:"from,omitempty"`
	To   uint32   `json:"to,omitempty"`
	Vias []uint32 `json:"vias,omitempty"`
	// Points are the tariff points (zones, for instance) in which the ticket is valid.
	Points           []uint32 `json:"points,omitempty"`
	DestinationStops []uint32 `json:"destination_stops,omitempty"`
	BitField         Bytes    `json:"bit_field,omitempty"`
}

// Roles sorts the ids by what the variant says they are. The slices share l's memory.
func (l AreaList) Roles() (r AreaRoles) {
	ids, variant := idQueue(l.IDs), l.Type.Variant()
	switch variant {
	case "E", "F", "G", "H", "I", "K":
		r.StartStop = ids.next()
	}
	switch variant {
	case "A", "B", "E", "F":
		if room := ids; ids.next() != 0 {
			r.Rooms = room[:1:1]
		}
	}
	switch variant {
	case "A", "C", "E", "G":
		r.From, r.To = ids.next(), ids.next()
		r.Vias = ids.rest()
	case "B", "D", "F", "H":
		r.Points = ids.rest()
	case "I":
		r.DestinationStops = ids.rest()
	case "J", "K":
		r.BitField = l.Rest
	case "L":
		r.From, r.To = ids.next(), ids.next()
		r.Rooms = ids.rest()
	case "M":
		r.Rooms = ids.rest()
	}
	return r
}

type idQueue []uint32

func (q *idQueue) next() (id uint32) {
	if len(*q) > 0 {
		id, *q = (*q)[0], (*q)[1:]
	}
	return id
}

func (q *idQueue) rest() []uint32 {
	if len(*q) == 0 {
		return nil
	}
	return *q
}

// MarshalJSON adds the variant and the roles to the fields.
func (l AreaList) MarshalJSON() ([]byte, error) {
	type fields AreaList
	return json.Marshal(struct {
		Variant string `json:"variant,omitempty"`
		fields
		AreaRoles
	}{l.Type.Variant(), fields(l), l.Roles()})
}

func parseAreaList(value []byte, alternative bool) AreaList {
	c := cursor.New(value)
	l := AreaList{Alternative: alternative, Type: ListType(c.Uint8()), Org: readOrg(&c)}
	size := l.Type.idSize()
	count := min(l.Type.maxIDs(c.Len()), (wire.FillStart(c.Peek())+size-1)/size)
	if count > 0 {
		l.IDs = make([]uint32, count)
	}
	for i := range l.IDs {
		if size == 2 {
			l.IDs[i] = uint32(c.Uint16())
		} else {
			l.IDs[i] = c.Uint24()
		}
	}
	l.Rest = orNil(c.Rest())
	return l
}

func (l AreaList) tag() Tag {
	if l.Alternative {
		return TagAlternativeAreas
	}
	return TagAreas
}

func (l AreaList) write(w *wire.Writer) {
	if len(l.IDs) > l.Type.maxIDs(len(l.IDs)*l.Type.idSize()) {
		w.Fail(fmt.Errorf("a list of type %02X cannot hold %d ids", uint8(l.Type), len(l.IDs)))
	}
	w.Uint8(uint8(l.Type))
	w.Uint16(uint16(l.Org))
	for _, id := range l.IDs {
		w.Uint(id, l.Type.idSize())
	}
	w.Bytes(l.Rest)
}
