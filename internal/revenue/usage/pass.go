package usage

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"math/bits"
	"slices"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/store"
)

var (
	//go:embed controls.sql
	controlsSQL string
	//go:embed identities.sql
	identitiesSQL string
)

// part is which controls a pass reads.
type part string

const (
	allControls   part = "all"
	uicRecords    part = "uic_records"
	otherControls part = "others"
)

// A gathered control has the number of its kind above the 35 bits of millis_and_grade.
const kindShift = 35

// A control's check has the bits of ride_check, and above them the hash of its stop.
const (
	doorBit   = 6
	stopShift = 8
)

type kind struct {
	line *line
	ticketKind
}

// kindNumbers finds a kind by its id, which is a hash already. With rooms there are so many
// that a map would take a tenth of the settlement.
type kindNumbers []kindSlot

type kindSlot struct {
	id     uint64
	number uint32
	taken  bool
}

func newKindNumbers(kinds int) kindNumbers { return make(kindNumbers, 2<<bits.Len(uint(kinds))) }

// slot is the id's own, or else a free one for it.
func (k kindNumbers) slot(id uint64) *kindSlot {
	for at := id; ; at++ {
		if slot := &k[at&uint64(len(k)-1)]; slot.id == id || !slot.taken {
			return slot
		}
	}
}

// pass is one reading of the month, a ticket at a time.
type pass struct {
	*Controls
	kindNumbers kindNumbers
	kinds       []kind
	part        part
	identities  bool // also read the tickets' other identities
	stops       bool // also read the stops

	controls, others byTicket
}

// visitor gets a ticket's identities, its own first, and its controls. It may keep neither.
type visitor func([]TicketHash, []control)

// read goes through the tickets a share at a time, which bounds the memory.
func (p *pass) read(ctx context.Context, shares []derive.Share, visit visitor) error {
	for _, share := range shares {
		params := p.params()
		params["part"], params["identities"], params["stops"] = store.Text(p.part), store.Bool(p.identities), store.Bool(p.stops)
		maps.Copy(params, share.Params())
		p.controls.reset(share.Low, share.High)
		p.others.reset(share.Low, share.High)
		if err := p.gather(store.Bind(ctx, params)); err != nil {
			return fmt.Errorf("read the controls of %s: %w", p.month, err)
		}
		p.visitGathered(visit)
	}
	return nil
}

func (p *pass) gather(ctx context.Context) error {
	var moreIdentities uint64
	err := p.db.ScanNumbers(ctx, withMonth(controlsSQL), 5, func(columns [][]uint64) error {
		kinds, moments, seconds, checks := columns[1], columns[2], columns[3], columns[4]
		for row, id := range kinds {
			slot := p.kindNumbers.slot(id)
			if !slot.taken {
				return errors.New("they changed while they were read")
			}
			kinds[row] = uint64(slot.number)
		}
		for row, ticket := range columns[0] {
			p.controls.add(ticket, kinds[row]<<kindShift|moments[row]%(1<<kindShift), checks[row])
			moreIdentities |= moments[row] >> 63
			if seconds[row] != 0 {
				p.others.add(ticket, seconds[row], 0)
			}
		}
		return nil
	})
	if err != nil || moreIdentities == 0 {
		return err
	}
	return p.db.ScanNumbers(ctx, withMonth(identitiesSQL), 2, func(columns [][]uint64) error {
		for row, ticket := range columns[0] {
			p.others.add(ticket, columns[1][row], 0)
		}
		return nil
	})
}

func (p *pass) visitGathered(visit visitor) {
	var (
		identities []TicketHash
		controls   []control
	)
	others, lookBack := p.otherIdentities(), p.rules.RideGap.Milliseconds()
	for gathered := range p.controls.tickets() {
		ticket := gathered[0].ticket
		identities, controls = append(identities[:0], TicketHash(ticket)), controls[:0]
		for ; len(others) > 0 && others[0].ticket <= ticket; others = others[1:] {
			if others[0].ticket == ticket && others[0].value != ticket {
				identities = append(identities, TicketHash(others[0].value))
			}
		}
		for _, packed := range gathered {
			kind, millisAndGrade := &p.kinds[packed.value>>kindShift], int64(packed.value%(1<<kindShift))
			controls = append(controls, control{
				kind.line, millisAndGrade/8 - lookBack, kind.ticketKind, uint32(packed.check >> stopShift),
				grade(millisAndGrade % 8), uint8(packed.check % groups), way(packed.check >> doorBit & 1),
			})
		}
		visit(identities, controls)
	}
}

// otherIdentities are distinct, and sorted by ticket and identity.
func (p *pass) otherIdentities() (pairs []ticketValue) {
	for gathered := range p.others.tickets() {
		gathered = slices.Compact(gathered)
		slices.SortFunc(gathered, func(a, b ticketValue) int { return cmp.Compare(a.value, b.value) })
		pairs = append(pairs, slices.Compact(gathered)...)
	}
	return pairs
}
