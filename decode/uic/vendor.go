package uic

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/internal/platform/berlin"
)

// Vendor is a ticket as an issuer's own records state it. None of them has a public
// specification: their layouts are those that the zuegli decoder knows.
type Vendor struct {
	// Record is the id of the record that gave the validity. Without one it is empty.
	Record        string            `json:"record,omitempty"`
	TicketID      string            `json:"ticket_id,omitempty"`
	ProductNumber asn.Optional[int] `json:"product_number,omitzero"`
	ProductName   string            `json:"product_name,omitempty"`
	Validity      Validity          `json:"validity,omitzero"`
	Holder        Traveller         `json:"holder,omitzero"`
}

// errOtherLayout makes a record count as unknown: its id is no promise of a layout.
var errOtherLayout = errors.New("another layout")

// A vendorReader adds a record's facts to v.
type vendorReader func(v *Vendor, data []byte) error

var vendorReaders = map[string]vendorReader{
	"1154UT": (*Vendor).readCzech, "3697OT": (*Vendor).readCzech,
	"118199": (*Vendor).readOeBB, "3602AA": (*Vendor).readOeBB,
	"3306FI": (*Vendor).readVORTicket, "3306VD": (*Vendor).readVORHolder,
	"000IVU": (*Vendor).readIVU, "CXX___": (*Vendor).readIVU,
}

// Several German issuers write these two records, each after its own RICS code.
var readersBySuffix = map[string]vendorReader{"TI": (*Vendor).readTI, "PA": (*Vendor).readPA}

func vendorReaderOf(id string) vendorReader {
	if read, known := readersBySuffix[id[4:]]; known && allDigits(id[:4]) {
		return read
	}
	return vendorReaders[id]
}

// readVendor takes a record whole or not at all. Of several validities the first holds.
func (b *Barcode) readVendor(record Record, read vendorReader) error {
	if record.Version != 1 {
		return unknownVersion(record.Version)
	}
	before := *cmp.Or(b.Vendor, new(Vendor))
	v := before
	v.Validity = Validity{}
	switch err := read(&v, record.Data); {
	case errors.Is(err, errOtherLayout):
		return nil
	case err != nil:
		return err
	case v.Validity == Validity{}:
		v.Validity = before.Validity
	case before.Record != "":
		return errRepeated
	default:
		v.Record = record.ID
	}
	b.Vendor = &v
	return nil
}

// setValidity reads two times, either of which may be empty, in the first layout that fits.
func (v *Vendor) setValidity(from, until string, zone *time.Location, layouts ...string) error {
	start, startLayout := parseTime(from, zone, layouts)
	end, endLayout := parseTime(until, zone, layouts)
	if start.IsZero() && !isPadding(from) || end.IsZero() && !isPadding(until) {
		return errors.New("the validity is unreadable")
	}
	if start.IsZero() && end.IsZero() {
		return nil
	}
	v.Validity = Validity{
		From: start, Until: end, HasFromTime: strings.Contains(startLayout, "15"), HasUntilTime: strings.Contains(endLayout, "15"),
		HasOffset: zone == time.UTC || strings.Contains(startLayout, "Z07") && strings.Contains(endLayout, "Z07"),
	}
	if !v.Validity.HasUntilTime {
		v.Validity.Until = endOfDay(end)
	}
	return nil
}

func parseTime(text string, zone *time.Location, layouts []string) (t time.Time, layout string) {
	for _, layout := range layouts {
		if t, err := time.ParseInLocation(layout, trimPadding(text), zone); err == nil && t.Year() < 9999 {
			return t.In(berlin.Location), layout
		}
	}
	return time.Time{}, ""
}

// setHolder takes a name that is not split, and a birth date if the layout fits it.
func (v *Vendor) setHolder(name, birth, layout string) {
	if name = trimPadding(name); name == "" {
		return
	}
	v.Holder = Traveller{LastName: name, Holder: true}
	if day, err := time.Parse(layout, trimPadding(birth)); err == nil && birth != "" {
		v.Holder.Birth.Year, v.Holder.Birth.Month, v.Holder.Birth.Day = day.Date()
	}
}
