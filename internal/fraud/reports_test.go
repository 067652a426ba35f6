package fraud_test

import (
	"fmt"
	"testing"

	"kontrollwerk/internal/revenue/sales"
)

func TestEachReportedPassCountsOnce(t *testing.T) {
	w := newWorld(t)
	w.load(sales.Totals(), "sales.csv", "month,seller,product,count,gross\n2026-11,902,70:9999,2,126\n2026-11,903,70:9999,1,63\n2026-11,904,70:9999,2,126\n2026-11,904,102:9999,1,63\n")
	w.ingest(
		issuance("901:1", subscription), issuance("901:1", subscription, `"valid_from":"2026-11-01T00:00:00"`),
		issuance("901:2", subscription), returned("901:2", "2026-10-10T10:00:00"),
		issuance("901:3", subscription), returned("901:3", "10 10:00"),
		issuance("902:1", `"seller":902`), issuance("902:2", `"seller":902`),
		issuance("903:5"), card("903:4", "02 10:00", "a"),
		card("901:1", "02 08:00", "a"), card("902:1", "02 09:00", "a"))
	w.ingest(times(12, func(i int) []string { return []string{card(fmt.Sprint("904:", i+1), later("02 08:00", 3600*i), "a")} })...)
	// Access goes by pvs, so it must name each PV whose sales are in a figure.
	finding := named(w.run(), "unreported_sales seller 904")
	var pvs []uint32
	w.check(w.db.QueryRow(t.Context(), "SELECT pvs FROM circulation WHERE subject = '904'").Scan(&pvs))
	if got := fmt.Sprint(finding.PVs, pvs); got != "[70 102] [70 102]" {
		t.Errorf("the finding and the estimate name the PVs %s", got)
	}
	var reported []int64
	w.check(w.db.QueryRow(t.Context(), "SELECT groupArray(toInt64(reported)) FROM circulation WHERE subject < '904'").Scan(&reported))
	if fmt.Sprint(reported) != "[2 2 2]" {
		t.Errorf("sellers 901 to 903 reported %v, want 2 each", reported)
	}
}
