package privacy_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/privacy"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/erasure"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/pipeline"
	"kontrollwerk/schemas/model"
)

const erased, neighbour = "vdv:901:47110815", "vdv:901:471108159"

// tablesNaming reads every column of every table as text.
func (w *world) tablesNaming(identities ...model.TicketID) (named []string) {
	var tables []string
	w.check(w.db.QueryRow(w.Context(), "SELECT groupArray(name) FROM system.tables WHERE database = currentDatabase() AND total_rows > 0").Scan(&tables))
	searches := make([]string, len(tables))
	for i, table := range tables {
		searches[i] = fmt.Sprintf(`SELECT '%[1]s' AS name FROM %[1]s WHERE match(toString(tuple(*)), pattern)`, table)
	}
	ctx := store.Bind(w.Context(), store.Params{"tickets": store.Array(identities, store.Text)})
	w.check(w.db.QueryRow(ctx, `WITH arrayStringConcat(arrayMap(t -> t || '\\D|' || toString(cityHash64(t)), {tickets:Array(String)}), '|') AS pattern
		SELECT arraySort(groupUniqArray(name)) FROM (`+strings.Join(searches, " UNION ALL ")+")").Scan(&named))
	return named
}

func (w *world) filesWith(content []byte) (paths []string) {
	if w.db.DataDir() == "" {
		return nil
	}
	w.check(filepath.WalkDir(w.db.DataDir(), func(path string, entry fs.DirEntry, _ error) error {
		if entry != nil && entry.Type().IsRegular() {
			if held, _ := os.ReadFile(path); bytes.Contains(held, content) {
				paths = append(paths, path)
			}
		}
		return nil
	}))
	return paths
}

func (w *world) erase(ticket model.TicketID) *privacy.Footprint {
	w.Helper()
	footprint, err := privacy.Erase(w.Context(), w.db, w.keys, ticket)
	w.check(err)
	return footprint
}

func (w *world) analyse() {
	must(derive.Refresh(w.Context(), w.db, derive.DailyCounts, derive.TicketControls))
}

func TestAnErasedTicketIsGoneAndStaysGone(t *testing.T) {
	w, ticket := newWorld(t), deutschlandticket(47110815)
	own, other := barcode(issuer, ticket), barcode(issuer, deutschlandticket(471108159))
	uicID := model.UICTicket(9901, ticket.ID)
	events := []string{
		subscription(erased), subscription(neighbour), scan(own, 902, 3), card(erased, 902, 4), scan(other, 903, 3), card(neighbour, 903, 4),
		`{"type":"scan","payload":"` + own + `"}`, `{"type":"return","ticket":"` + erased + `"}`, `{"type":"return","ticket":"` + neighbour + `"}`,
	}
	w.ingest(events...)
	w.analyse()
	w.check(access.Audit(t.Context(), w.db, access.Caller{Name: "analyst"}, access.TicketViewed, erased, "after "+neighbour+" and "+string(uicID)+"."))
	closed := w.close(november)
	var sealed []byte
	w.check(w.db.QueryRow(t.Context(), "SELECT sealed FROM payload_rows WHERE event_id IN (SELECT event_id FROM controls WHERE operator = 902)").Scan(&sealed))
	if w.db.DataDir() != "" && len(w.filesWith(sealed)) == 0 || len(w.tablesNaming(erased, uicID)) < 4 {
		t.Fatal("the searches find too little before the erasure")
	}

	found := w.erase(uicID)
	if !slices.Equal(found.Identities, []model.TicketID{uicID, erased}) || found.Controls != 2 || found.Issuances != 1 || found.Rejects != 2 {
		t.Errorf("footprint: %+v", found)
	}
	if files := slices.Concat(w.filesWith(sealed), w.filesWith([]byte(ticket.ID))); len(files) > 0 {
		t.Errorf("still on disk: %v", files)
	}
	expectGone := func(when string) {
		t.Helper()
		if tables := w.tablesNaming(erased, uicID); len(tables) > 0 {
			t.Errorf("%s, these tables name the ticket: %v", when, tables)
		}
		w.expect("SELECT ticket, count() FROM controls GROUP BY ticket", neighbour+" 2")
		w.expect("SELECT count(), sum(monthly_price_cents) FROM issuances", "2 12600")
		w.expect("SELECT uniqExact(event_id) FROM payload_rows", "1")
		w.expectBalance()
	}
	expectGone("after the erasure")
	w.expect("SELECT position FROM reject_payload_rows", "9")
	w.expect("SELECT subject, detail FROM audit_log", "erased after "+neighbour+" and erased.")

	w.ingest(events...)
	if counts := w.ingest(scan(own, 902, 20), card(erased, 902, 21), subscription(erased)); counts.Duplicate != 3 {
		t.Errorf("later events of the ticket: %+v", counts)
	}
	must(w.pipeline.Replay(t.Context(), pipeline.ReplayOptions{}))
	w.analyse()
	expectGone("after a redelivery and a replay")
	w.expect("SELECT sum(controls) FROM daily_counts", "2")

	// The subscription still earns, the closed month stands, and a return still ends it.
	w.ingest(`{"type":"return","ticket":"` + erased + `","time":"2026-12-10T10:00:00"}`)
	if december := w.close(november + 1); december.Cents != 12600 || len(december.Corrections) > 0 {
		t.Errorf("December has %d cents and the corrections %v", december.Cents, december.Corrections)
	}
	if january := must(revenue.Fresh(t.Context(), w.db, november+2, must(scheme.Parse("test", bySightings)))); january.Cents != 6300 {
		t.Errorf("January has %d cents", january.Cents)
	}
	if now := must(revenue.Load(t.Context(), w.db, november)); !slices.Equal(now.Shares, closed.Shares) {
		t.Errorf("November was %v and is %v", closed.Shares, now.Shares)
	}
}

func TestOnlyAVerifiedBarcodeOfItsOwnLinksIdentities(t *testing.T) {
	w := newWorld(t)
	forger := *ticketgen.NewKey(ticketgen.ECDSAP256, 9902, "00001")
	forger.Provider = issuer.Provider
	forged, first, second := deutschlandticket(1), deutschlandticket(2), deutschlandticket(2)
	forged.ID, first.ID, second.ID = "FORGED00", "SHARING1", "SHARING2"
	w.ingest(scan(barcode(&forger, forged), 902, 3), scan(barcode(issuer, first), 902, 4), scan(barcode(issuer, second), 902, 5))
	for _, ticket := range []model.TicketID{"uic:9901:FORGED00", "uic:9901:SHARING1"} {
		if found := must(privacy.Find(t.Context(), w.db, w.keys, ticket)); len(found.Identities) != 1 || found.Controls != 1 {
			t.Errorf("%s: %+v", ticket, found)
		}
	}
}

func TestAWriterThatRacesWithAnErasureLeavesNothing(t *testing.T) {
	w := newWorld(t)
	const tickets = 2
	var writer sync.WaitGroup
	for number := range tickets {
		ticket := fmt.Sprintf("vdv:901:%d", number+1)
		writer.Go(func() {
			for day := 1; day <= 3; day++ {
				w.ingest(card(ticket, 902, day), subscription(ticket))
			}
		})
		w.erase(model.TicketID(ticket))
		writer.Wait()
	}
	w.expect("SELECT count() FROM control_rows", "0")
	w.expect("SELECT count(), countIf(startsWith(ticket, 'erased:')), sum(monthly_price_cents) FROM issuances", "2 2 12600")
	w.expectBalance()
}

// A tombstone beside the ticket's rows is what a writer leaves that is killed in such a race.
func TestARedeliveryOrAReplayFinishesAnErasure(t *testing.T) {
	w := newWorld(t)
	redelivered := []string{card(erased, 902, 4), subscription(erased)}
	w.ingest(`{"type":"return","ticket":"` + erased + `","time":"2026-12-10T10:00:00"}`)
	w.ingest(append(redelivered, scan(barcode(issuer, deutschlandticket(47110815)), 902, 3))...)
	w.check(erasure.NewTombstones(w.db, w.keys).Add(t.Context(), []model.TicketID{erased}))
	w.ingest(redelivered...)
	w.expect("SELECT type FROM controls", "scan")
	w.expect("SELECT left(ticket, 7), monthly_price_cents, toDate(returned_at) FROM issuances", "erased: 6300 2026-12-10")
	must(w.pipeline.Replay(t.Context(), pipeline.ReplayOptions{}))
	w.expect("SELECT (SELECT count() FROM control_rows), (SELECT count() FROM payload_rows)", "0 0")
	w.expectBalance()
}
