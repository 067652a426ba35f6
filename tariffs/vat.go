package tariffs

import (
	"time"

	"kontrollwerk/schemas/model"
)

// VATRate is the rate that the product list gives. None is built in.
func (s *Snapshot) VATRate(id model.ProductID, at time.Time) model.VATRate {
	return s.imported.VATRate(id, at)
}
