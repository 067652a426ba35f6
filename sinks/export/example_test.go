package export_test

import (
	"log"
	"os"

	"kontrollwerk/sinks/export"
)

func Example() {
	shares := export.Table{Key: "shares", Columns: export.Columns("receiver", "Receiver", "cents", "Amount")}
	shares.Add(export.Text("Musterbahn"), export.Money(126_00))
	shares.Add(export.Text("Stadtbus"), export.Money(-6_30))
	if err := export.Write(os.Stdout, export.Terminal, shares); err != nil {
		log.Fatal(err)
	}
	// Output:
	// Receiver    Amount
	// ----------  ------
	// Musterbahn  126.00
	// Stadtbus     -6.30
}
