package usage

import (
	"context"
	_ "embed"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"kontrollwerk/internal/aggregate"
	"kontrollwerk/internal/importer"
	"kontrollwerk/internal/store"
)

var (
	//go:embed controls.sql
	controlsSQL string
	//go:embed identities.sql
	identitiesSQL string
)

const controlBytes = 16

// part is which controls a pass reads.
type part string

const (
	allControls   part = "all"
	uicRecords    part = "uic_records"
	otherControls part = "others"
)

// kind is small, so that the map of all kinds stays in the cache.
type kind struct{ line, pool int32 }

// pass is one reading of the month, a ticket at a time.
type pass struct {
	*Controls
	kinds      map[uint64]kind
	lines      []*line
	part       part
	identities bool // also read the tickets' other identities
}

// visitor gets a ticket's identities, its own first, and its controls. It may keep neither.
type visitor func([]TicketHash, []control)

// read goes through the tickets a share at a time, which bounds the memory.
func (p *pass) read(ctx context.Context, shares []aggregate.Share, visit visitor) error {
	for _, share := range shares {
		params := p.params()
		params["part"] = store.Text(p.part)
		maps.Copy(params, share.Params())
		if err := p.readShare(store.Bind(ctx, params), visit); err != nil {
			return fmt.Errorf("read the controls of %s: %w", p.month, err)
		}
	}
	return nil
}

func (p *pass) readShare(ctx context.Context, visit visitor) error {
	others, err := p.otherIdentities(ctx)
	if err != nil {
		return err
	}
	var (
		ticket     uint64
		packed     []byte
		identities []TicketHash
		controls   []control
	)
	lookBack := p.rules.RideGap.Milliseconds()
	return importer.Scan(ctx, p.db, withMonth(controlsSQL), []any{&ticket, &packed}, func() error {
		identities, controls = append(identities[:0], TicketHash(ticket)), controls[:0]
		for ; len(others) > 0 && others[0].ticket <= ticket; others = others[1:] {
			if others[0].ticket == ticket && others[0].other != ticket {
				identities = append(identities, TicketHash(others[0].other))
			}
		}
		for bytes := range slices.Chunk(packed, controlBytes) {
			kind, known := p.kinds[binary.LittleEndian.Uint64(bytes)]
			if !known {
				return errors.New("they changed while they were read")
			}
			millisAndGrade := int64(binary.LittleEndian.Uint64(bytes[8:]) & math.MaxInt64)
			controls = append(controls, control{p.lines[kind.line], millisAndGrade/8 - lookBack, int(kind.pool), grade(millisAndGrade % 8)})
		}
		visit(identities, controls)
		return nil
	})
}

type identityPair struct{ ticket, other uint64 }

func (p *pass) otherIdentities(ctx context.Context) (pairs []identityPair, err error) {
	if !p.identities {
		return nil, nil
	}
	var pair identityPair
	err = importer.Scan(ctx, p.db, withMonth(identitiesSQL), []any{&pair.ticket, &pair.other}, func() error {
		pairs = append(pairs, pair)
		return nil
	})
	return pairs, err
}
