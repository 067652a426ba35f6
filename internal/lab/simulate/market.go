package simulate

import (
	"fmt"
	"sync"
	"time"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/simulate/network"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/lab/ticketgen/vdvgen"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// The keys are the same for every seed, so that one import serves all worlds.
var (
	publishedPKI   = sync.OnceValue(func() *vdvgen.PKI { return vdvgen.NewPKI(vdvgen.Options{Seed: 41}) })
	unpublishedPKI = sync.OnceValue(func() *vdvgen.PKI { return vdvgen.NewPKI(vdvgen.Options{Seed: 42}) })
	testPKI        = sync.OnceValue(func() *vdvgen.PKI { return vdvgen.NewPKI(vdvgen.Options{Seed: 43, Test: true}) })
)

type medium uint8

const (
	uicStatic medium = iota
	uicDOSIPAS
	vdvBarcode
	vdvMotics
	chipCard
)

func (m medium) isUIC() bool { return m == uicStatic || m == uicDOSIPAS }

type product struct {
	id    model.ProductID
	name  string
	price model.Cents
	// room is the area of a product that has the same one for all. Else the buyer's town gives it.
	room model.RoomNumber
}

// sam is a security module, of a terminal or of a seller.
type sam struct {
	number, counter uint32
	// shared says that it also works for a system whose records never reach us.
	shared bool
	signer func() *vdvgen.SAM
}

func (w *World) count(s *sam) uint32 {
	if s.counter++; s.shared {
		s.counter += uint32(3 * w.random.ExpFloat64())
	}
	return s.counter
}

type signingKey struct {
	*ticketgen.Key
	revokedAt instant
	plot      *plot
}

func (k *signingKey) name() string { return string(k.Public().Name) }

// naming is which identities a seller's tickets have, and which one it reports.
type naming uint8

const (
	byVDV   naming = iota
	byUIC          // it has both and reports the UIC one
	onlyUIC        // it has no VDV identity
)

type seller struct {
	org    model.OrgID
	medium medium
	naming naming
	key    *signingKey
	sams   []*sam
	// unknownKey says that its key is not among those published.
	unknownKey bool
	// feedFrom is when it began to report single sales. Earlier ones are in its monthly totals.
	feedFrom   instant
	lastNumber uint32
	// plot is its case if it hides sales on a large scale.
	plot *plot
	// implicated says that it hides a few.
	implicated bool
}

func (s *seller) hasFullFeed() bool { return s.feedFrom == 0 }

// shop describes a seller of Deutschlandtickets. share is in thousandths of those sold as barcodes.
type shop struct {
	org        model.OrgID
	medium     medium
	algorithm  ticketgen.Algorithm
	share      int
	naming     naming
	totalsOnly bool
	unknownKey bool
}

var shops = []shop{
	{org: 921, medium: uicStatic, algorithm: ticketgen.DSA1024, share: 150},
	{org: 922, medium: uicStatic, algorithm: ticketgen.DSA2048, share: 170},
	{org: 923, medium: uicStatic, algorithm: ticketgen.DSA2048, share: 50, naming: byUIC},
	{org: 9924, medium: uicStatic, algorithm: ticketgen.DSA1024, share: 40, naming: onlyUIC},
	{org: 925, medium: uicDOSIPAS, algorithm: ticketgen.ECDSAP256, share: 50},
	{org: 926, medium: vdvBarcode, share: 80},
	{org: 927, medium: vdvMotics, share: 60},
	{org: 928, medium: uicStatic, algorithm: ticketgen.DSA2048, share: 6, unknownKey: true},
	{org: 929, medium: vdvBarcode, share: 4, unknownKey: true},
	{org: 931, medium: uicStatic, algorithm: ticketgen.DSA2048, share: 70, totalsOnly: true},
	{org: 932, medium: uicStatic, algorithm: ticketgen.DSA1024, share: 60, totalsOnly: true},
	{org: 933, medium: uicStatic, algorithm: ticketgen.DSA2048, share: 60, totalsOnly: true},
	{org: 934, medium: uicStatic, algorithm: ticketgen.DSA2048, share: 50, totalsOnly: true},
	{org: 935, medium: uicStatic, algorithm: ticketgen.DSA1024, share: 50, totalsOnly: true},
	{org: 936, medium: uicStatic, algorithm: ticketgen.DSA2048, share: 40, totalsOnly: true},
	{org: 937, medium: vdvBarcode, share: 30, totalsOnly: true},
	{org: 938, medium: uicStatic, algorithm: ticketgen.DSA2048, share: 30, totalsOnly: true},
}

// market is who sells what.
type market struct {
	sellers []*seller
	// shops holds each seller of Deutschlandtickets as often as its share says.
	shops    []*seller
	local    map[*network.Town]*seller
	railway  *seller
	keys     []*signingKey
	products []*product
	catalog  map[model.ProductID]*product
}

// The product numbers. All but the Deutschlandtickets' and the day ticket's are made up.
const (
	monthlyPass, singleTicket      = 9001, 9002
	longDistanceTicket             = 9003
	dayTicket                      = 1201
	pupilsTicket, jobTicket        = 9995, 9998
	standardTicket                 = 9999
	nationwidePV, longDistanceRICS = 3000, network.LongDistanceRICS
	allOfNRW                       = 905001
)

func (w *World) openMarket() {
	m := &market{local: map[*network.Town]*seller{}, catalog: map[model.ProductID]*product{}}
	w.market = m
	for _, s := range shops {
		seller := w.openShop(s)
		for range int(float64(s.share) * w.traits.popularity[s.medium]) {
			m.shops = append(m.shops, seller)
		}
	}
	m.railway = w.openShop(shop{org: longDistanceRICS, medium: uicStatic, algorithm: ticketgen.DSA2048, naming: onlyUIC})
	for _, town := range w.network.Towns {
		if town.PV != 0 {
			m.local[town] = w.openShop(shop{org: town.Operator, medium: vdvBarcode})
		}
	}
	for i, pv := range []model.OrgID{tariffs.OrgVRR, tariffs.OrgVRS, tariffs.OrgAVV, tariffs.OrgWT} {
		m.offer(pv, monthlyPass, "Monthly pass", model.Cents(8400+350*i), 0)
		m.offer(pv, singleTicket, "Single ticket", model.Cents(340+10*i), 0)
	}
	m.offer(tariffs.OrgNRW, monthlyPass, "Monthly pass NRW", 21000, allOfNRW)
	m.offer(tariffs.OrgNRW, singleTicket, "Single ticket NRW", 2300, allOfNRW)
	m.offer(tariffs.OrgDBRegio, dayTicket, "Quer-durchs-Land-Ticket", 4900, 0)
	m.offer(longDistanceRICS, longDistanceTicket, "Long-distance ticket", 5900, 0)
}

func (w *World) openShop(s shop) *seller {
	// Each month has its own range of numbers, so that several can be loaded together.
	const numbersPerMonth, months = 30_000_000, 120
	opened := &seller{
		org: s.org, medium: s.medium, naming: s.naming, unknownKey: s.unknownKey,
		lastNumber: uint32(w.options.Month%months)*numbersPerMonth + 100_000,
	}
	if s.totalsOnly {
		opened.feedFrom = never
	}
	pki := publishedPKI
	if s.unknownKey {
		pki = unpublishedPKI
	}
	if s.medium.isUIC() {
		opened.key = w.market.newKey(s.algorithm, 9900+int(s.org%100), 1, !s.unknownKey)
	} else {
		for i := range uint32(2) {
			opened.sams = append(opened.sams, newIssuingSAM(pki, s.org, uint32(s.org)*100+i+1, opened.lastNumber))
		}
	}
	w.market.sellers = append(w.market.sellers, opened)
	return opened
}

var samSigners sync.Map // by SAM number: finding the primes takes a while

func newIssuingSAM(pki func() *vdvgen.PKI, org model.OrgID, number, counter uint32) *sam {
	signer, _ := samSigners.LoadOrStore(number, sync.OnceValue(func() *vdvgen.SAM { return pki().NewSAM(vdv.Org(org), number) }))
	return &sam{number: number, counter: counter, signer: signer.(func() *vdvgen.SAM)}
}

func (m *market) newKey(algorithm ticketgen.Algorithm, rics, id int, published bool) *signingKey {
	key := &signingKey{Key: ticketgen.NewKey(algorithm, rics, fmt.Sprintf("%05d", id)), revokedAt: never}
	if published {
		m.keys = append(m.keys, key)
	}
	return key
}

func (m *market) offer(pv model.OrgID, number uint32, name string, price model.Cents, room model.RoomNumber) *product {
	p := &product{model.ProductID{PV: pv, Number: number}, name + " (synthetic)", price, room}
	m.catalog[p.id], m.products = p, append(m.products, p)
	return p
}

func (m *market) product(pv model.OrgID, number uint32) *product {
	return m.catalog[model.ProductID{PV: pv, Number: number}]
}

// deutschlandticket is the product under a PV. After 2026 it keeps the last known price.
func (w *World) deutschlandticket(pv model.OrgID, number uint32) *product {
	if p := w.market.product(pv, number); p != nil {
		return p
	}
	id := model.ProductID{PV: pv, Number: number}
	name, _ := tariffs.BuiltinProduct(id)
	price, known := tariffs.BuiltinPrice(id, w.start.time())
	if !known {
		price, _ = tariffs.BuiltinPrice(id, berlin.Date(2026, time.December, 1, 0, 0, 0))
	}
	return w.market.offer(pv, number, name, price, 0)
}
