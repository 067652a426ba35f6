package privacy

import (
	"context"
	_ "embed"
	"fmt"
	"strings"
	"time"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/erasure"
)

const (
	maxRetentionDays    = 7320
	maxCorrectionMonths = 120
	longestMonth        = 31
	// Expiry reads a column of every control, and finds something only once a day.
	expiryPause = time.Hour
)

//go:embed expired_findings.sql
var expiredFindingsSQL string

// Retention says how long data is kept, in days after the day of its first storage. 0 is for ever.
type Retention struct {
	ControlDays uint `env:"CONTROL_RETENTION_DAYS, default=0"`
	FindingDays uint `env:"FINDING_RETENTION_DAYS, default=0"`
	// CorrectionMonths is how long after its end a month can be corrected, by the partners'
	// agreement. It only decides about the warning.
	CorrectionMonths uint `env:"CORRECTION_MONTHS, default=12"`
}

// Validate implements config.Validator.
func (r Retention) Validate() error {
	switch {
	case r.ControlDays > maxRetentionDays:
		return fmt.Errorf("setting KONTROLLWERK_CONTROL_RETENTION_DAYS: want 0 (for ever) to %d", maxRetentionDays)
	case r.FindingDays > maxRetentionDays:
		return fmt.Errorf("setting KONTROLLWERK_FINDING_RETENTION_DAYS: want 0 (for ever) to %d", maxRetentionDays)
	case r.CorrectionMonths > maxCorrectionMonths:
		return fmt.Errorf("setting KONTROLLWERK_CORRECTION_MONTHS: want 0 to %d", maxCorrectionMonths)
	}
	return nil
}

// Warning is empty unless a control of a month's first day would expire while the month can
// still be corrected.
func (r Retention) Warning() string {
	needed := (r.CorrectionMonths + 1) * longestMonth
	if r.ControlDays == 0 || r.ControlDays >= needed {
		return ""
	}
	return fmt.Sprintf("controls expire after %d days, but a month can be corrected for %d months after its end. Late controls then no longer "+
		"correct it, and a month that is still open is settled without the expired ones: raise KONTROLLWERK_CONTROL_RETENTION_DAYS to %d, "+
		"or lower KONTROLLWERK_CORRECTION_MONTHS", r.ControlDays, r.CorrectionMonths, needed)
}

// Job applies the retention in its first round and then every hour. The jobs that derive
// tables belong after it.
func (r Retention) Job(db *store.Store) derive.Job {
	var last time.Time
	return derive.Job{Name: "retention", Run: func(ctx context.Context) (string, error) {
		now := time.Now()
		if now.Sub(last) < expiryPause {
			return "", nil
		}
		summary, err := r.Expire(ctx, db, now)
		if err == nil {
			last = now
		}
		return summary, err
	}}
}

// Expire deletes what is past its retention at a time, and says what that was.
func (r Retention) Expire(ctx context.Context, db *store.Store, now time.Time) (string, error) {
	var expired []string
	for _, kind := range []struct {
		noun   string
		days   uint
		expire func(ctx context.Context, db *store.Store) (uint64, error)
	}{
		{"controls", r.ControlDays, expireControls},
		{"findings", r.FindingDays, expireFindings},
	} {
		if kind.days == 0 {
			continue
		}
		year, month, day := now.In(berlin.Location).Date()
		cutoff := time.Date(year, month, day-int(kind.days), 0, 0, 0, 0, berlin.Location)
		err := undisturbed(ctx, db, func(ctx context.Context) error {
			count, err := kind.expire(store.Bind(ctx, store.Params{"cutoff": store.Time(cutoff)}), db)
			if count > 0 {
				expired = append(expired, fmt.Sprintf("%d %s", count, kind.noun))
			}
			return err
		})
		if err != nil {
			return "", fmt.Errorf("expire %s: %w", kind.noun, err)
		}
	}
	if err := expirePayloads(ctx, db, now); err != nil || len(expired) == 0 {
		return "", err
	}
	return "deleted " + strings.Join(expired, " and "), nil
}

func expireControls(ctx context.Context, db *store.Store) (total uint64, err error) {
	var months []struct {
		Month    uint32 `ch:"month"`
		Controls uint64 `ch:"controls"`
	}
	const monthsSQL = `SELECT toYYYYMM(time) AS month, uniqExact(event_id) AS controls FROM control_rows
		WHERE stored_at < {cutoff:DateTime} GROUP BY month`
	if err := db.Select(ctx, &months, monthsSQL); err != nil || len(months) == 0 {
		return 0, err
	}
	for _, m := range months {
		inMonth := fmt.Sprintf("toYYYYMM(time) = %d", m.Month)
		due := inMonth + " AND stored_at < {cutoff:DateTime}"
		// No payload outlives its control.
		if _, err := db.Delete(ctx, "payload_rows", inMonth+" AND event_id IN (SELECT event_id FROM control_rows WHERE "+due+")"); err != nil {
			return total, err
		}
		if err := erasure.RemoveControlRows(ctx, db, due); err != nil {
			return total, err
		}
		total += m.Controls
	}
	return total, db.Scrub(ctx, erasure.Tables...)
}

func expireFindings(ctx context.Context, db *store.Store) (count uint64, err error) {
	if err := db.QueryRow(ctx, "SELECT count() FROM ("+expiredFindingsSQL+")").Scan(&count); err != nil || count == 0 {
		return 0, err
	}
	if err := db.Exec(ctx, "INSERT INTO expired_findings "+expiredFindingsSQL); err != nil {
		return 0, err
	}
	for _, table := range []string{"finding_marks", "case_entries", "finding_rows"} {
		if _, err := db.Delete(ctx, table, "id IN (SELECT id FROM ("+expiredFindingsSQL+"))"); err != nil {
			return 0, err
		}
	}
	return count, db.Scrub(ctx, "finding_marks", "case_entries", "finding_rows")
}

// expirePayloads drops the days that have run out. ClickHouse does so too, but only in an engine
// that runs for long.
func expirePayloads(ctx context.Context, db *store.Store, now time.Time) error {
	var partitions []struct {
		Table string `ch:"table"`
		ID    string `ch:"partition_id"`
	}
	const query = `SELECT DISTINCT table, partition_id FROM system.parts
		WHERE database = currentDatabase() AND table IN ('payload_rows', 'reject_payload_rows') AND active AND rows > 0
			AND partition < {today:String}`
	if err := db.Select(store.Bind(ctx, store.Params{"today": store.Date(now)}), &partitions, query); err != nil {
		return fmt.Errorf("list the expired payloads: %w", err)
	}
	for _, p := range partitions {
		if err := db.Exec(ctx, fmt.Sprintf("ALTER TABLE %s DROP PARTITION ID '%s'", p.Table, p.ID)); err != nil {
			return fmt.Errorf("drop the expired payloads: %w", err)
		}
	}
	return nil
}
