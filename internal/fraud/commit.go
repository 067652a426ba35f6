package fraud

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
	"github.com/google/uuid"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// difference is a row of facts/findings.sql: a finding that is not stored as it should be.
type difference struct {
	ID string `ch:"id"`
	// StoredVersion is 0 unless the finding stands.
	StoredVersion uint64 `ch:"stored_version"`
	StoredAsLead  bool   `ch:"stored_as_lead"`
	// Rule is empty if the finding is no longer wanted.
	Rule          string            `ch:"rule"`
	Kind          string            `ch:"kind"`
	Severity      uint8             `ch:"severity"`
	SubjectKind   string            `ch:"subject_kind"`
	Subject       string            `ch:"subject"`
	Scope         string            `ch:"scope"`
	IsLead        bool              `ch:"is_lead"`
	Doubt         string            `ch:"doubt"`
	Doubted       string            `ch:"doubted"`
	Facts         map[string]string `ch:"facts"`
	Products      []string          `ch:"products"`
	PVs           []uint32          `ch:"pvs"`
	Sellers       []uint32          `ch:"sellers"`
	Operators     []uint32          `ch:"operators"`
	FirstTime     time.Time         `ch:"first_time"`
	LastTime      time.Time         `ch:"last_time"`
	Evidence      []uuid.UUID       `ch:"evidence"`
	EvidenceTimes []time.Time       `ch:"evidence_times"`
	EvidenceCount uint64            `ch:"evidence_count"`
	LossCents     int64             `ch:"loss_cents"`
	LossTickets   int64             `ch:"loss_tickets"`
	PriceOrigins  []string          `ch:"price_origins"`
	Digest        uint64            `ch:"digest"`
}

var severities = []Severity{1: Low, 2: Medium, 3: High}

// wording changes with any sentence that a finding stores.
func wording() uint64 {
	return derive.Hash(locale.English.Under("summary.", "doubt.", "fact_value."), locale.German.Under("summary.", "doubt.", "fact_value."))
}

// commit makes the findings what the cases say. Those that were written live since the run
// `before` may rest on events that this round has not seen, and are not withdrawn yet.
func (a *analysis) commit(ctx context.Context, db *store.Store, round *derive.Round, before Run) (changes Changes, err error) {
	query := a.sql.fact("findings")
	inputs, err := a.inputsOfFindings(ctx, db, round, query)
	if err != nil {
		return changes, err
	}
	err = derive.LiveLock.Hold(ctx, db, func(ctx context.Context) error {
		last, err := LastRun(ctx, db)
		if err != nil || last.inputs == inputs && (last.AsOf.Equal(a.time.newest) || a.time.newest.IsZero()) {
			return err
		}
		run := newRun(db, last, a.time.newest)
		if last.inputs == inputs {
			return run.finish(ctx, inputs)
		}
		differences, err := run.compare(ctx, query.SQL)
		if err != nil {
			return err
		}
		var gone []string
		for _, d := range differences {
			if d.Rule == "" && d.StoredVersion > before.Version {
				inputs = 0
			} else if d.Rule == "" {
				gone = append(gone, d.ID)
			}
		}
		found := slices.DeleteFunc(differences, func(d difference) bool { return d.Rule == "" })
		changes = Changes{Found: uint64(len(found)), Withdrawn: uint64(len(gone))}
		if err := run.write(ctx, found); err != nil {
			return err
		}
		if len(gone) > 0 {
			if err := run.exec(ctx, readSQL("facts/withdraw"), store.Params{"ids": store.Array(gone, store.Text)}); err != nil {
				return err
			}
		}
		if err := run.exec(ctx, readSQL("facts/circulation"), store.Params{}); err != nil {
			return err
		}
		return run.finish(ctx, inputs)
	})
	return changes, err
}

func (a *analysis) inputsOfFindings(ctx context.Context, db *store.Store, round *derive.Round, query derive.Query) (uint64, error) {
	var due uint64
	const dueSQL = "SELECT count() FROM fraud_cases WHERE due <= {as_of:DateTime64(3)}"
	if err := db.QueryRow(store.Bind(ctx, store.Params{"as_of": store.Time(a.time.newest)}), dueSQL).Scan(&due); err != nil {
		return 0, err
	}
	inputs := derive.Hash(due, wording(), query.Fingerprint(store.Params{"kinds": kindsParam()}))
	for _, table := range []*derive.Table{a.cases, a.estimates, a.issuances} {
		fingerprints, err := round.Fingerprints(ctx, table)
		if err != nil {
			return 0, err
		}
		inputs = derive.Hash(inputs, fingerprints)
	}
	return inputs, nil
}

func kindsParam() store.Value {
	var kinds []store.Value
	for _, r := range allRules {
		for _, k := range r.kinds {
			kinds = append(kinds, store.Tuple(store.Text(r.name), store.Text(k.name), store.Text(k.subject), store.Int(slices.Index(severities, k.severity))))
		}
	}
	return store.Array(kinds, func(v store.Value) store.Value { return v })
}

// newVersion writes rows under a random id, which become visible together when it finishes.
type newVersion struct {
	db          *store.Store
	version, id uint64
	asOf        time.Time
}

// newRun needs derive.LiveLock.
func newRun(db *store.Store, last Run, asOf time.Time) newVersion {
	return newVersion{db, last.Version + 1, rand.Uint64(), asOf}
}

func (v newVersion) compare(ctx context.Context, query string) (differences []difference, err error) {
	params := store.Params{"kinds": kindsParam(), "wording": store.Int(wording()), "as_of": store.Time(v.asOf), "max_evidence": store.Int(MaxEvidence)}
	if err := v.db.Select(store.Bind(ctx, params), &differences, query); err != nil {
		return nil, err
	}
	for _, d := range differences {
		if d.Rule != "" && d.Severity == 0 {
			return nil, fmt.Errorf("rule %s has no kind %q", d.Rule, d.Kind)
		}
	}
	return differences, nil
}

func (v newVersion) exec(ctx context.Context, statement string, params store.Params) error {
	params["version"], params["run_id"] = store.Int(v.version), store.Int(v.id)
	return v.db.Exec(store.Bind(ctx, params), statement)
}

func (v newVersion) finish(ctx context.Context, inputs uint64) error {
	return v.exec(ctx, "INSERT INTO fraud_runs (version, run_id, inputs, as_of) SELECT {version:UInt64}, {run_id:UInt64}, {inputs:UInt64}, {as_of:DateTime64(3)}",
		store.Params{"inputs": store.Int(inputs), "as_of": store.Time(v.asOf)})
}

// write words the findings and stores them.
func (v newVersion) write(ctx context.Context, findings []difference) error {
	columns := strings.Fields(`id version run_id digest rule kind severity subject_kind subject scope products tariffs pvs sellers operators
		first_time last_time evidence evidence_times evidence_count loss_cents summary summary_de is_lead doubt doubt_de facts`)
	for some := range slices.Chunk(findings, 20_000) {
		err := v.db.Insert(ctx, "finding_rows", columns, func(batch driver.Batch) error {
			for _, d := range some {
				err := batch.Append(d.ID, v.version, v.id, d.Digest, d.Rule, d.Kind, string(severities[d.Severity]), d.SubjectKind, d.Subject, d.Scope,
					d.Products, tariffsOf(d.Products), d.PVs, d.Sellers, d.Operators, d.FirstTime, d.LastTime, d.Evidence, d.EvidenceTimes, d.EvidenceCount,
					d.LossCents, d.summary(locale.English), d.summary(locale.German), d.IsLead, d.doubt(locale.English), d.doubt(locale.German), d.withLoss())
				if err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (d difference) summary(l *locale.Locale) string {
	values := []string{"{subject}", d.Subject, "{scope}", d.Scope}
	for name, value := range d.Facts {
		values = append(values, "{"+name+"}", factText(l, name, value))
	}
	return strings.NewReplacer(values...).Replace(l.T("summary." + d.Rule + "." + d.Kind))
}

func (d difference) doubt(l *locale.Locale) string {
	if !d.IsLead {
		return ""
	}
	return l.T("doubt."+d.Doubt, d.Doubted)
}

// withLoss adds to the facts how the loss was computed.
func (d difference) withLoss() map[string]string {
	if d.LossTickets > 0 && d.LossCents > 0 {
		d.Facts["loss_tickets"] = strconv.FormatInt(d.LossTickets, 10)
		d.Facts["loss_price_cents"] = strconv.FormatInt(d.LossCents/d.LossTickets, 10)
		d.Facts["loss_price_from"] = strings.Join(d.PriceOrigins, ",")
	}
	return d.Facts
}

func tariffsOf(products []string) (names []string) {
	for _, text := range products {
		if product, err := model.ParseProductID(text); err == nil && tariffs.TariffOf(product) != "" {
			names = append(names, string(tariffs.TariffOf(product)))
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
