// Package masterdata loads what users have imported into memory: keys, products, prices,
// room numbers, stops and block lists. Package tariffs adds the built-in facts and the checks.
package masterdata

import (
	"strings"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/schemas/model"
)

// Snapshot is the master data of one version. It never changes and is safe for
// concurrent use; the slices that it returns are read-only. The zero value is
// version 0, in which nothing was imported.
type Snapshot struct {
	// Version rises with each import that changed something.
	Version uint32

	// tableVersions tells which parts the next snapshot can share with this one.
	tableVersions map[string]uint32

	keyring   *decode.Keyring
	products  map[model.ProductID]history[Product]
	prices    map[priceKey]history[model.Cents]
	vatRates  map[model.ProductID]history[model.VATRate]
	areas     map[numberOfPV]history[string]
	rooms     map[numberOfPV]history[Room]
	stops     stopIndex
	stopZones map[model.StopID][]StopZones
	blocks    blockIndex
}

// The PVs that files and flags may name by their tariff.
const (
	OrgVRR model.OrgID = 70
	OrgWT  model.OrgID = 77
	OrgVRS model.OrgID = 102
	OrgAVV model.OrgID = 6072
	OrgNRW model.OrgID = 6212
)

type numberOfPV struct {
	pv     model.OrgID
	number uint32
}

type priceKey struct {
	product model.ProductID
	level   string
}

// Product is an entry of a PV's product list.
type Product struct {
	Name       string
	Supplement bool // no ticket by itself
	// SoundsLikeSupplement is a guess from the name, which must never fail a ticket.
	SoundsLikeSupplement bool
}

// Room is what a room number stands for.
type Room struct {
	Zones      []uint32 // in the file's order; a VRR Tarifgebiet is not expanded to its Waben
	Name       string
	PriceLevel string
}

var noKeys, _ = decode.NewKeyring(nil, nil)

// Keyring is the same pointer in later snapshots until keys or revocations change.
func (s *Snapshot) Keyring() *decode.Keyring {
	if s.keyring == nil {
		return noKeys
	}
	return s.keyring
}

// Product finds a product in the imported lists.
func (s *Snapshot) Product(id model.ProductID, at time.Time) (Product, bool) {
	for _, listed := range listedAs(id) {
		if product, ok := s.products[listed].at(at); ok {
			return product, true
		}
	}
	return Product{}, false
}

// Price is the imported price for the price level, or else the one without a level.
func (s *Snapshot) Price(id model.ProductID, level string, at time.Time) (model.Cents, bool) {
	for _, level := range [...]string{strings.ToUpper(level), ""} {
		for _, listed := range listedAs(id) {
			if price, ok := s.prices[priceKey{listed, level}].at(at); ok {
				return price, true
			}
		}
	}
	return 0, false
}

// listedAs adds the id without a PV, under which Deutschlandtickets are listed.
func listedAs(id model.ProductID) [2]model.ProductID {
	return [2]model.ProductID{id, {Number: id.Number}}
}

// Area is the name of a PV's zone, Wabe or Tarifgebiet. A known one may have no name.
func (s *Snapshot) Area(pv model.OrgID, zone uint32, at time.Time) (name string, known bool) {
	return s.areas[numberOfPV{pv, zone}].at(at)
}

// Room finds a PV's room number.
func (s *Snapshot) Room(pv model.OrgID, room model.RoomNumber, at time.Time) (Room, bool) {
	return s.rooms[numberOfPV{pv, uint32(room)}].at(at)
}
