package asn_test

import (
	"fmt"

	"kontrollwerk/decode/uic/asn"
)

// An optional field tells a stated zero from no value.
func Example() {
	var unstated asn.Optional[int]
	midnight := asn.Some(0)
	fmt.Println(unstated.Or(1439), midnight.Or(1439))
	// Output: 1439 0
}
