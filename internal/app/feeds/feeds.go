// Package feeds says what is published to Kafka: daily counts, findings, closed statements and sales.
package feeds

import (
	"context"
	_ "embed"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/google/uuid"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/topics"
)

type (
	record = topics.Record
	fields = topics.Fields
)

// source reads the feeds from a store.
type source struct{ db *store.Store }

// All are the feeds of a store.
func All(db *store.Store) []topics.Feed {
	from := source{db}
	return []topics.Feed{
		{Name: "daily-counts", Schema: schemas.DailyCounts, PerPV: true, GroupOf: firstPart, Fingerprints: from.dayFingerprints, Read: from.readCounts},
		{Name: "findings", Schema: schemas.Finding, PerPV: true, GroupOf: oneGroup, Fingerprints: from.findingsFingerprint, Read: from.readFindings},
		{Name: "statements", Schema: schemas.Statement, GroupOf: firstPart, Fingerprints: from.closedPeriods, Read: from.readStatement},
		{Name: "sales", Schema: schemas.Sales, PerPV: true, GroupOf: firstPart, Fingerprints: from.salesFingerprints, Read: from.readSales},
	}
}

func firstPart(key string) string {
	first, _, _ := strings.Cut(key, "/")
	return first
}

func oneGroup(string) string { return "" }

// Job publishes in each round of `aggregate run`.
func Job(publisher *topics.Publisher) derive.Job {
	return derive.Job{Name: "topics", Run: func(ctx context.Context) (string, error) {
		written, err := publisher.Publish(ctx)
		if written == 0 {
			return "", err
		}
		return fmt.Sprintf("published %d records", written), err
	}}
}

//go:embed counts.sql
var countsSQL string

func (from source) dayFingerprints(ctx context.Context) (map[string]uint64, error) {
	days, err := derive.DailyCounts.Fingerprints(ctx, from.db)
	fingerprints := make(map[string]uint64, len(days))
	for day, fingerprint := range days {
		fingerprints[string(day)] = fingerprint
	}
	return fingerprints, err
}

func (from source) readCounts(ctx context.Context, day string) (records []record, err error) {
	date, err := time.Parse(time.DateOnly, day)
	if err != nil {
		return nil, err
	}
	var rows []struct {
		Operator uint32     `ch:"operator"`
		PV       uint32     `ch:"pv"`
		Tariff   string     `ch:"tariff"`
		Product  string     `ch:"product"`
		Controls uint64     `ch:"controls"`
		Valid    uint64     `ch:"valid"`
		Invalid  uint64     `ch:"invalid"`
		CheckIns uint64     `ch:"check_ins"`
		Rooms    [][]uint64 `ch:"rooms"`
	}
	if err := from.db.Select(store.Bind(ctx, store.Params{"day": store.Text(day)}), &rows, countsSQL); err != nil {
		return nil, err
	}
	for _, r := range rows {
		key := fmt.Sprintf("%s/%d/%d/%s/%s", day, r.Operator, r.PV, r.Tariff, r.Product)
		records = append(records, record{Key: key, PV: model.OrgID(r.PV), Fields: fields{
			"day": date, "operator": int64(r.Operator), "pv": int64(r.PV), "tariff": r.Tariff, "product": r.Product,
			"controls": int64(r.Controls), "valid": int64(r.Valid), "invalid": int64(r.Invalid),
			"undecided": int64(r.Controls - r.Valid - r.Invalid), "check_ins": int64(r.CheckIns),
			"rooms": convert(r.Rooms, func(room []uint64) fields { return fields{"room": int64(room[0]), "controls": int64(room[1])} }),
		}})
	}
	return records, nil
}

func (from source) findingsFingerprint(ctx context.Context) (map[string]uint64, error) {
	var fingerprint uint64
	err := from.db.QueryRow(ctx, "SELECT sum(cityHash64(id, revision)) FROM findings").Scan(&fingerprint)
	return map[string]uint64{"": fingerprint}, err
}

// readFindings leaves out who marked a finding and their note, which is free text.
func (from source) readFindings(ctx context.Context, _ string) ([]record, error) {
	all, err := fraud.List(ctx, from.db, fraud.Filter{})
	orgs := func(ids []model.OrgID) []int64 { return convert(ids, func(id model.OrgID) int64 { return int64(id) }) }
	return convert(all, func(f fraud.Finding) record {
		return record{Key: f.ID, PV: onlyPV(f), Fields: fields{
			"id": f.ID, "rule": string(f.Rule), "kind": f.Kind, "severity": string(f.Severity), "status": string(f.Status),
			"subject_kind": string(f.SubjectKind), "subject": f.Subject, "scope": f.Scope, "products": f.Products, "tariffs": f.Tariffs,
			"pvs": orgs(f.PVs), "sellers": orgs(f.Sellers), "operators": orgs(f.Operators), "first_time": f.FirstTime, "last_time": f.LastTime,
			"evidence": convert(f.Evidence, uuid.UUID.String), "evidence_count": int64(f.EvidenceCount),
			"loss_cents": int64(f.Loss), "summary": f.Summary, "summary_de": f.SummaryDE,
		}}
	}), err
}

// onlyPV is the PV whose token sees the finding in the API: it rests on that PV's products
// alone, and is not about an operator's own work.
func onlyPV(f fraud.Finding) model.OrgID {
	if len(f.PVs) != 1 || f.SubjectKind == fraud.SubjectTerminal || f.SubjectKind == fraud.SubjectOperator {
		return 0
	}
	return f.PVs[0]
}

func (from source) closedPeriods(ctx context.Context) (map[string]uint64, error) {
	closed, err := from.closedStatements(ctx)
	fingerprints := make(map[string]uint64, len(closed))
	for month, summary := range closed {
		fingerprints[month] = xxhash.Sum64String(summary.ID)
	}
	return fingerprints, err
}

func (from source) closedStatements(ctx context.Context) (map[string]revenue.Summary, error) {
	summaries, err := revenue.All(ctx, from.db)
	closed := map[string]revenue.Summary{}
	for _, summary := range summaries {
		if summary.Status == revenue.StatusClosed {
			closed[summary.Period().String()] = summary
		}
	}
	return closed, err
}

func (from source) readStatement(ctx context.Context, month string) ([]record, error) {
	closed, err := from.closedStatements(ctx)
	if err != nil {
		return nil, err
	}
	s, err := revenue.LoadPeriod(ctx, from.db, closed[month].Period())
	if err != nil {
		return nil, err
	}
	if s.Final != nil {
		// The months that closed with it have records of their own, so all records still add up.
		s.Shares, s.Cents, s.Corrections = nil, 0, slices.DeleteFunc(s.Adjustments, func(c revenue.Correction) bool { return closed[c.Month.String()].Number == s.Number })
	}
	share := func(month berlin.Month, share revenue.Share) fields {
		return fields{"month": month.String(), "pool": share.Pool, "receiver": string(share.Receiver), "cents": int64(share.Cents)}
	}
	return []record{{Key: month, Fields: fields{
		"month": month, "number": int64(s.Number), "id": closed[month].ID, "closed_at": s.ClosedAt, "scheme": s.Scheme.Name, "cents": int64(s.Cents),
		"shares":      convert(s.Shares, func(own revenue.Share) fields { return share(s.Month, own) }),
		"corrections": convert(s.Corrections, func(c revenue.Correction) fields { return share(c.Month, c.Share) }),
		"transfers": convert(s.Transfers, func(t revenue.Transfer) fields {
			return fields{"from": string(t.From), "to": string(t.To), "cents": int64(t.Cents)}
		}),
	}}}, nil
}

func convert[From, To any](items []From, each func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = each(item)
	}
	return converted
}
