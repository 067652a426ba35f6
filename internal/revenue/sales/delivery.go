package sales

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
)

// Limits of one row, which keep every sum far inside 64 bits.
const (
	maxTickets    = 1e9
	maxGrossCents = 1e12
)

// Amount is a number of tickets and their gross income. Both are negative for cancellations.
type Amount struct {
	Tickets int64       `json:"tickets"`
	Cents   model.Cents `json:"cents"`
}

// Plus is the sum of both.
func (a Amount) Plus(b Amount) Amount  { return Amount{a.Tickets + b.Tickets, a.Cents + b.Cents} }
func (a Amount) minus(b Amount) Amount { return Amount{a.Tickets - b.Tickets, a.Cents - b.Cents} }

// Sale is all that sets a row of a report apart. The first three fields are required.
type Sale struct {
	Seller   model.OrgID
	Product  model.ProductID
	FirstDay time.Time

	Report     berlin.Month // by default the month of FirstDay
	LastDay    time.Time
	TicketType uint8
	Postcode   string
	TariffOrg  string
	Room       model.RoomNumber
	PriceLevel string
	EAVCode    string
	VATRate    model.VATRate
}

// Row is one row of a report.
type Row struct {
	Sale
	Amount
	Line int // in its source, for messages
}

// ReportID names a report (Meldung).
type ReportID struct {
	Seller model.OrgID  `json:"seller"`
	Month  berlin.Month `json:"month"`
}

func (id ReportID) String() string { return fmt.Sprintf("report %s of seller %s", id.Month, id.Seller) }

func (id ReportID) compare(other ReportID) int {
	return cmp.Or(cmp.Compare(id.Month, other.Month), cmp.Compare(id.Seller, other.Seller))
}

func sortedReportIDs[V any](m map[ReportID]V) []ReportID {
	return slices.SortedFunc(maps.Keys(m), ReportID.compare)
}

// Unread is a row that could not be read. Its report and product are zero where they could not either.
type Unread struct {
	Report  ReportID
	Product model.ProductID
	Line    int
	Reason  string
}

func (u Unread) String() string { return fmt.Sprintf("line %d: %s", u.Line, u.Reason) }

// Delivery is what one file or upload holds: the rows of one or more reports.
type Delivery struct {
	Source        string // such as a file's name
	Rows          []Row
	Unread        []Unread
	ControlTotals map[ReportID]model.Cents

	checked bool // a control total covers all rows
}

func sum(rows []Row) (total Amount) {
	for i := range rows {
		total = total.Plus(rows[i].Amount)
	}
	return total
}

func (s *Sale) reportID() ReportID {
	if s.Report == 0 && !s.FirstDay.IsZero() {
		return ReportID{s.Seller, berlin.MonthOf(s.FirstDay)}
	}
	return ReportID{s.Seller, s.Report}
}

// fault names the column that makes the row unusable, and continues a sentence about its value.
func (r *Row) fault() (column, problem string) {
	switch year := r.FirstDay.Year(); {
	case r.Seller == 0:
		return "seller", "is no org id"
	case r.Product == model.ProductID{}:
		return "product", "is no product"
	case year < 1990 || year > 2099:
		return "first_day", "is not in the years 1990 to 2099"
	case !r.LastDay.IsZero() && r.LastDay.Before(r.FirstDay):
		return "last_day", "lies before the first day"
	case max(r.Cents, -r.Cents) > maxGrossCents || max(r.Tickets, -r.Tickets) > maxTickets:
		return "gross", "is more than ten thousand million euros"
	case r.Tickets < 0 && r.Cents > 0 || r.Tickets > 0 && r.Cents < 0:
		return "count", "has another sign than the income: a cancellation has both negative"
	}
	return "", ""
}

// partID is the unit that a report replaces.
type partID struct {
	ReportID
	product string
}

func (id partID) compare(other partID) int {
	return cmp.Or(id.ReportID.compare(other.ReportID), cmp.Compare(id.product, other.product))
}

// rowKey is a Sale within its part, in the form that is stored. Days count from 1970.
type rowKey struct {
	firstDay, lastDay                                 int32
	room                                              uint32
	ticketType                                        uint8
	cancellation                                      bool
	postcode, tariffOrg, priceLevel, eavCode, vatRate string
}

const secondsPerDay = 24 * 60 * 60

// dayNumber is of t's date in its own zone.
func dayNumber(t time.Time) int32 {
	return int32(time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}

// storedDate is midnight in UTC, which the driver stores as that date.
func storedDate(day int32) time.Time { return time.Unix(int64(day)*secondsPerDay, 0).UTC() }

func (r *Row) key() rowKey {
	first, last := r.FirstDay.In(berlin.Location), r.LastDay.In(berlin.Location)
	// A later end stands for none, and does not fit the column.
	if r.LastDay.IsZero() || last.Year() > 2099 {
		last = first
	}
	return rowKey{
		dayNumber(first), dayNumber(last), uint32(r.Room), r.TicketType, r.Tickets < 0 || r.Cents < 0,
		r.Postcode, r.TariffOrg, strings.ToUpper(r.PriceLevel), r.EAVCode, string(r.VATRate),
	}
}

// part is the rows of one seller, report month and product.
type part map[rowKey]Amount

func (p part) sum() (total Amount) {
	for _, amount := range p {
		total = total.Plus(amount)
	}
	return total
}

type parts map[partID]part

func (p parts) add(id partID, key rowKey, amount Amount) {
	if p[id] == nil {
		p[id] = part{}
	}
	p[id][key] = p[id][key].Plus(amount)
}

func (p parts) ids() []partID { return slices.SortedFunc(maps.Keys(p), partID.compare) }

// parts adds up the rows that differ in nothing we read.
func (d *Delivery) parts() parts {
	all := parts{}
	for i := range d.Rows {
		row := &d.Rows[i]
		all.add(partID{row.reportID(), row.Product.String()}, row.key(), row.Amount)
	}
	return all
}

// content identifies a delivery whatever its name, encoding and order of rows.
func (d *Delivery) content(all parts) (hash uint64) {
	for id, rows := range all {
		for key, amount := range rows {
			hash += xxhash.Sum64(fmt.Append(nil, id.Seller, id.Month, id.product, key, amount))
		}
	}
	for _, unread := range d.Unread {
		hash += xxhash.Sum64String(unread.Reason)
	}
	return hash
}
