package fdc_test

import (
	"fmt"
	"log"
	"time"

	"kontrollwerk/decode/uic/fdc"
)

// A phone's time stamp has no year, so it is read as the nearest to the control.
func Example() {
	data, err := fdc.Encode(&fdc.UicDynamicContentData{DynamicContentTimeStamp: &fdc.TimeStampData{Day: 365, Time: 86340}})
	if err != nil {
		log.Fatal(err)
	}
	content, err := fdc.Decode(data)
	if err != nil {
		log.Fatal(err)
	}
	control := time.Date(2027, time.January, 1, 0, 1, 0, 0, time.UTC)
	fmt.Println(content.DynamicContentTimeStamp.Near(control).UTC())
	// Output: 2026-12-31 23:59:00 +0000 UTC
}
