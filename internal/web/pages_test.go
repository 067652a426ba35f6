package web

import (
	"net/http"
	"strings"
	"testing"

	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/sinks/export"
)

func TestPagesSayWhatTheyShow(t *testing.T) {
	s := newNetwork(t)
	admin := s.token(access.Admin, 0)

	t.Run("a partial week stays in the period", func(*testing.T) {
		s.wantIn(s.ok(admin, "/?from=2026-08-01&to=2026-11-04"), "from=2026-08-01&amp;to=2026-08-02", "from=2026-11-02&amp;to=2026-11-04")
	})
	t.Run("a wrong period keeps the filters", func(*testing.T) {
		for _, path := range []string{"/", "/tickets", "/fraud"} {
			got := s.get(admin, path+"?from=2026-11-05&to=2026-11-01&operator=21901")
			s.wantStatus(http.StatusBadRequest, got)
			s.wantIn(got.body, `value="2026-11-05"`, `<option value="21901" selected>`)
		}
	})
	t.Run("a case leads back to the same list", func(*testing.T) {
		s.wantIn(s.ok(admin, "/fraud?severity=high"), casePath(ours)+"?severity=high")
		s.wantIn(s.ok(admin, casePath(ours)+"?severity=high&saved=1"), `href="/fraud?severity=high#findings"`)
	})
	t.Run("an export states its filter, in its language", func(*testing.T) {
		got := s.get(admin, apiPrefix+"/controls?operator=21901&verdict=valid&format=xlsx&lang=de")
		s.wantIn(got.text(), "Unternehmen: 21901", "Ergebnis: Gültig", "Von: 02.11.2026", "Chipkarte")
		s.wantIn(got.Header.Get("Content-Disposition"), "operator-21901_verdict-valid")
	})
	t.Run("rejects of different causes have a row each", func(t *testing.T) {
		s.ingest(`{"type":"scan","operator":1,"terminal":"t","payload":"00"}`, `{"type":"scan","operator":2,"terminal":"t","payload":"00"}`,
			`{"type":"return","time":"2026-11-01T08:00:00"}`)
		if rows := s.ok(admin, apiPrefix+"/quality/reject-reasons?format=csv"); strings.Count(rows, "missing_field") < 2 {
			t.Errorf("rows:\n%s", rows)
		}
	})
	t.Run("a PV is told that estimates are withheld", func(t *testing.T) {
		if page := s.ok(s.token(access.PV, 5), "/fraud"); !strings.Contains(page, "are withheld") || strings.Contains(page, "No month-long pass") {
			t.Error("the page says that no pass was seen")
		}
	})
}

func TestDataQualityOfAnEmptyStoreGivesTheNextStep(t *testing.T) {
	s := newSite(t)
	if page := s.ok("", "/quality"); !strings.Contains(page, "No control is stored yet") || strings.Contains(page, "No event was rejected") {
		t.Error("an empty store looks healthy")
	}
	s.ingest("no event")
	s.wantIn(s.ok("", "/quality"), `id="reject_reasons"`)
}

func TestATotalStandsOnlyUnderAllItsRows(t *testing.T) {
	c := &call{text: locale.English}
	table := export.Table{Columns: export.Columns("rides", "Rides"), Total: []export.Cell{{}}}
	for range shownRows {
		table.Add(export.Int(1))
	}
	all := c.tabulate(table)
	table.Add(export.Int(1))
	if part := c.tabulate(table); all.Total == nil || part.Total != nil {
		t.Errorf("totals: %v of all rows, %v of a part", all.Total, part.Total)
	}
}

func TestUnreadFieldsAreCountedApartFromUnknownValues(t *testing.T) {
	s := newSite(t)
	with := func(field, event string) string { return strings.Replace(event, "{", "{"+field+",", 1) }
	s.ingest(with(`"lat":"north"`, ourPV.control(1, 7, "2026-11-03T08:00:00")), with(`"lat":"south"`, ourPV.control(2, 7, "2026-11-04T08:00:00")),
		with(`"room":"A3"`, ourPV.sale(1, 6300)))
	s.count()
	const period = "?from=2026-01-01&to=2026-12-31&format=csv"
	s.wantIn(s.ok("", "/api/v1/quality/unread-fields"+period), ";7;lat;2;", ";room;1;")
	if unknown := s.ok("", "/api/v1/quality/unknown"+period); strings.Contains(unknown, ";lat;") {
		t.Errorf("a field is listed as an unknown value:\n%s", unknown)
	}
}
