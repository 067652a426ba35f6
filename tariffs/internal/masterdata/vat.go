package masterdata

import (
	"context"
	"time"

	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

func (s *Snapshot) loadVATRates(ctx context.Context, db *store.Store) (err error) {
	var pv, number uint32
	var rate string
	s.vatRates, err = loadDated(ctx, db, "vat_rates", "pv, number, vat_rate", []any{&pv, &number, &rate},
		func() (model.ProductID, model.VATRate) {
			return model.ProductID{PV: model.OrgID(pv), Number: number}, model.VATRate(rate)
		})
	return err
}

// VATRate is empty if no product list gives one.
func (s *Snapshot) VATRate(id model.ProductID, at time.Time) model.VATRate {
	for _, listed := range listedAs(id) {
		if rate, ok := s.vatRates[listed].at(at); ok {
			return rate
		}
	}
	return ""
}
