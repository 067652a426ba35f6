package motics_test

import (
	"fmt"
	"log"
	"time"

	"kontrollwerk/decode/vdv/motics"
	"kontrollwerk/internal/lab/ticketgen/vdvgen"
)

// This checks a synthetic phone's container two minutes, and then an hour, after it was shown.
func Example() {
	shown := time.Date(2026, time.November, 3, 8, 0, 0, 0, time.UTC)
	data, err := vdvgen.NewDevice(1, motics.P256).Wrap([]byte("a VDV barcode"), shown)
	if err != nil {
		log.Fatal(err)
	}
	container, err := motics.Parse(data)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(container.Check(motics.Context{}).DeviceSignature)
	fmt.Println(container.CheckTimeStamp(shown.Add(2*time.Minute), 5*time.Minute), container.CheckTimeStamp(shown.Add(time.Hour), 5*time.Minute))
	// Output:
	// passed
	// passed failed
}
