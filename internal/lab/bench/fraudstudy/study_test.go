package main

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/fraud/recapture"
	"kontrollwerk/internal/lab/simulate"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/store/storetest"
)

func TestHiddenFifthIsFoundAndHonestSellersAreNot(t *testing.T) {
	alone, withPeers := estimates(rand.New(rand.NewPCG(7, 7)), 100, 2, exponential, exponential)
	if hiding, honest := flagged(withPeers, 20), flagged(withPeers, 0); hiding < 100 || honest > 1 {
		t.Errorf("with peers: %d of 100 hiding and %d of 100 honest sellers flagged", hiding, honest)
	}
	if hiding, honest := flagged(alone, 20), flagged(alone, 0); hiding < 90 || honest > 0 {
		t.Errorf("alone: %d of 100 hiding and %d of 100 honest sellers flagged", hiding, honest)
	}
	// Geometric counts: two thirds are seen, and Chao's bound adds half of the rest.
	if share := float64(alone[0].Likely) / studyTickets; math.Abs(share-5.0/6) > 0.02 {
		t.Errorf("Chao's bound recovers %.3f, want about 5/6", share)
	}
}

func TestHonestSellerWithOtherRidersThanItsPeers(t *testing.T) {
	for name, own := range map[string]riding{
		"all alike":          func(*rand.Rand) float64 { return 1 },
		"less varied":        func(r *rand.Rand) float64 { return (r.ExpFloat64() + r.ExpFloat64()) / 2 },
		"heavy and light":    func(r *rand.Rand) float64 { return 0.5 + float64(r.IntN(2)) },
		"checked far more":   func(r *rand.Rand) float64 { return 4 * r.ExpFloat64() },
		"checked far rarely": func(r *rand.Rand) float64 { return r.ExpFloat64() / 4 },
	} {
		if _, sellers := estimates(rand.New(rand.NewPCG(8, 8)), 30, 2, own, exponential); flagged(sellers, 0) > 0 {
			t.Errorf("%s: %d of 30 honest sellers flagged", name, flagged(sellers, 0))
		}
	}
}

func TestSmallSellerIsComparedWithThoseCheckedAlike(t *testing.T) {
	const tickets = 8000
	r := rand.New(rand.NewPCG(9, 9))
	var peers []recapture.Group
	for i := range 9 {
		// The rarely checked ones also have more subscribers who never ride.
		peers = append(peers, recapture.Group{Counts: seller(r, tickets, 2, exponential), Reported: tickets},
			recapture.Group{Counts: seller(r, tickets, 0.5, exponential), Reported: uint64(tickets + 1000*i)})
	}
	settings := fraud.DefaultSettings()
	estimate := recapture.Circulation(seller(r, tickets, 2, exponential), peers, studyDays, settings.SalesErrors)
	if !settings.Exceeds(estimate, tickets*8/10) || settings.Exceeds(estimate, tickets) {
		t.Errorf("%+v, want a lower bound between 80 and 100 %% of %d", estimate, tickets)
	}
}

func TestSimulatedMonthWithoutFraudAccusesNoPassenger(t *testing.T) {
	testenv.Slow(t, "simulates a month")
	db := storetest.Open(t)
	total := scores{}
	if err := total.addMonthTo(t.Context(), db, filepath.Join(t.TempDir(), "world"), simulate.Options{Seed: 11, Controls: 20_000, NoFraud: true}); err != nil {
		t.Fatal(err)
	}
	findings, err := fraud.List(t.Context(), db, fraud.Filter{SubjectKind: fraud.SubjectTicket})
	if err != nil || len(findings) > 0 {
		t.Errorf("findings against passengers: %v, %v", findings, err)
	}
	if total.of("impossible_travel").lookAlikes == 0 {
		t.Error("the month holds no look-alike of impossible travel")
	}
}
