package fraud

import (
	"context"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/fraud/facts"
	"kontrollwerk/internal/store"
)

type fingerprints = map[derive.Day]uint64

// sources holds a fingerprint of everything that the rules read.
type sources struct {
	controls  fingerprints // by day
	sizes     fingerprints // the number of controls by day
	issuances fingerprints // by the month of valid_from
	// others are the returns, and the imports by kind.
	others map[string]uint64
}

func readSources(ctx context.Context, db *store.Store) (s sources, err error) {
	s = sources{sizes: fingerprints{}, issuances: fingerprints{}, others: map[string]uint64{}}
	if s.controls, err = derive.TicketControls.Fingerprints(ctx, db); err != nil {
		return s, err
	}
	var rows []struct {
		Source      string `ch:"source"`
		Day         string `ch:"month"`
		Fingerprint uint64 `ch:"fingerprint"`
	}
	if err := db.Select(ctx, &rows, facts.SQL("sources")); err != nil {
		return s, err
	}
	for _, row := range rows {
		switch row.Source {
		case "issuance_rows":
			s.issuances[derive.Day(row.Day)] = row.Fingerprint
		case "ticket_controls":
			s.sizes[derive.Day(row.Day)] = row.Fingerprint
		default:
			s.others[row.Source] += row.Fingerprint
		}
	}
	return s, nil
}
