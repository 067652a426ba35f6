package nrwefs_test

import (
	"fmt"

	"kontrollwerk/decode/vdv/nrwefs"
)

// This reads the number that is printed on a card. A mistyped digit is refused.
func Example() {
	id, err := nrwefs.ParseCardNumber("901-1.234.567-3")
	fmt.Println(id.Org, id.Number, err)
	_, err = nrwefs.ParseCardNumber("901-1.234.568-3")
	fmt.Println(err != nil)
	// Output:
	// 901 1234567 <nil>
	// true
}
