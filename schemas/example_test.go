package schemas_test

import (
	"fmt"
	"log"

	"github.com/linkedin/goavro/v2"

	"kontrollwerk/schemas"
)

// A consumer of the published topics reads them with these schemas.
func Example() {
	codec, err := goavro.NewCodec(schemas.Statement)
	if err != nil {
		log.Fatal(err)
	}
	name := codec.TypeName()
	fmt.Println(name.ShortName())
	// Output: Statement
}
