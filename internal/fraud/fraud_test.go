package fraud_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/tariffs"
)

func storyWorld(t *testing.T) world {
	w := newWorld(t)
	// October's report is due by the time of the newest event.
	w.settings.ReportGrace = 10 * 24 * time.Hour
	for _, key := range []*ticketgen.Key{goodKey, leakedKey, sharedKey} {
		w.load(tariffs.Keys.Importer(), key.FileName(), string(key.PEM()), "--trust-set=dtvg")
	}
	w.load(tariffs.Keys.Importer(), outsiderKey.FileName(), string(outsiderKey.PEM()))
	for _, name := range slices.Sorted(maps.Keys(pki().Files())) {
		w.load(tariffs.Keys.Importer(), name, string(pki().Files()[name]))
	}
	w.load(tariffs.Revocations.Importer(), "revoked.csv", "key,revoked_from\nuic:9901:2,2026-11-10\n")
	w.load(tariffs.Stops.Importer(), "stops.csv", stopList)
	w.load(tariffs.Blocklist.Importer(), "list-2026-11-05.csv", blockList)
	w.load(sales.Totals(), "sales.csv", salesTotals)
	return w
}

func wantSame(t *testing.T, got, want []fraud.Finding) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%d findings and leads, want %d", len(got), len(want))
	}
	for i := range want {
		if got[i].Revision = want[i].Revision; !reflect.DeepEqual(got[i], want[i]) {
			t.Errorf("got  %+v\nwant %+v", got[i], want[i])
		}
	}
}

func TestStories(t *testing.T) {
	all := maps.Clone(stories)
	maps.Copy(all, barcodeStories())
	maps.Copy(all, witnessStories())
	var events []string
	for _, name := range slices.Sorted(maps.Keys(all)) {
		events = append(events, all[name].events...)
	}
	w := storyWorld(t)
	w.ingest(events...)
	findings := w.run()

	t.Run("each gives its findings and no other", func(t *testing.T) {
		var wanted []string
		for name, story := range all {
			wanted = append(wanted, story.want...)
			for i, want := range story.want {
				if f := named(findings, want); f.ID == "" {
					t.Errorf("%s: no %q", name, want)
				} else if says := fmt.Sprint(f.Facts, f.Doubt); i == 0 && !strings.Contains(says, story.says) {
					t.Errorf("%s: want %q in %s", name, story.says, says)
				}
			}
		}
		for _, f := range findings {
			if !slices.Contains(wanted, nameOf(f)) {
				t.Errorf("false alarm %s: %s %s", nameOf(f), f.Summary, f.Doubt)
			}
			texts := f.Summary + f.SummaryDE + f.Doubt + f.DoubtDE
			unlabelled := slices.ContainsFunc(f.Facts.In(locale.German), func(fact fraud.WordedFact) bool { return fact.Label == fact.Name })
			if strings.ContainsAny(texts, "{}⟦") || unlabelled || !strings.Contains(f.SummaryDE, f.Subject) || len(f.Evidence) == 0 || f.IsLead != (f.DoubtDE != "") {
				t.Errorf("incomplete finding %+v", f)
			}
		}
		for _, kind := range fraud.Kinds() {
			if !slices.ContainsFunc(wanted, func(want string) bool { return strings.HasPrefix(want, kind+" ") }) {
				t.Errorf("no story gives %s", kind)
			}
		}
	})
	t.Run("a finding cites its events and prices the loss", func(t *testing.T) {
		f := named(findings, "used_after_return returned vdv:901:501")
		events, err := fraud.Evidence(t.Context(), w.db, f)
		if err != nil || len(events) != 2 || events[0].Type != "return" || events[1].Terminal != "f1" || f.EvidenceCount != 2 || f.Loss != 6300 {
			t.Errorf("finding %+v with events %+v, %v", f, events, err)
		}
		if f.ID != "0a9735154f8759d7" {
			t.Errorf("id %s: marks depend on ids never changing", f.ID)
		}
		if hidden := named(findings, "unreported_sales seller 903"); hidden.Loss != 9*6300 || hidden.Ticket != "" || hidden.Facts["loss_tickets"] != "9" {
			t.Errorf("12 seen and 3 reported gave %+v", hidden)
		}
		if f := named(findings, "forged invalid_signature uic:9901:2"); f.Ticket != "" || f.Scope != "vdv:901:5001" || len(f.Sellers)+len(f.Products) > 0 {
			t.Errorf("a forgery names a ticket or seller: %+v", f)
		}
		if f := named(findings, "issued_after_control after_failure vdv:901:5011"); f.Loss != 6300 {
			t.Errorf("only the new ticket is a loss: %+v", f)
		}
	})
	t.Run("pvs holds the PV of every event cited", func(t *testing.T) {
		var lacking []string
		w.check(w.db.QueryRow(t.Context(), `SELECT groupArray(summary) FROM (SELECT summary, pvs, arrayJoin(evidence) AS event_id FROM all_findings) AS f
			JOIN (SELECT event_id, pv FROM controls UNION ALL SELECT event_id, pv FROM issuances) AS e USING event_id WHERE pv != 0 AND NOT has(pvs, pv)`).Scan(&lacking))
		if len(lacking) > 0 {
			t.Errorf("%q", lacking)
		}
	})
	t.Run("a run without news writes nothing", func(t *testing.T) {
		before := must(fraud.LastRun(t.Context(), w.db))
		if again := w.run(); !reflect.DeepEqual(again, findings) || must(fraud.LastRun(t.Context(), w.db)).Version != before.Version || before.AsOf.Day() != 20 {
			t.Errorf("findings changed, or the newest plausible time %s is not 20 November", before.AsOf)
		}
	})
	t.Run("a wrong year computes no other month", func(t *testing.T) {
		start := time.Now()
		w.ingest(card("901:100", "2099-01-02T00:00:00", "far"))
		events = append(events, card("901:100", "2099-01-02T00:00:00", "far"))
		findings = w.run()
		var others []string
		w.check(w.db.QueryRow(t.Context(), fmt.Sprintf(`SELECT groupArray(table_name) FROM derived_days FINAL
			WHERE toYear(day) = 2026 AND toUnixTimestamp64Milli(refreshed_at) >= %d`, start.UnixMilli())).Scan(&others))
		if len(others) > 0 {
			t.Errorf("computed %v again", others)
		}
	})
	t.Run("the plain queries on all tickets find the same", func(t *testing.T) {
		must(fraud.UpdateWith(t.Context(), w.db, w.settings, string(must(os.ReadFile("testdata/plain.sql")))))
		wantSame(t, w.cases(), findings)
	})
	t.Run("order, duplicates, runs and interruptions do not matter", func(t *testing.T) {
		random, other := rand.New(rand.NewPCG(1, 6)), storyWorld(t)
		events = append(events, events[:len(events)/2]...)
		random.Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
		for part := range slices.Chunk(events, len(events)/2+1) {
			other.ingest(part...)
			ctx, cancel := context.WithTimeout(t.Context(), time.Duration(random.IntN(1500))*time.Millisecond)
			_, _ = fraud.Update(ctx, other.db, other.settings) // cut off at some point, or done
			cancel()
			other.run()
		}
		wantSame(t, other.cases(), findings)
	})
}

func TestSettingsOutOfRangeAreNamed(t *testing.T) {
	settings := fraud.DefaultSettings()
	settings.TopSpeed = 0
	if err := settings.Validate(); err == nil || !strings.Contains(err.Error(), "KONTROLLWERK_FRAUD_TOP_SPEED_KMH") {
		t.Errorf("got %v", err)
	}
}

func TestMarkOutlastsWithdrawalAndReturn(t *testing.T) {
	w, ctx := newWorld(t), t.Context()
	w.ingest(issuance("901:1"), returned("901:1", "03 10:00"), card("901:1", "09 08:00", "a"),
		issuance("901:2"), card("901:2", "02 08:00", "b", counter(8)), card("901:2", "02 08:20", "b", counter(6)))
	cases := w.run()
	finding, lead := named(cases, "used_after_return returned vdv:901:1"), named(cases, "lead cloned_card counter_falls vdv:901:2")
	must(fraud.SetStatus(ctx, w.db, finding.ID, fraud.Mark{Status: fraud.Confirmed, By: "analyst", Note: "it's clear"}))
	proposals := func() int { return len(must(fraud.Proposals(ctx, w.db, fraud.Filter{})).Rows) }
	views := func() (findings, leads uint64) {
		w.check(w.db.QueryRow(ctx, "SELECT assumeNotNull((SELECT count() FROM findings)), assumeNotNull((SELECT count() FROM leads))").Scan(&findings, &leads))
		return findings, leads
	}
	if findings, leads := views(); proposals() != 1 || findings != 1 || leads != 1 {
		t.Errorf("%d findings and %d leads, or the confirmed ticket is not the one proposal", findings, leads)
	}
	must(fraud.SetStatus(ctx, w.db, lead.ID, fraud.Mark{Status: fraud.Confirmed, By: "analyst"}))
	if findings, leads := views(); proposals() != 2 || findings != 2 || leads != 0 {
		t.Errorf("after confirming the lead: %d findings and %d leads", findings, leads)
	}

	// A late issuance explains one, and a repeated count proves the other.
	w.ingest(issuance("901:1", timed("08 07:00"), `"valid_from":"2026-11-08T00:00:00"`))
	w.ingestAs("later.jsonl", card("901:2", "02 08:30", "b", counter(8)))
	if again := named(w.run(), "cloned_card counter_repeats vdv:901:2"); again.ID != lead.ID || again.Status != fraud.Confirmed {
		t.Errorf("the lead became the finding %+v", again)
	}
	if gone := must(fraud.Get(ctx, w.db, finding.ID)); !gone.Withdrawn || gone.Revision <= finding.Revision || proposals() != 1 {
		t.Errorf("after the late issuance: %+v", gone)
	}

	w.undo("later.jsonl")
	w.ingest(card("901:1", "09 09:00", "b"), returned("901:1", "08 12:00"))
	cases = w.run()
	if back := named(cases, nameOf(finding)); back.ID != finding.ID || back.Status != fraud.Confirmed || back.Note != "it's clear" {
		t.Errorf("the finding came back as %+v", back)
	}
	if findings, _ := views(); named(cases, nameOf(lead)).Status != fraud.Confirmed || findings != 2 {
		t.Errorf("after the undo, the confirmed case must be a lead again and stay among the findings: %+v", cases)
	}
	if _, err := fraud.SetStatus(ctx, w.db, "none", fraud.Mark{Status: fraud.Dismissed, By: "analyst"}); !errors.Is(err, fraud.ErrNotFound) {
		t.Errorf("marking an unknown id: %v", err)
	}
}

func TestNewControlsAreJudgedBetweenRounds(t *testing.T) {
	w, ctx := storyWorld(t), t.Context()
	w.load(tariffs.Stops.Importer(), "stops.txt", "stop_id,stop_name,stop_lat,stop_lon\nde:09377:9901,Falschort,49.986,12.418\n")
	w.ingest(issuance("901:1"), issuance("901:2"), issuance("901:3"), issuance("901:601"),
		card("901:1", "02 08:00", "a", counter(7)), card("901:2", "10 08:00", "b", cologne), card("901:3", "10 08:00", "c", counter(1)))
	watch := fraud.NewWatch(w.db, w.settings)
	must(watch.Round().Run(ctx))
	w.ingest(card("901:1", "10 08:30", "d", counter(7)), card("901:2", "10 08:30", "e", `"stop":"de:09377:9901"`), card("901:3", "10 08:30", "f", counter(2)),
		card("901:601", "10 08:30", "g"), scan(ticketgen.NewKey(ticketgen.DSA1024, 9901, "00001"), pass(4, november), "10 08:30", "h", cologne))
	if summary := must(watch.Live().Run(ctx)); summary != "4 new or changed, 0 withdrawn" {
		t.Errorf("live: %q", summary)
	}
	live := w.cases()
	if summary := must(watch.Live().Run(ctx)); summary != "" {
		t.Errorf("without news: %q", summary)
	}
	must(watch.Round().Run(ctx))
	wantSame(t, live, w.cases())

	w.ingest(card("901:601", "10 08:30", "g", `"revision":1,"accepted":true`))
	w.load(tariffs.Stops.Importer(), "zhv.csv", "SeqNo;Type;DHID;Parent;Name;Latitude;Longitude\n1;S;de:09377:9901;de:09377:9901;Falschort;48,68;11,61\n")
	cases := w.run()
	if named(cases, "blocked_accepted terminal 950/g").ID == "" {
		t.Error("a revision of a control changed no finding")
	}
	if lead := named(cases, "lead impossible_travel too_far vdv:901:2"); !strings.Contains(lead.Doubt, "stop lists disagree") {
		t.Errorf("a stop whose sources disagree gave %+v", lead)
	}
}
