package masterdata

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/schemas/model"
)

// parts are what a snapshot loads, each with the tables that it is made from.
var parts = []struct {
	tables []string
	load   func(*Snapshot, context.Context, *store.Store) error
}{
	{[]string{"signing_key_rows", "key_revocation_rows"}, (*Snapshot).loadKeys},
	{[]string{"product_rows"}, (*Snapshot).loadProducts},
	{[]string{"price_rows"}, (*Snapshot).loadPrices},
	{[]string{"vat_rate_rows"}, (*Snapshot).loadVATRates},
	{[]string{"area_rows"}, (*Snapshot).loadAreas},
	{[]string{"room_rows"}, (*Snapshot).loadRooms},
	{[]string{"stop_rows"}, (*Snapshot).loadStops},
	{[]string{"stop_zone_rows"}, (*Snapshot).loadStopZones},
	{[]string{"blocklist_rows", "blocklist_edition_rows"}, (*Snapshot).loadBlocklists},
}

// Load reads the newest master data.
func Load(ctx context.Context, db *store.Store) (*Snapshot, error) {
	return new(Snapshot).Refresh(ctx, db)
}

// LoadPrices is a snapshot that holds the imported prices, VAT rates and rooms, and nothing else.
func LoadPrices(ctx context.Context, db *store.Store) (*Snapshot, error) {
	s := new(Snapshot)
	if err := errors.Join(s.loadPrices(ctx, db), s.loadVATRates(ctx, db), s.loadRooms(ctx, db)); err != nil {
		return nil, fmt.Errorf("load prices: %w", err)
	}
	return s, nil
}

// Refresh is the newest master data: s itself after one small query if nothing was
// imported since, and otherwise a snapshot that shares its unchanged parts with s.
func (s *Snapshot) Refresh(ctx context.Context, db *store.Store) (*Snapshot, error) {
	// An import may commit while the views are read, so read until none has.
	for {
		state, err := importer.ReadState(ctx, db)
		if err != nil {
			return nil, fmt.Errorf("load master data: %w", err)
		}
		if state.Version == s.Version && maps.Equal(state.Tables, s.tableVersions) {
			return s, nil
		}
		if err := db.CatchUp(ctx); err != nil { // a replica may list an import before it has its rows
			return nil, fmt.Errorf("load master data: %w", err)
		}
		next := *s
		next.Version, next.tableVersions = state.Version, state.Tables
		for _, part := range parts {
			if !slices.ContainsFunc(part.tables, func(t string) bool { return state.Tables[t] != s.tableVersions[t] }) {
				continue
			}
			if err := part.load(&next, ctx, db); err != nil {
				return nil, fmt.Errorf("load master data from %s: %w", part.tables[0], err)
			}
		}
		s = &next
	}
}

// StoredKeys are the imported keys and revocations.
func StoredKeys(ctx context.Context, db *store.Store) (keys []decode.Key, revocations []decode.Revocation, err error) {
	var text, name, fingerprint string
	var from *time.Time
	err = db.Scan(ctx, "SELECT json FROM signing_keys ORDER BY name, json", []any{&text}, func() error {
		keys = append(keys, decode.Key{})
		return json.Unmarshal([]byte(text), &keys[len(keys)-1])
	})
	if err != nil {
		return nil, nil, err
	}
	err = db.Scan(ctx, "SELECT name, fingerprint, revoked_from FROM key_revocations", []any{&name, &fingerprint, &from}, func() error {
		revocation := decode.Revocation{Key: decode.KeyName(name), Fingerprint: fingerprint}
		if from != nil {
			revocation.From, from = *from, nil
		}
		revocations = append(revocations, revocation)
		return nil
	})
	return keys, revocations, err
}

func (s *Snapshot) loadKeys(ctx context.Context, db *store.Store) error {
	keys, revocations, err := StoredKeys(ctx, db)
	if err != nil {
		return err
	}
	s.keyring, _ = decode.NewKeyring(keys, revocations) // the import has reported the problems
	return nil
}

// loadDated reads a view of dated entries. entry makes one from the scanned columns.
func loadDated[K comparable, V any](ctx context.Context, db *store.Store, view, columns string, into []any, entry func() (K, V)) (map[K]history[V], error) {
	entries := map[K]history[V]{}
	var first, last time.Time
	query := "SELECT " + columns + ", valid_from, valid_until FROM " + view
	return entries, db.Scan(ctx, query, append(into, &first, &last), func() error {
		key, value := entry()
		entries[key] = entries[key].with(periodOfDays(first, last), value)
		return nil
	})
}

func (s *Snapshot) loadProducts(ctx context.Context, db *store.Store) (err error) {
	var pv, number uint32
	var product Product
	s.products, err = loadDated(ctx, db, "products", "pv, number, name, supplement", []any{&pv, &number, &product.Name, &product.Supplement},
		func() (model.ProductID, Product) {
			product.SoundsLikeSupplement = soundsLikeSupplement(product.Name)
			return model.ProductID{PV: model.OrgID(pv), Number: number}, product
		})
	return err
}

func (s *Snapshot) loadPrices(ctx context.Context, db *store.Store) (err error) {
	var pv, number uint32
	var level string
	var cents int64
	s.prices, err = loadDated(ctx, db, "prices", "pv, number, upperUTF8(price_level), price_cents", []any{&pv, &number, &level, &cents},
		func() (priceKey, model.Cents) {
			return priceKey{model.ProductID{PV: model.OrgID(pv), Number: number}, level}, model.Cents(cents)
		})
	return err
}

func (s *Snapshot) loadAreas(ctx context.Context, db *store.Store) (err error) {
	var pv, zone uint32
	var name string
	s.areas, err = loadDated(ctx, db, "areas", "pv, zone, name", []any{&pv, &zone, &name},
		func() (numberOfPV, string) { return numberOfPV{model.OrgID(pv), zone}, name })
	return err
}

func (s *Snapshot) loadRooms(ctx context.Context, db *store.Store) (err error) {
	var pv, number uint32
	var room Room
	s.rooms, err = loadDated(ctx, db, "rooms", "pv, room, zones, name, price_level", []any{&pv, &number, &room.Zones, &room.Name, &room.PriceLevel},
		func() (numberOfPV, Room) { return numberOfPV{model.OrgID(pv), number}, room })
	return err
}

func (s *Snapshot) loadStopZones(ctx context.Context, db *store.Store) error {
	type stopOfPV struct {
		stop string
		pv   uint32
	}
	var key stopOfPV
	var zones []uint32
	histories, err := loadDated(ctx, db, "stop_zones", "stop, pv, zones", []any{&key.stop, &key.pv, &zones},
		func() (stopOfPV, []uint32) { return key, zones })
	s.stopZones = map[model.StopID][]StopZones{}
	for key, history := range histories {
		all := append(s.stopZones[model.StopID(key.stop)], StopZones{PV: model.OrgID(key.pv), history: history})
		slices.SortFunc(all, func(a, b StopZones) int { return int(a.PV) - int(b.PV) })
		s.stopZones[model.StopID(key.stop)] = all
	}
	return err
}

func (s *Snapshot) loadStops(ctx context.Context, db *store.Store) error {
	index := stopIndex{parents: map[model.StopID]model.StopID{}, byEVA: map[uint32]model.StopID{}}
	var stop, parent, municipality, landCode string
	var lat, lon float64
	var entry stopEntry
	const query = `SELECT stop, parent, toBool(lat IS NOT NULL AND stop NOT IN (SELECT stop FROM stop_conflicts)),
		ifNull(lat, 0), ifNull(lon, 0), municipality, land, eva FROM stops`
	err := db.Scan(ctx, query, []any{&stop, &parent, &entry.hasPosition, &lat, &lon, &municipality, &landCode, &entry.eva}, func() error {
		id := model.StopID(stop)
		key, _ := strconv.ParseUint(municipality, 10, 32) // 0 if empty
		entry.lat, entry.lon, entry.municipality, entry.land = degreesToUnits(lat), degreesToUnits(lon), uint32(key), land.Parse(landCode)
		index.entries.add(stop, entry)
		if parent != "" && !encloses(model.StopID(parent), id) {
			index.parents[id] = model.StopID(parent)
		}
		if other, taken := index.byEVA[entry.eva]; entry.eva != 0 && (!taken || id < other) {
			index.byEVA[entry.eva] = id
		}
		return nil
	})
	index.entries.seal()
	s.stops = index
	return err
}

func (s *Snapshot) loadBlocklists(ctx context.Context, db *store.Store) error {
	index := blockIndex{firstEdition: map[string]time.Time{}}
	var scheme, ticket string
	var first time.Time
	err := db.Scan(ctx, "SELECT arrayJoin(schemes) AS scheme, min(as_of) FROM blocklist_editions GROUP BY scheme", []any{&scheme, &first}, func() error {
		index.firstEdition[scheme] = first
		return nil
	})
	if err != nil {
		return err
	}
	var span blockSpan
	numbers := map[blockSpan]uint32{}
	const query = "SELECT ticket, toInt64(blocked_from), toInt64(blocked_until), lock_mode FROM blocklist_spans"
	err = db.Scan(ctx, query, []any{&ticket, &span.start, &span.end, (*uint8)(&span.mode)}, func() error {
		number, seen := numbers[span]
		if !seen {
			number = uint32(len(index.spans))
			numbers[span], index.spans = number, append(index.spans, span)
		}
		index.entries.add(ticket, number)
		return nil
	})
	index.entries.seal()
	s.blocks = index
	return err
}
