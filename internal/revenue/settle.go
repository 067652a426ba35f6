package revenue

import (
	"cmp"
	"context"
	"crypto/sha256"
	_ "embed"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

//go:embed held.sql
var heldSQL string

// importedInputs are the tables of the imports that a settlement reads.
var importedInputs = map[string]string{
	"postcode_rows": "postcodes", "price_rows": "prices", "boarding_rows": "boardings", "sales_rows": "sales",
}

// held is how much of a month's input the store holds.
type held struct {
	Issuances uint64     `json:"issuances"`
	Returns   uint64     `json:"returns"`
	Controls  [31]uint64 `json:"controls"` // by day
	// Writes changes whenever controls are written, also with the same content.
	Writes uint64 `json:"writes"`
}

func (h held) lostSales(before held) bool {
	return h.Issuances < before.Issuances || h.Returns < before.Returns
}

func (h held) lostControls(before held) bool {
	for day, controls := range h.Controls {
		if controls < before.Controls[day] {
			return true
		}
	}
	return false
}

// settlement is one month under one scheme.
type settlement struct {
	db     *store.Store
	month  berlin.Month
	rules  *scheme.Scheme
	master *sales.Master

	revenue  *sales.Revenue
	evidence split.Evidence
	held     held
	inputs   Inputs

	pools     []*split.Node
	shares    []Share
	intervals []Interval
}

// newSettlement takes stock of the sales and the master data.
func newSettlement(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme) (*settlement, error) {
	imports, err := importer.ReadState(ctx, db)
	if err != nil {
		return nil, err
	}
	s := &settlement{db: db, month: month, rules: rules, inputs: Inputs{MasterVersion: imports.Version, Versions: map[string]uint32{}}}
	for table, name := range importedInputs {
		s.inputs.Versions[name] = imports.Tables[table]
	}
	var postcodes uint64
	if err := db.QueryRow(s.bind(ctx), heldSQL).Scan(&s.held.Issuances, &s.held.Returns, &postcodes); err != nil {
		return nil, fmt.Errorf("count the inputs of %s: %w", month, err)
	}
	s.evidence.HasPostcodes = postcodes > 0
	s.master, err = sales.LoadMaster(ctx, db)
	return s, err
}

func loadPrices(ctx context.Context, db *store.Store) (sales.Prices, error) {
	master, err := tariffs.In(db).Prices(ctx)
	if err != nil {
		return nil, err
	}
	return master.Price, nil
}

// settle shares the month's revenue as the store has it now.
func settle(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme) (*settlement, error) {
	s, err := newSettlement(ctx, db, month, rules)
	if err != nil {
		return nil, err
	}
	if err := s.readSales(ctx); err != nil {
		return nil, err
	}
	if err := s.readRides(ctx, nil); err != nil {
		return nil, err
	}
	return s, s.share()
}

func (s *settlement) bind(ctx context.Context) context.Context {
	return store.Bind(ctx, store.Params{"start": store.Time(s.month.Start()), "end": store.Time(s.month.End())})
}

func (s *settlement) readSales(ctx context.Context) error {
	detail, err := s.readKeys(ctx)
	if err != nil {
		return err
	}
	if s.revenue, err = s.master.Load(ctx, s.db, s.month, s.rules, detail); err != nil {
		return err
	}
	s.inputs.Sales = hex.EncodeToString(s.revenue.Fingerprint)
	s.inputs.Fingerprint = s.inputs.Sales + s.inputs.Keys
	return nil
}

func (s *settlement) share() error {
	for i := range s.rules.Pools {
		pool := &s.rules.Pools[i]
		root, err := split.Pool(pool, s.revenue.Lines, s.evidence)
		if err != nil {
			return err
		}
		s.pools = append(s.pools, root)
		for _, leaf := range root.Leaves() {
			s.shares = append(s.shares, Share{pool.Name, leaf.Receiver, leaf.Cents})
			if leaf.Margin.Set {
				s.intervals = append(s.intervals, intervalOf(pool.Name, leaf))
			}
		}
	}
	return nil
}

// intervalOf does not cross zero: sampling cannot turn an entitlement into a debt.
func intervalOf(pool string, leaf split.Leaf) Interval {
	margin := model.Cents(leaf.Margin.Value + 0.5)
	interval := Interval{pool, leaf.Receiver, leaf.Cents - margin, leaf.Cents + margin}
	if leaf.Cents >= 0 {
		interval.Low = max(interval.Low, 0)
	} else {
		interval.High = min(interval.High, 0)
	}
	return interval
}

func (s *settlement) takings() map[model.OrgID]model.Cents {
	takings := map[model.OrgID]model.Cents{}
	for _, line := range s.revenue.Lines {
		takings[line.Seller] += line.Cents
	}
	return takings
}

// statement is the settlement as a draft, with what it adds to closed months.
func (s *settlement) statement(earlier *corrections) *Statement {
	statement := &Statement{
		Month: s.month, Status: StatusDraft, Inputs: s.inputs,
		Shares: list(s.shares), Intervals: list(s.intervals), Pools: s.pools,
		Sales: list(s.revenue.Lines), LeftOut: list(s.revenue.LeftOut), Measured: s.measured(),
		Corrections: list(earlier.shares), Revisions: list(earlier.revisions),
		Scheme: SchemeFile{Name: s.rules.Name, SHA256: digest([]byte(s.rules.Text)), Text: s.rules.Text},
	}
	for _, pool := range s.pools {
		statement.Cents += pool.Cents
	}
	statement.Balances = balances(s.takings(), s.shares, earlier)
	statement.Transfers = transfers(statement.Balances)
	statement.Warnings = list(append(warnings(statement, s.rules), earlier.warnings...))
	return statement
}

func digest(content []byte) string {
	sum := sha256.Sum256(content)
	return hex.EncodeToString(sum[:])
}

func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K {
	return slices.Sorted(maps.Keys(m))
}
