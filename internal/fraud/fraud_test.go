package fraud_test

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/tariffs"
)

func storyWorld(t *testing.T) (w world, events []string) {
	w = newWorld(t)
	w.load(tariffs.Stops.Importer(), "stops.csv", stopList)
	w.load(tariffs.Blocklist.Importer(), "list-2026-11-05.csv", blockList)
	w.load(sales.Totals(), "sales.csv", salesTotals)
	for _, name := range slices.Sorted(maps.Keys(stories)) {
		events = append(events, stories[name].events...)
	}
	return w, events
}

func TestStories(t *testing.T) {
	w, events := storyWorld(t)
	w.ingest(events...)
	findings := w.run()

	t.Run("each gives its finding and no other", func(t *testing.T) {
		wanted := map[string]bool{}
		for name, story := range stories {
			if wanted[story.want] = true; story.want != "" && named(findings, story.want).ID == "" {
				t.Errorf("%s: no finding %q", name, story.want)
			}
		}
		for _, f := range findings {
			if !wanted[nameOf(f)] {
				t.Errorf("false alarm %s: %s", nameOf(f), f.Summary)
			}
			if strings.ContainsAny(f.Summary+f.SummaryDE, "{}") || !strings.Contains(f.SummaryDE, f.Subject) || len(f.Evidence) == 0 {
				t.Errorf("incomplete finding %+v", f)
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
		if hidden := named(findings, "unreported_sales seller 903"); hidden.Loss != 9*6300 || hidden.Ticket != "" {
			t.Errorf("12 seen and 3 reported gave %+v", hidden)
		}
	})
	t.Run("a run without news writes nothing", func(t *testing.T) {
		before, _ := fraud.LastRun(t.Context(), w.db)
		if again := w.run(); !reflect.DeepEqual(again, findings) || before.AsOf.Day() != 20 {
			t.Errorf("findings changed, or the newest plausible time %s is not 20 November", before.AsOf)
		}
	})
	t.Run("order, duplicates, runs and interruptions do not matter", func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 6))
		other, events := storyWorld(t)
		events = append(events, events[:len(events)/2]...)
		random.Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
		var got []fraud.Finding
		for part := range slices.Chunk(events, len(events)/2+1) {
			other.ingest(part...)
			ctx, cancel := context.WithTimeout(t.Context(), time.Duration(random.IntN(1500))*time.Millisecond)
			_, _ = fraud.Update(ctx, other.db, fraud.DefaultSettings()) // cut off at some point, or done
			cancel()
			got = other.run()
		}
		if len(got) != len(findings) {
			t.Fatalf("%d findings, want %d", len(got), len(findings))
		}
		for i, want := range findings {
			if got[i].Revision = want.Revision; !reflect.DeepEqual(got[i], want) {
				t.Errorf("got  %+v\nwant %+v", got[i], want)
			}
		}
	})
}

func TestMarkOutlastsWithdrawalAndReturn(t *testing.T) {
	w, ctx := newWorld(t), t.Context()
	w.ingest(issuance("901:1"), returned("901:1", "03 10:00"), card("901:1", "09 08:00", "a"))
	finding := named(w.run(), "used_after_return returned vdv:901:1")
	_, err := fraud.SetStatus(ctx, w.db, finding.ID, fraud.Mark{Status: fraud.Confirmed, By: "analyst", Note: "it's clear"})
	w.check(err)
	proposals := func() int {
		table, err := fraud.Proposals(ctx, w.db, fraud.Filter{})
		w.check(err)
		return len(table.Rows)
	}
	if proposals() != 1 {
		t.Error("a confirmed ticket is not proposed")
	}

	w.ingest(issuance("901:1", timed("08 07:00"), `"valid_from":"2026-11-08T00:00:00"`))
	left := w.run()
	gone, err := fraud.Get(ctx, w.db, finding.ID)
	if err != nil || len(left) > 0 || !gone.Withdrawn || gone.Revision <= finding.Revision || proposals() != 0 {
		t.Errorf("after the late issuance: %+v, %+v, %v", left, gone, err)
	}

	w.ingest(card("901:1", "09 09:00", "b"), returned("901:1", "08 12:00"))
	if back := named(w.run(), nameOf(finding)); back.ID != finding.ID || back.Status != fraud.Confirmed || back.Note != "it's clear" {
		t.Errorf("the finding came back as %+v", back)
	}
	if _, err := fraud.SetStatus(ctx, w.db, "none", fraud.Mark{Status: fraud.Dismissed, By: "analyst"}); !errors.Is(err, fraud.ErrNotFound) {
		t.Errorf("marking an unknown id: %v", err)
	}
}

func TestSettingsOutOfRangeAreNamed(t *testing.T) {
	settings := fraud.DefaultSettings()
	settings.TopSpeed = 0
	if err := settings.Validate(); err == nil || !strings.Contains(err.Error(), "KONTROLLWERK_FRAUD_TOP_SPEED_KMH") {
		t.Errorf("got %v", err)
	}
}
