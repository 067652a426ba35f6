package revenue

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/scheme"
)

func (s *Statement) register() *register.Register { return register.Of(s.Partners) }

// book works out all that follows from the standings of the statement's months: corrections or
// amounts due, VAT, balances and transfers. It reads no store, so Verify can do it again.
func (s *Statement) book(rules *scheme.Scheme) {
	var own Standing
	changes, allocated := []Correction{}, len(s.Allocations) > 0
	if s.VAT = nil; s.Final == nil {
		own, s.VAT = s.Proof.Now, vatLines(s.Month, Standing{}, s.Proof.Now)
	}
	for _, month := range s.Months {
		causes, revision := map[string]string{}, slices.IndexFunc(s.Revisions, func(r Revision) bool { return r.Month == month.Month })
		for _, d := range compareShares(month.Proof.Booked.Shares, month.Proof.Now.Shares) {
			if _, known := causes[d.Pool]; !known && revision >= 0 {
				causes[d.Pool] = s.Revisions[revision].causeKinds(d.Pool, month.Sales)
			}
			if d.First != d.Second {
				changes = append(changes, Correction{month.Month, Share{Pool: d.Pool, Receiver: d.Receiver, Cents: d.Second - d.First}, causes[d.Pool]})
			}
		}
		s.VAT, allocated = append(s.VAT, vatLines(month.Month, month.Proof.Booked, month.Proof.Now)...), allocated || len(month.Allocations) > 0
	}
	for i := range s.Revisions {
		s.Revisions[i].count(changes)
	}
	if s.Corrections = changes; s.Final != nil {
		s.Corrections, s.Adjustments = []Correction{}, changes
		s.addUpFinally()
	}
	if s.Office = ""; allocated || rules.Office != "" {
		s.Office = resolve(s.register(), cmp.Or(rules.Office, scheme.DefaultOffice))
	}
	s.Balances = balances(own, s.Months)
	s.Transfers = transfers(s.Balances, s.Office)
	s.label()
}

// addUpFinally gives each receiver's entitlement, and what is due beyond all that was booked.
func (s *Statement) addUpFinally() {
	var booked, entitled []Share
	for _, month := range s.Months {
		booked, entitled = append(booked, month.Proof.Booked.Shares...), append(entitled, month.Proof.Now.Shares...)
	}
	for _, shares := range [][]Share{booked, entitled} {
		for i := range shares {
			shares[i].Pool = ""
		}
	}
	s.Shares, s.Due, s.Cents = []Share{}, []Share{}, totalOf(entitled)
	for _, d := range compareShares(booked, entitled) {
		s.Shares, s.Due = append(s.Shares, Share{Receiver: d.Receiver, Cents: d.Second}), append(s.Due, Share{Receiver: d.Receiver, Cents: d.Second - d.First})
	}
}

// label puts the names beside the ids, and gives a closed statement's transfers their references.
func (s *Statement) label() {
	names := s.names()
	for _, shares := range [][]Share{s.Shares, s.Due} {
		for i := range shares {
			shares[i].Name = names[shares[i].Receiver]
		}
	}
	for _, changes := range [][]Correction{s.Corrections, s.Adjustments} {
		for i := range changes {
			changes[i].Name = names[changes[i].Receiver]
		}
	}
	for i := range s.Balances {
		s.Balances[i].Name = names[s.Balances[i].Party]
	}
	for i := range s.VAT {
		s.VAT[i].Name = names[s.VAT[i].Receiver]
	}
	for i := range s.Transfers {
		t := &s.Transfers[i]
		if t.FromName, t.ToName = names[t.From], names[t.To]; s.Number != 0 {
			t.Reference = fmt.Sprintf("%s-%d", s.reference(), i+1)
		}
	}
}

// reference keeps within the 35 characters and the alphabet of a SEPA end-to-end id.
func (s *Statement) reference() string {
	return fmt.Sprintf("EAV-%s-%d", strings.ReplaceAll(strings.ReplaceAll(s.Period().String(), "-", ""), "..", "-"), s.Number)
}
