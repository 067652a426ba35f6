package privacy_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/privacy"
	"kontrollwerk/internal/revenue"
)

func (w *world) expire(r privacy.Retention, days int) string {
	w.Helper()
	summary, err := r.Expire(w.Context(), w.db, time.Now().In(berlin.Location).AddDate(0, 0, days))
	w.check(err)
	return summary
}

func TestControlsExpireFromTheirFirstStorage(t *testing.T) {
	w, retention := newWorld(t), privacy.Retention{ControlDays: 30}
	old := []string{subscription(erased), scan(barcode(issuer, deutschlandticket(47110815)), 902, 3), card(erased, 902, 4)}
	w.ingest(old...)
	must(w.db.Update(t.Context(), "control_rows", "stored_at = stored_at - INTERVAL 10 DAY", "true"))
	w.ingest(append(old, card(erased, 903, 5))...) // a redelivery does not renew them
	closed := w.close(november)

	if summary := w.expire(retention, 20) + w.expire(privacy.Retention{}, 80); summary != "" {
		t.Errorf("on the last day, and without a retention: %s", summary)
	}
	if summary := w.expire(retention, 21); summary != "deleted 2 controls" {
		t.Errorf("one day later: %q", summary)
	}
	w.analyse()
	w.expect("SELECT operator, sum(controls) FROM daily_counts GROUP BY operator", "903 1")
	w.expect("SELECT (SELECT count() FROM ticket_controls), (SELECT count() FROM payload_rows), (SELECT count() FROM issuances)", "1 0 1")
	w.expect("SELECT sum(received), sum(stored), sum(duplicate) FROM deliveries", "7 4 3")
	w.expectBalance()

	if december := w.close(november + 1); len(december.Corrections) > 0 {
		t.Errorf("expiry was booked as a correction: %v", december.Corrections)
	}
	if now := must(revenue.Load(t.Context(), w.db, november)); !slices.Equal(now.Shares, closed.Shares) || len(closed.Shares) != 2 {
		t.Errorf("November was %v and is %v", closed.Shares, now.Shares)
	}
}

func TestPayloadsLeaveTheDiskAfterTheirRetention(t *testing.T) {
	w := newWorld(t)
	w.ingest(scan(barcode(issuer, deutschlandticket(1)), 902, 3), "no event")
	const held = "SELECT (SELECT count() FROM payload_rows), (SELECT count() FROM reject_payload_rows), (SELECT count() FROM controls)"
	w.expire(privacy.Retention{}, 89)
	w.expect(held, "1 1 1")
	w.expire(privacy.Retention{}, 92)
	w.expect(held, "0 0 1")
}

func TestTheWarningNamesTheRetentionThatIsEnough(t *testing.T) {
	for days, warns := range map[uint]bool{0: false, 1: true, 123: true, 124: false} {
		warning := privacy.Retention{ControlDays: days, CorrectionMonths: 3}.Warning()
		if strings.Contains(warning, "RETENTION_DAYS to 124") != warns {
			t.Errorf("%d days: %q", days, warning)
		}
	}
}
