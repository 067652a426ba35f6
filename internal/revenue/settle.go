package revenue

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/bookings"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/store/undo"
)

// importedInputs are the tables of the imports that a settlement reads.
var importedInputs = map[string]string{
	"postcode_rows": "postcodes", "price_rows": "prices", "boarding_rows": "boardings", "sales_rows": "sales", "sales_total_rows": "sales",
	"counted_trip_rows": "counts", "timetable_rows": "timetable", "share_key_rows": "shares",
}

// books are what all months of one statement are settled with, read once.
type books struct {
	db        *store.Store
	readAt    time.Time
	ledger    *ledger
	positions map[berlin.Month]*position
	imports   importer.State
	master    *sales.Master
	reports   []sales.Report
	manual    bookings.Stored
}

func openBooks(ctx context.Context, db *store.Store) (b *books, err error) {
	if err := undo.Finish(ctx, db); err != nil {
		return nil, err
	}
	b = &books{db: db, readAt: time.Now(), positions: map[berlin.Month]*position{}}
	if b.ledger, err = readLedger(ctx, db); err != nil {
		return nil, err
	}
	if b.imports, err = importer.ReadState(ctx, db); err != nil {
		return nil, err
	}
	if b.master, err = sales.LoadMaster(ctx, db); err != nil {
		return nil, err
	}
	if b.reports, err = sales.Reports(ctx, db); err != nil {
		return nil, err
	}
	if b.manual, err = bookings.Load(ctx, db); err != nil {
		return nil, err
	}
	for _, month := range b.ledger.months() {
		if b.positions[month], err = b.ledger.position(ctx, month); err != nil {
			return nil, err
		}
		b.master.Keep(month, b.positions[month].Bases)
	}
	return b, nil
}

func (b *books) inputs() Inputs {
	inputs := Inputs{MasterVersion: b.imports.Version, Versions: map[string]uint32{}}
	for table, name := range importedInputs {
		inputs.Versions[name] = max(inputs.Versions[name], b.imports.Tables[table])
	}
	return inputs
}

// settlement is one month under one scheme.
type settlement struct {
	*books
	month berlin.Month
	rules *scheme.Scheme

	revenue  *sales.Revenue
	evidence split.Evidence
	held     held
	inputs   Inputs
	pools    []*split.Node // once it is shared
}

// begin takes stock of a month's inputs. The rules are those of that month alone.
func (b *books) begin(ctx context.Context, month berlin.Month, rules *scheme.Scheme) (s *settlement, err error) {
	s = &settlement{books: b, month: month, rules: rules.ByPartner(b.master.Register.ID), inputs: b.inputs()}
	s.held, s.evidence.HasPostcodes, err = countHeld(ctx, b.db, month)
	return s, err
}

// settle reads all of a month as the store has it now.
func (b *books) settle(ctx context.Context, month berlin.Month, rules *scheme.Scheme) (*settlement, error) {
	s, err := b.begin(ctx, month, rules.In(month))
	if err != nil {
		return nil, err
	}
	if err := s.readSales(ctx); err != nil {
		return nil, err
	}
	return s, s.readRides(ctx, nil)
}

// bindMonth adds the month's start and end to a query's other parameters.
func bindMonth(ctx context.Context, month berlin.Month, others ...store.Params) context.Context {
	params := store.Params{"start": store.Time(month.Start()), "end": store.Time(month.End())}
	for _, more := range others {
		maps.Copy(params, more)
	}
	return store.Bind(ctx, params)
}

func (s *settlement) bind(ctx context.Context) context.Context { return bindMonth(ctx, s.month) }

func (s *settlement) readSales(ctx context.Context) error {
	detail, err := s.readKeys(ctx)
	if err != nil {
		return err
	}
	if s.revenue, err = s.master.Load(ctx, s.db, s.month, s.rules, detail); err != nil {
		return err
	}
	s.inputs.Sales = digest(fmt.Appendln(s.revenue.Fingerprint, s.manual.Bookings[s.month], s.manual.Allocations[s.month], s.partnerNames(), s.evidence.HasPostcodes))
	s.inputs.Fingerprint = s.inputs.Sales + s.inputs.Keys
	return nil
}

// partnerNames is all by which a scheme can name a partner.
func (b *books) partnerNames() (text []byte) {
	for _, partner := range b.master.Register.Partners() {
		text = fmt.Appendln(text, partner.Orgs, partner.Name, partner.Aliases)
	}
	return text
}

// share gives the month's own statement, without payments, and where the month then stands.
func (s *settlement) share() (*Statement, *position, error) {
	h := sharing{s.rules, s.master.Register, s.evidence}
	statement := &Statement{
		Month: s.month, Status: StatusDraft, Scheme: fileOf(s.rules), Inputs: s.inputs, Sales: list(s.revenue.Lines), LeftOut: list(s.revenue.LeftOut),
		Corrections: []Correction{}, Revisions: []Revision{}, Balances: []Balance{}, Transfers: []Transfer{}, Warnings: []Warning{},
	}
	for _, b := range s.manual.Bookings[s.month] {
		b.Payer, b.Receiver = resolve(h.partners, cmp.Or(b.Payer, h.office())), resolve(h.partners, b.Receiver)
		if b.Receiver == scheme.DefaultOffice {
			b.Receiver = h.office()
		} else if b.Payer == scheme.DefaultOffice {
			b.Payer = h.office()
		}
		statement.Bookings = append(statement.Bookings, b)
	}
	for _, open := range s.manual.Allocations[s.month] {
		a, err := h.place(open, statement.Sales)
		if err != nil {
			return nil, nil, err
		}
		if slices.ContainsFunc(statement.Allocations, func(other bookings.Allocation) bool { return other.Pool == a.Pool && other.Land == a.Land }) {
			return nil, nil, fmt.Errorf("two allocations of %s are for the pool %q: import the right one with --replace", s.month, a.Pool)
		}
		statement.Allocations = append(statement.Allocations, a)
	}
	now, err := h.divide(statement)
	if err != nil {
		return nil, nil, err
	}
	s.pools = statement.Pools
	statement.Measured = s.measured()
	statement.Proof = &Proof{Evidence: s.evidence.Record(), HasPostcodes: s.evidence.HasPostcodes, Now: now}
	return statement, s.position(statement), nil
}

func digest(content []byte) string {
	sum := sha256.Sum256(content)
	return hex.EncodeToString(sum[:])
}

func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K {
	return slices.Sorted(maps.Keys(m))
}
