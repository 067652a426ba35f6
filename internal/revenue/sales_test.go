package revenue

import (
	"fmt"
	"strings"
	"testing"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
	"kontrollwerk/tariffs"
)

var bySeller = onePool("split: {by: seller}")

func TestSales(t *testing.T) {
	w := newWorld(t)
	for name, test := range map[string]func(world){
		"months are German and returns cancel":  monthsAndReturns,
		"a subscription counts in each month":   subscriptions,
		"test org ids bring no revenue":         testOrgs,
		"a long ticket is spread":               spreading,
		"totals and issuances count once":       overlappingTotals,
		"official prices replace those paid":    officialPrices,
		"postcodes follow the scheme's rules":   postcodeRules,
		"nested splits go by their own sales":   nestedSplits,
		"sales and cancellations that net to 0": nettedToZero,
	} {
		t.Run(name, func(t *testing.T) { test(w.emptied(t)) })
	}
}

func monthsAndReturns(w world) {
	w.issue(
		sale{ticket: "a", cents: 1, from: "2025-10-31 23:59:59"}, sale{ticket: "b", cents: 10},
		sale{ticket: "c", cents: 100, from: "2025-11-30 23:59:59"}, sale{ticket: "d", cents: 1000, from: "2025-12-01"},
		sale{ticket: "e", cents: 10000})
	w.takeBack("e", "2025-10-20")
	s := w.settle(november, bySeller)
	w.wantShares(s, "1=110")
	w.equal([]sales.Line{{Origin: sales.Origin{Seller: 1, Product: "70:9999", Source: sales.Returned}, Tickets: 1, Cents: 10000}}, s.LeftOut)
	w.wantError(november, onePool(`products: ["77:*"], split: {by: seller}`), "product 70:9999 of seller 1: 2 tickets, 1.10 EUR")
	w.wantWarning(w.settle(january, bySeller), warnNoRevenue, "2026-01")
}

func subscriptions(w world) {
	w.issue(
		sale{ticket: "to three o'clock", seller: 1, cents: 10, monthly: true, from: "2025-10-01", until: "2026-01-01 03:00"},
		sale{ticket: "ended", seller: 2, cents: 20, monthly: true, from: "2024-01-01", until: "2029-01-01"},
		sale{ticket: "renewed", seller: 3, cents: 30, monthly: true, from: "2025-01-01", until: "2029-01-01"},
		sale{ticket: "renewed", seller: 3, cents: 33, monthly: true, from: "2025-12-10", until: "2029-01-01"},
		sale{ticket: "never begun", seller: 4, cents: 40, monthly: true, from: "2025-12-01", until: "2029-01-01"})
	w.takeBack("ended", "2025-11-02")
	w.takeBack("never begun", "2025-11-20")
	for month, want := range map[berlin.Month]string{october: "1=10 2=20 3=30", november: "1=10 2=20 3=30", december: "1=10 3=33", january: "3=33"} {
		w.wantShares(w.settle(month, bySeller), want)
	}
}

func testOrgs(w world) {
	w.issue(
		sale{ticket: "vdv:1:1", cents: 1}, sale{ticket: "vdv:32769:1", cents: 10},
		sale{ticket: "a", product: "32838:9999", cents: 100, monthly: true}, sale{ticket: "b", seller: 32769, cents: 1000})
	w.load(sales.Totals(), totalsHeader+"01.11.2025;32769;70:9998;;2;100;\n")
	s := w.settle(november, onePool(`products: ["70:9999"], split: {by: seller}`))
	w.wantShares(s, "1=1")
	w.equal([]Warning{
		warn(warnTestSales, 1, 1, model.Cents(110)), warn(warnTestSales, 32769, 32769, model.Cents(11000)),
	}, s.Warnings)
	w.wantWarning(s, warnTestSales, "Seller 1 reports 1.10 EUR under test org ids")

	report, err := SalesReport(w.Context(), w.db, november, nil)
	w.must(err)
	w.equal("2025-11-01|1||1|58.00|70\n", rowsText(report))
}

func spreading(w world) {
	w.issue(
		sale{ticket: "quarter", seller: 1, cents: 1001, from: "2025-10-01", until: "2026-01-01 03:00"},
		sale{ticket: "one month", seller: 2, cents: 500, from: "2025-11-15", until: "2025-12-15 03:00"})
	for month, want := range map[berlin.Month]string{october: "1=334", november: "1=334 2=500", december: "1=333", january: ""} {
		w.wantShares(w.settle(month, onePool("spread: true, split: {by: seller}")), want)
	}
	w.wantShares(w.settle(november, bySeller), "2=500")
}

const totalsHeader = "first_day;seller;product;postcode;count;gross;report\n"

func overlappingTotals(w world) {
	w.issue(sale{ticket: "a", cents: 5800}, sale{ticket: "b", cents: 300, product: "70:1"}, sale{ticket: "c", seller: 2, cents: 5800})
	const totals = totalsHeader + "01.11.2025;1;70:9999;1067;3;174,00;\n01.11.2025;1;70:9999;1067;-1;-58,00;\n01.12.2025;2;70:9999;;1;58;\n"
	w.load(sales.Totals(), totals)
	w.load(sales.Totals(), totals)
	s := w.settle(november, bySeller)
	w.wantShares(s, "1=11900 2=5800")
	w.wantWarning(s, warnOverlap, "sales totals count (116.00 EUR), and its single issuances do not (58.00 EUR)")
	w.wantShares(w.settle(november, "sales_overlap: issuances\n"+bySeller), "1=6100 2=5800")

	w.load(sales.Totals(), totalsHeader+"01.11.2025;1;70:9999;01067;1;58;2025-12\n01.11.2025;2;70:9999;;-1;-10;\n")
	w.wantShares(w.settle(november, bySeller), "1=17700 2=4800")
}

func officialPrices(w world) {
	official := onePool("price: official, split: {by: seller}")
	w.issue(sale{ticket: "a", cents: 0}, sale{ticket: "b", seller: 2, product: "70:9998", cents: 1, monthly: true, until: "2027-01-01"})
	w.load(sales.Totals(), totalsHeader+"01.11.2025;3;102:9999;AT;2;10;\n")
	w.wantShares(w.settle(november, official), "1=5800 2=5510 3=11600")
	w.wantShares(w.settle(january, official), "2=5985")

	report, err := SalesReport(w.Context(), w.db, november, nil)
	w.must(err)
	w.equal("2025-11-01|1|AT|2|116.00|102\n2025-11-01|1||1|58.00|70\n2025-11-01|2||1|55.10|70\n", rowsText(report))

	w.issue(sale{ticket: "c", product: "70:1", cents: 1})
	w.wantError(november, official, "no official price for product 70:1 on 2025-11-01")
	w.load(tariffs.Prices.Importer(), "product,price\n70:1,3.40\n")
	w.wantShares(w.settle(november, official), "1=6140 2=5510 3=11600")
}

func rowsText(table export.Table) (text string) {
	for _, row := range table.Rows {
		var cells []string
		for _, cell := range row {
			cells = append(cells, cell.String())
		}
		text += strings.Join(cells, "|") + "\n"
	}
	return text
}

func postcodeRules(w world) {
	for i, postcode := range []string{"44135", "44135", "60311", "59969", "NL", "", "99999"} {
		w.issue(sale{ticket: fmt.Sprint(i), cents: 1000, postcode: postcode})
	}
	w.wantError(november, onePool("split: {by: postcode}"), "ingest import postcodes")
	w.loadPostcodes()
	s := w.settle(november, onePool("split: {by: postcode}"))
	w.wantShares(s, "HE=1500 NW=2500 abroad=1000 unknown=2000")
	w.equal([]string{
		"Sales of 10.00 EUR with a postcode in several Länder count equally for each of them.",
		`Sales of 10.00 EUR to holders abroad count for "abroad".`,
		`Sales of 20.00 EUR without a known postcode count for "unknown".`,
	}, s.Pools[0].Notes)
	w.wantShares(w.settle(november, onePool("split: {by: postcode, shared: NW, abroad: balance, unknown: pro_rata, hold_back: {percent: 10}}")),
		"HE=1260 NW=3780 balance=1960")
}

func nestedSplits(w world) {
	w.loadPostcodes()
	w.issue(
		sale{ticket: "a", seller: 1, cents: 600, postcode: "44135"}, sale{ticket: "b", seller: 2, cents: 400, postcode: "59969"},
		sale{ticket: "c", seller: 3, cents: 1000, postcode: "01067"})
	for split, want := range map[string]string{
		"{by: postcode, then: {NW: {by: seller}}}":                                               "1=600 2=200 HE=200 SN=1000",
		"{by: seller, then: {2: {by: postcode}}}":                                                "1=600 3=1000 HE=200 NW=200",
		"{by: seller, operators: [1, 2]}":                                                        "1=1200 2=800",
		"{by: key, shares: {a: 1, 3: 1}, then: {a: {by: seller}}}":                               "1=300 2=200 3=1500",
		"{by: postcode, hold_back: {percent: 50}, then: {'*': {by: key, shares: {x: 1}}}}":       "balance=1000 x=1000",
		"{by: key, shares: {x: 1}, hold_back: {percent: 1}, then: {balance: {by: seller}}}":      "1=6 2=4 3=10 x=1980",
		"{by: usage, hold_back: {percent: 50}, fallback: {by: key, shares: {b: 1, a: 1, c: 1}}}": "a=334 b=333 balance=1000 c=333",
	} {
		w.wantShares(w.settle(november, onePool("split: "+split)), want)
	}
	s := w.settle(november, onePool("split: {by: postcode, then: {NW: {by: usage}}}"))
	w.wantShares(s, "HE=200 SN=1000 unallocated=800")
	w.wantWarning(s, warnUnallocated, `Pool "p"`)
}

func nettedToZero(w world) {
	w.load(sales.Totals(), totalsHeader+"01.11.2025;1;70:1;;1;10;\n01.11.2025;2;70:1;;-1;-10;\n")
	w.wantShares(w.settle(november, bySeller), "1=1000 2=-1000")
	s := w.settle(november, onePool("split: {by: key, shares: {a: 1, b: 3}, then: {a: {by: seller}}}"))
	w.wantShares(s, "1=250 2=-250 b=0")
	w.equal([]Transfer{{From: "1", To: "2", Cents: model.Cents(750)}}, s.Transfers)
}

func TestSalesRowsAsPeopleWriteThem(t *testing.T) {
	w := newWorld(t)
	warnings := w.load(sales.Totals(), totalsHeader+
		"01.11.2025;1;70:1;Wien;1;10;\n01.11.2025;1;9999;;1;10;\n01.11.2025;1;70:2;;-1;10;\n01.11.2025;1;70:1;;2;20;\n")
	for i, want := range []string{"2: postcode", "3: column product", "4: column count"} {
		if len(warnings) != 3 || !strings.HasPrefix(warnings[i], want) {
			t.Fatalf("got %q, want %q", warnings, want)
		}
	}
	w.wantShares(w.settle(november, bySeller), "1=3000")

	w.equal([]string(nil), w.load(sales.Totals(), totalsHeader+"01.11.2025;2;70:1;;1-;1.000,50-;\n01.11.2025;3;70:1;;(2);(7,00 €);\n01.11.2025;4;70:1;;;5;\n"))
	w.wantShares(w.settle(november, bySeller), "1=3000 2=-100050 3=-700 4=500")
}
