package aztec_test

import (
	"bytes"
	"fmt"
	"image/png"
	"log"

	"github.com/boombuler/barcode"
	encoder "github.com/boombuler/barcode/aztec"

	"kontrollwerk/decode/aztec"
)

// This draws a code, and reads it back from the PNG file's bytes.
func Example() {
	code, err := encoder.Encode([]byte("a synthetic ticket"), 23, 5)
	if err != nil {
		log.Fatal(err)
	}
	code, err = barcode.Scale(code, 200, 200)
	if err != nil {
		log.Fatal(err)
	}
	var file bytes.Buffer
	err = png.Encode(&file, code)
	if err != nil {
		log.Fatal(err)
	}

	payload, err := aztec.Read(file.Bytes())
	fmt.Println(string(payload), err)
	// Output: a synthetic ticket <nil>
}
