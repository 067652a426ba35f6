package simulate

import (
	"fmt"
	"slices"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/motics"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/lab/ticketgen/vdvgen"
	"kontrollwerk/tariffs"
)

// barcodeCacheBytes bounds the signed barcodes that are kept. Any more are signed anew each time.
const barcodeCacheBytes = 512 << 20

// shown is the barcode as the terminal passes it on.
func (p *printer) shown(m *message) ([]byte, error) {
	c, t := m.check, m.ticket
	if t.medium == uicDOSIPAS {
		return t.key.DOSIPAS(t.uicTicket().FCB(t.key.Provider), c.dosipasDevice(), c.deviceTime())
	}
	barcode, err := p.signed(t)
	// A terminal that writes a record has checked the container itself, and leaves it out.
	if err != nil || t.medium != vdvMotics || c.lacksContainer() || m.kind == payloadRecord {
		return barcode, err
	}
	return t.moticsDevice().Wrap(barcode, c.deviceTime())
}

func (c *check) deviceTime() time.Time {
	if c.rider.display == screenshot {
		return c.rider.screenshotAt.time()
	}
	const refresh = 10 * second
	now := c.at + c.rider.phoneDrift
	return (now - now%refresh).time()
}

func (c *check) dosipasDevice() *ticketgen.Key {
	return ticketgen.NewKey(ticketgen.ECDSAP256, int(c.ticket.holder), fmt.Sprint("second phone: ", c.onSecondPhone))
}

func (t *ticket) moticsDevice() *vdvgen.Device { return vdvgen.NewDevice(t.holder, motics.P256) }

func (p *printer) signed(t *ticket) (barcode []byte, err error) {
	if cached := t.barcode.Load(); cached != nil {
		return *cached, nil
	}
	if t.medium.isUIC() {
		barcode, err = t.signUIC()
	} else {
		barcode, err = t.signVDV()
	}
	if err != nil {
		return nil, fmt.Errorf("sign ticket %s: %w", t.reportedID(), err)
	}
	if isPass := t.until-t.from > day; isPass && p.cachedBytes.Add(int64(len(barcode))) < barcodeCacheBytes {
		barcode = slices.Clone(barcode) // without the encoder's spare room
		t.barcode.Store(&barcode)
	}
	return barcode, nil
}

var givenNames = []string{"Erika", "Max", "Jörg", "Aylin", "Lena", "Mehmet", "Zoë", "Paul"}

func (t *ticket) passenger() decode.Holder {
	n := int(t.holder)
	return decode.Holder{
		FirstName: givenNames[n%len(givenNames)], LastName: fmt.Sprintf("Synthetic-%X", t.holder),
		Birth: uic.BirthDate{Year: 1945 + n%63, Month: time.Month(1 + n/63%12), Day: 1 + n/756%28},
	}
}

func (t *ticket) uicTicket() ticketgen.Deutschlandticket {
	content := ticketgen.Deutschlandticket{
		ID: t.uicID(), Product: t.vdvProduct(), IssuedAt: t.soldAt.time(), ValidFrom: t.from.time(), ValidUntil: t.until.time(),
		Holder: t.passenger(), PriceCents: int64(t.product.price), Specimen: t.isSpecimen,
	}
	if t.seller.naming != onlyUIC {
		content.VDV = t.vdvID()
	}
	return content
}

func (t *ticket) signUIC() ([]byte, error) {
	if t.product.id.IsDeutschlandticket() {
		return t.key.Deutschlandticket(t.uicTicket())
	}
	tree := t.uicTicket().FCB(t.key.Provider)
	tree.TransportDocument[0].Ticket.OpenTicket.Tariffs[0].TariffDesc = asn.Some(t.product.name)
	record, err := uic.FlexRecord(fcb.V3, tree)
	if err != nil {
		return nil, err
	}
	return t.key.Static(record)
}

func (t *ticket) signVDV() ([]byte, error) {
	from := t.from
	if t.until-t.from > day { // VDV has no 00:00:00
		from += 2 * second
	}
	barcode, err := t.sam.signer().Barcode(vdv.Entitlement{
		ID: t.vdvID(), Product: t.vdvProduct(), ValidFrom: vdv.DateTimeOf(from.time()), ValidUntil: vdv.DateTimeOf(t.until.time()),
		Data: t.productData(), Issue: t.origin(), ProductSequence: t.samSequence, KeyVersion: 1, Transaction: t.transactionID(), Version: 0x1400,
	})
	if err != nil || !t.isForged {
		return barcode, err
	}
	altered, err := vdv.ParseBarcode(barcode)
	if err != nil {
		return nil, err
	}
	altered.Entitlements[0].Rest[0] ^= 1 // the only part that can be edited without the key
	return altered.Encode()
}

func (t *ticket) productData() vdv.ProductData {
	const roomList, pointList, germany = 0x05, 0x0F, 1
	data := vdv.ProductData{
		Basic: &vdv.Basic{Class: vdv.SecondClass, PriceCents: uint32(t.product.price), VAT: 700},
		Areas: []vdv.AreaList{{Type: pointList, Org: vdv.Org(tariffs.OrgNationwide), IDs: []uint32{germany}}},
	}
	if room := t.room(); room != 0 {
		data.Areas[0] = vdv.AreaList{Type: roomList, Org: vdv.Org(t.product.id.PV), IDs: []uint32{uint32(room)}}
	}
	if t.holder != 0 {
		holder := t.passenger()
		data.Passenger = &vdv.Passenger{
			Name: holder.FirstName + "#" + holder.LastName, Birth: vdv.NewDate(holder.Birth.Year, holder.Birth.Month, holder.Birth.Day),
		}
	}
	if t.medium == vdvMotics {
		data.DeviceID = t.moticsDevice().ID()
	}
	return data
}
