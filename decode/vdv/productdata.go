package vdv

import (
	"slices"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv/internal/wire"
)

// The elements of TLV-EFS.
const (
	TagDeviceID         Tag = 0xD6
	TagIDMedium         Tag = 0xD7
	TagAlternativeAreas Tag = 0xD9
	TagBasic            Tag = 0xDA
	TagPassenger        Tag = 0xDB
	TagAreas            Tag = 0xDC
	TagPVData           Tag = 0xDE
	TagOldIDMedium      Tag = 0xE0
)

// ProductData is the value of tag 85. As a rule it is a TLV-EFS, of which any element
// may be absent.
type ProductData struct {
	// Raw is the value as received. Encoding uses it only if Opaque is set.
	Raw Bytes `json:"raw,omitempty"`
	// Opaque marks a layout other than TLV-EFS, which leaves the fields below empty unless it
	// is RMV's.
	Opaque bool `json:"opaque,omitempty"`
	// RMV is set for RMV's fixed layout, which also fills Basic and Passenger.
	RMV *RMV `json:"rmv,omitempty"`
	// Tags lists the elements in the order received. Encoding keeps that order, and puts
	// the elements that are not listed behind them, in the order of the fields below.
	Tags []Tag `json:"tags,omitempty"`

	// DeviceID (sceId) binds a Motics ticket to a phone.
	DeviceID  Bytes      `json:"device_id,omitempty"`
	Basic     *Basic     `json:"basic,omitempty"`
	Passenger *Passenger `json:"passenger,omitempty"`
	IDMedium  *IDMedium  `json:"id_medium,omitempty"`
	// Areas holds the lists of tags DC and D9.
	Areas []AreaList `json:"areas,omitempty"`
	// PVData is the PV's private container. WT keeps its EAV code there.
	PVData Bytes `json:"pv_data,omitempty"`
	// Other holds unknown, malformed and unexpectedly repeated elements.
	Other []Element `json:"other,omitempty"`
}

// ParseProductData reads the value of tag 85. It cannot fail: data that is not a
// TLV-EFS comes back as Opaque.
func ParseProductData(data []byte) ProductData {
	if d, ok := parseRMV(data); ok {
		return d
	}
	d := ProductData{Raw: orNil(data)}
	c := cursor.New(data)
	plausible := len(data) == 0
	for end := wire.FillStart(data); c.Offset() < end && c.Err() == nil; {
		tag := Tag(c.Uint8()) // always one byte, unlike in BER
		value := wire.Value(&c)
		if d.Tags == nil {
			d.Tags = make([]Tag, 0, 4)
		}
		d.Tags = append(d.Tags, tag)
		if !d.take(tag, value) {
			d.Other = append(d.Other, Element{tag, orNil(value)})
		}
		// A fixed layout can look like TLV by chance, but hardly with BER's private tags.
		plausible = plausible || tag >= 0xC0
	}
	if c.Err() != nil || !plausible {
		return ProductData{Raw: data, Opaque: true}
	}
	return d
}

// take stores an element in its typed field, if it fits there.
func (d *ProductData) take(tag Tag, value []byte) bool {
	switch {
	case tag == TagBasic && d.Basic == nil && len(value) == basicSize:
		d.Basic = parseBasic(value)
	case tag == TagPassenger && d.Passenger == nil && len(value) >= passengerMinSize:
		d.Passenger = parsePassenger(value)
	case (tag == TagIDMedium || tag == TagOldIDMedium) && d.IDMedium == nil && len(value) > 0:
		d.IDMedium = &IDMedium{IDMediumType(value[0]), wire.Text(value[1:]), tag == TagOldIDMedium}
	case (tag == TagAreas || tag == TagAlternativeAreas) && len(value) >= areaListMinSize:
		d.Areas = append(d.Areas, parseAreaList(value, tag == TagAlternativeAreas))
	case tag == TagPVData && d.PVData == nil && len(value) > 0:
		d.PVData = value
	case tag == TagDeviceID && d.DeviceID == nil && len(value) > 0:
		d.DeviceID = value
	default:
		return false
	}
	return true
}

// Encode gives the value of tag 85.
func (d *ProductData) Encode() ([]byte, error) {
	var w wire.Writer
	d.write(&w)
	return w.Result()
}

// pendingElement is an element that waits for its turn to be written.
type pendingElement struct {
	tag   Tag
	write func(*wire.Writer)
}

func (d *ProductData) write(w *wire.Writer) {
	if d.Opaque {
		w.Bytes(d.Raw)
		return
	}
	pending := d.elements()
	write := func(e pendingElement) { w.Nested(uint16(e.tag), func() { e.write(w) }) }
	for _, tag := range d.Tags {
		if i := slices.IndexFunc(pending, func(e pendingElement) bool { return e.tag == tag }); i >= 0 {
			write(pending[i])
			pending = slices.Delete(pending, i, i+1)
		}
	}
	for _, e := range pending {
		write(e)
	}
}

func (d *ProductData) elements() (all []pendingElement) {
	add := func(tag Tag, write func(*wire.Writer)) { all = append(all, pendingElement{tag, write}) }
	addBytes := func(tag Tag, value []byte) { add(tag, func(w *wire.Writer) { w.Bytes(value) }) }
	if len(d.DeviceID) > 0 {
		addBytes(TagDeviceID, d.DeviceID)
	}
	if d.Basic != nil {
		add(TagBasic, d.Basic.write)
	}
	if d.Passenger != nil {
		add(TagPassenger, d.Passenger.write)
	}
	if d.IDMedium != nil {
		add(d.IDMedium.tag(), d.IDMedium.write)
	}
	for _, list := range d.Areas {
		add(list.tag(), list.write)
	}
	if len(d.PVData) > 0 {
		addBytes(TagPVData, d.PVData)
	}
	for _, e := range d.Other {
		addBytes(e.Tag, e.Value)
	}
	return all
}
