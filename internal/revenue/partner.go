package revenue

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/revenue/pdf"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// PDF is a format of partners' statements alone.
const PDF export.Format = "pdf"

// Parties are the partners that the statement has amounts for.
func (s *Statement) Parties() []model.OrgID {
	partners, parties := s.register(), map[model.OrgID]bool{}
	add := func(receiver scheme.Receiver) {
		if org, err := model.ParseOrgID(string(receiver)); err == nil {
			parties[partners.ID(org)] = true
		}
	}
	for _, b := range s.Balances {
		add(b.Party)
	}
	for _, share := range s.Shares {
		add(share.Receiver)
	}
	return sortedKeys(parties)
}

// WritePartner writes one partner's statement, with only what its token may see. Without a
// locale it is in the partner's language, or else German.
func (s *Statement) WritePartner(w io.Writer, org model.OrgID, format export.Format, l *locale.Locale) error {
	partner, _ := s.register().Partner(org)
	if !slices.Contains(s.Parties(), partner.ID()) {
		return fmt.Errorf("%s: %w in %s", org, ErrNoReceiver, s.Period())
	}
	own := s.ForPartner(org)
	d := letter{own, partner, cmp.Or(l, locale.ByTag(partner.Language), locale.German), own.names()}
	tables := withRows(d.summary(), d.account(), d.payments(), d.vat(), d.causes(), d.bookings(), d.derivation(), d.sales(), d.notes())
	if format == PDF {
		return pdf.Document{Title: d.title(), Date: cmp.Or(s.ClosedAt, s.Month.Start()), Locale: d.l, Tables: tables}.Write(w)
	}
	return export.Write(w, format, tables...)
}

// letter is a partner's part of a statement in one language.
type letter struct {
	*Statement
	partner register.Partner
	l       *locale.Locale
	names   map[scheme.Receiver]string
}

func (d letter) text(key string, values ...string) export.Cell {
	return export.Text(d.l.T("letter."+key, values...))
}

func (d letter) table(key string, columns ...string) export.Table {
	table := export.Table{Key: key, Title: d.l.T("letter." + key)}
	for _, column := range columns {
		table.Columns = append(table.Columns, export.Column{Key: column, Title: d.l.T("letter.column." + column)})
	}
	return table
}

func (d letter) month(month berlin.Month) export.Cell { return export.Text(d.l.Month(month.String())) }

// name words the names that are our own, and leaves those of the scheme.
func (d letter) name(receiver scheme.Receiver) string {
	if name := d.names[receiver]; name != "" {
		return fmt.Sprintf("%s (%s)", name, receiver)
	}
	if pool, late := strings.CutSuffix(string(receiver), " (late)"); late {
		return d.l.T("letter.late_pool", pool)
	}
	return d.l.Or("letter.name."+strings.ReplaceAll(string(receiver), " ", "_"), string(receiver))
}

func (d letter) title() string {
	title := d.l.T("letter.title.month", d.l.Month(d.Month.String()))
	if d.Final != nil {
		title = d.l.T("letter.title.final", d.l.Month(d.Final.First.String()), d.l.Month(d.Final.Last.String()))
	}
	if d.Status != StatusClosed {
		title = d.l.T("letter.title.draft", title)
	}
	return title
}

func (d letter) summary() export.Table {
	table := export.Table{Key: "summary", Title: d.l.T("letter.summary"), Columns: export.Columns("item", "", "value", "")}
	add := func(key, value string) {
		if value != "" {
			table.Add(d.text(key), export.Text(value))
		}
	}
	add("partner", d.name(party(d.partner.ID())))
	add("address", d.partner.Address)
	add("statement", d.title())
	add("scheme", d.Scheme.Name)
	if d.Status == StatusClosed {
		add("number", d.l.T("letter.closed_on", fmt.Sprint(d.Number), d.l.Date(d.ClosedAt)))
	}
	if d.ClosedWith != nil {
		add("payments", d.l.T("letter.closed_with", d.ClosedWith.String()))
		return table
	}
	var balance model.Cents
	for _, b := range d.Balances {
		balance += b.Cents
	}
	if balance < 0 {
		add("you_pay", d.l.Money(-balance))
	} else {
		add("you_receive", d.l.Money(balance))
	}
	if !d.DueDate.IsZero() {
		add("column.due_date", d.l.Date(d.DueDate))
	}
	return table
}

// account leads from the entitlement to the amount that is paid.
func (d letter) account() export.Table {
	table := d.table("account", "month", "item", "pool", "cents")
	months := []*Statement{d.Statement}
	if d.Final != nil {
		months = d.Months
	}
	ends := d.ends()
	for _, month := range months {
		for _, share := range month.Shares {
			amount := export.Money(share.Cents)
			if terms := ends[Correction{Month: month.Month, Share: Share{Pool: share.Pool, Receiver: share.Receiver}}]; terms != nil {
				amount = amount.WithFormula("ROUND(" + strings.Join(terms, "+") + ",2)")
			}
			table.Add(d.month(month.Month), d.text("entitlement"), export.Text(d.name(scheme.Receiver(share.Pool))), amount)
		}
	}
	for _, c := range d.Corrections {
		table.Add(d.month(c.Month), d.text("correction"), export.Text(d.name(scheme.Receiver(c.Pool))), export.Money(c.Cents))
	}
	less := func(key string, cents model.Cents, formula string) {
		if cents != 0 {
			table.Add(export.Cell{}, d.text(key), export.Cell{}, export.Money(-cents).WithFormula(formula))
		}
	}
	var takings, late model.Cents
	for _, b := range d.Balances {
		takings, late = takings+b.Takings, late+b.TakingsCorrection
	}
	if d.Final != nil {
		less("booked", totalOf(d.Shares)-totalOf(d.Due), "")
	} else if takings == soldFor(d.Sales) {
		less("takings", takings, "-ROUND(SUM({sales.cents}),2)")
	} else {
		less("takings", takings, "")
	}
	less("late_takings", late, "")
	return withTotal(table, d.text("balance"), "cents")
}

func (d letter) payments() export.Table {
	table, partners := d.table("payments", "payer", "payee", "iban", "reference", "due_date", "cents"), d.register()
	for _, t := range d.Transfers {
		payee, _ := partners.Partner(orgOf(t.To))
		table.Add(export.Text(d.name(t.From)), export.Text(d.name(t.To)), export.Text(payee.IBAN), export.Text(t.Reference), export.Date(d.DueDate), export.Money(t.Cents))
	}
	return table
}

func (d letter) vat() export.Table {
	table := d.table("vat", "month", "vat_rate", "gross_cents", "vat_cents", "net_cents")
	for _, line := range d.VAT {
		table.Add(append([]export.Cell{d.month(line.Month)}, line.cells()...)...)
	}
	if d.lacksRates() {
		table.Notes = []string{d.l.T("books.no_rate")}
		return withTotal(table, d.text("total"), "gross_cents")
	}
	return withTotal(table, d.text("total"), "gross_cents", "vat_cents", "net_cents")
}

func (d letter) causes() export.Table {
	table := d.table("causes", "month", "cause")
	for _, revision := range d.Revisions {
		for _, cause := range revision.Causes {
			table.Add(d.month(revision.Month), export.Text(cause.In(d.l)))
		}
	}
	return table
}

func (d letter) bookings() export.Table {
	table := d.table("bookings", "month", "payer", "payee", "reason", "cents")
	for _, month := range d.everyMonth() {
		for _, b := range month.Bookings {
			table.Add(d.month(month.Month), export.Text(d.name(b.Payer)), export.Text(d.name(b.Receiver)), export.Text(b.Reason), export.Money(b.Cents))
		}
	}
	return table
}

// walkSteps visits the rows of the derivation.
func (d letter) walkSteps(visit func(row int, month berlin.Month, above []*split.Node, part *split.Node)) {
	row := 0
	for _, month := range d.everyMonth() {
		walkParts(month.Pools, func(above []*split.Node, part *split.Node) {
			visit(row, month.Month, above, part)
			row++
		})
	}
}

// ends are the cells of the derivation that add up to each share.
func (d letter) ends() map[Correction][]string {
	ends := map[Correction][]string{}
	d.walkSteps(func(row int, month berlin.Month, above []*split.Node, part *split.Node) {
		if part.By == "" && slices.Contains(d.partner.Orgs, orgOf(part.Receiver)) {
			key := Correction{Month: month, Share: Share{Pool: string(above[0].Receiver), Receiver: part.Receiver}}
			ends[key] = append(ends[key], fmt.Sprintf("{derivation.cents@%d}", row))
		}
	})
	return ends
}

// derivation is empty unless the scheme shows pool totals.
func (d letter) derivation() export.Table {
	table := d.table("derivation", "month", "step", "amount_cents", "share", "rounding_cents", "cents")
	d.walkSteps(func(_ int, month berlin.Month, above []*split.Node, part *split.Node) {
		whole := above[len(above)-1]
		by, amount := string(whole.By), amountBefore(whole, part)
		if part.HeldBack {
			by = "hold_back"
		}
		// Half a cent is left to the rounding, so that no spreadsheet has to decide it.
		down := model.Cents(fifthDecimal(float64(amount) * part.Share))
		table.Add(d.month(month), d.text("step", d.name(whole.Receiver), d.name(part.Receiver), d.l.Code("letter.by", by)), export.Money(amount), export.Percent(part.Share),
			export.Money(part.Cents-down), export.Money(part.Cents).WithFormula("ROUND(TRUNC(ROUND({amount_cents}*100*{share},5))/100+{rounding_cents},2)"))
	})
	return table
}

func (d letter) sales() export.Table {
	table, lines := d.table("sales", "product", "source", "tickets", "cents"), d.Sales
	if d.Final != nil {
		for _, month := range d.Months {
			lines = slices.Concat(lines, month.Sales)
		}
	}
	for _, line := range soldLines(lines) {
		table.Add(export.Text(line.Product), d.text("source."+string(line.Source)), export.Int(line.Tickets), export.Money(line.Cents))
	}
	return withTotal(table, d.text("total"), "cents")
}

func (d letter) notes() export.Table {
	table := d.table("notes", "note")
	for _, warning := range d.Warnings {
		table.Add(export.Text(warning.In(d.l)))
	}
	return table
}
