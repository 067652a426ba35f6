package demo

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"kontrollwerk/internal/lab/simulate"
	"kontrollwerk/internal/lab/simulate/network"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

func (d Demo) month() berlin.Month { return cmp.Or(d.World.Month, simulate.DefaultMonth) }

// keepBooks names the partners, closes the month before on a report that is then corrected, and
// closes the simulated month, which books the correction.
func (d Demo) keepBooks(ctx context.Context) (*revenue.Statement, error) {
	d.announce("Settling and closing two months, with a corrected report between them")
	if err := d.importText(ctx, "partners", "partners.csv", partners()); err != nil {
		return nil, err
	}
	before := d.month() - 1
	if err := d.importText(ctx, "sales", "paper-tickets.csv", paperTickets(before, 4100)); err != nil {
		return nil, err
	}
	if _, err := d.settle(ctx, before); err != nil {
		return nil, err
	}
	if err := d.importText(ctx, "sales", "paper-tickets-corrected.csv", paperTickets(before, 4460), "--replace"); err != nil {
		return nil, err
	}
	return d.settle(ctx, d.month())
}

func partners() string {
	text := fmt.Sprintf("org_ids,name\n%s,Muster-Express\n%s,Muster-Regionalbahn\n%s|%d,Muster-Fernverkehr\n",
		network.RegionalExpress, network.RegionalRail, network.LongDistance, network.LongDistanceRICS)
	for _, town := range network.New(rand.New(rand.NewPCG(1, 1)), 0, 1).Towns {
		text += fmt.Sprintf("%s,Musterverkehr %s\n", town.Operator, town.Name)
	}
	return text
}

// paperTickets is a report on a made-up product that the simulator does not sell.
func paperTickets(month berlin.Month, tickets int) string {
	const priceCents = 350
	return fmt.Sprintf("month,seller,product,count,gross_cents\n%s,%s,70:1001,%d,%d\n", month, network.RegionalRail, tickets, tickets*priceCents)
}

func (d Demo) importText(ctx context.Context, kind, name, text string, flags ...string) error {
	path := filepath.Join(d.Dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		return err
	}
	_, err := d.output(ctx, "ingest", append([]string{"import", kind, path}, flags...)...)
	return err
}

// settle closes the month, unless it has not begun.
func (d Demo) settle(ctx context.Context, month berlin.Month) (statement *revenue.Statement, err error) {
	out, err := d.output(ctx, "aggregate", "settle", "--month", month.String(), "--scheme", filepath.Join(d.Dir, simulate.SchemeFile),
		"--format", "json", fmt.Sprint("--close=", month.Start().Before(time.Now())))
	if err != nil {
		return nil, err
	}
	err = json.Unmarshal(out, &statement)
	return statement, err
}

// moneyTables show the Deutschlandticket's pool, which the controls divide, and the corrections.
func moneyTables(statement *revenue.Statement) []export.Table {
	columns := export.Columns("receiver", "Receiver", "name", "Name", "cents", "EUR")
	shares := export.Table{Key: "shares", Title: "Deutschlandticket revenue: by postcode to the Länder, within NRW by estimated boardings", Columns: columns}
	var total model.Cents
	for _, share := range statement.Shares {
		if share.Pool == "deutschlandticket" {
			shares.Add(export.Text(share.Receiver), export.Text(share.Name), export.Money(share.Cents))
			total += share.Cents
		}
	}
	shares.Total = []export.Cell{export.Text("Total"), {}, export.Money(total)}
	corrections := export.Table{Key: "corrections", Title: "Corrections to the month before, from a corrected report", Columns: columns}
	for _, correction := range statement.Corrections {
		corrections.Add(export.Text(correction.Receiver), export.Text(correction.Name), export.Money(correction.Cents))
	}
	return []export.Table{shares, corrections}
}
