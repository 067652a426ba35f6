package reports

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/internal/app/inspect"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// ProductNames are the latest imported names of products.
type ProductNames map[model.ProductID]string

// Of is the name of the product <PV>:<number>, or empty.
func (n ProductNames) Of(product string) string {
	id, err := model.ParseProductID(product)
	if err != nil {
		return ""
	}
	for _, key := range []model.ProductID{id, {PV: tariffs.LiveOrg(id.PV), Number: id.Number}, {Number: id.Number}} {
		if name := n[key]; name != "" {
			return name
		}
	}
	name, _ := tariffs.BuiltinProduct(id)
	return name
}

// masterData is the little that reports need of one version of it.
type masterData struct {
	version  uint32
	products ProductNames
	partners *register.Register

	mutex sync.Mutex
	ring  *decode.Keyring // loaded by the first inspection
}

func (r *Reader) masterData(ctx context.Context) (*masterData, error) {
	if r.master != nil {
		return r.master, nil
	}
	var version uint32
	if err := r.db.QueryRow(ctx, "SELECT max(version) FROM import_rows").Scan(&version); err != nil {
		return nil, err
	}
	s := r.source
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.master == nil || s.master.version != version {
		master := &masterData{version: version, products: ProductNames{}}
		var pv, number uint32
		var name string
		const query = "SELECT pv, number, name FROM products ORDER BY valid_from"
		if err := r.db.Scan(ctx, query, []any{&pv, &number, &name}, func() error {
			master.products[model.ProductID{PV: model.OrgID(pv), Number: number}] = name
			return nil
		}); err != nil {
			return nil, fmt.Errorf("read the products: %w", err)
		}
		var err error
		if master.partners, err = register.Load(ctx, r.db); err != nil {
			return nil, err
		}
		s.master = master
	}
	r.master = s.master
	return r.master, nil
}

// ProductName is the name of the product <PV>:<number>, or empty.
func (r *Reader) ProductName(ctx context.Context, product string) (string, error) {
	master, err := r.masterData(ctx)
	if err != nil {
		return "", err
	}
	return master.products.Of(product), nil
}

// PartnerName is the name of the partner that has this org id, or empty.
func (r *Reader) PartnerName(ctx context.Context, org model.OrgID) (string, error) {
	master, err := r.masterData(ctx)
	if err != nil {
		return "", err
	}
	partner, _ := master.partners.Partner(org)
	return partner.Name, nil
}

// Inspect decodes and verifies a barcode with the imported keys. It keeps nothing of it.
func (r *Reader) Inspect(ctx context.Context, name string, content io.Reader) (inspect.Report, error) {
	if err := r.require(access.SeeCounts); err != nil {
		return inspect.Report{}, err
	}
	ring, err := r.keyring(ctx)
	if err != nil {
		return inspect.Report{}, fmt.Errorf("read the keys: %w", err)
	}
	return inspect.Read(decode.NewDecoder(ring, decode.Options{CacheSize: -1}), name, content, time.Now()), nil
}

func (r *Reader) keyring(ctx context.Context) (*decode.Keyring, error) {
	master, err := r.masterData(ctx)
	if err != nil {
		return nil, err
	}
	master.mutex.Lock()
	defer master.mutex.Unlock()
	if master.ring == nil {
		keys, revocations, err := tariffs.In(r.db).Keys(ctx)
		if err != nil {
			return nil, err
		}
		master.ring, _ = decode.NewKeyring(keys, revocations) // the import has reported the problems
	}
	return master.ring, nil
}
