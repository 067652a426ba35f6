package eventstore_test

import (
	"fmt"

	"kontrollwerk/sinks/eventstore"
)

// A stream is known by its identity, wherever it lies. Package sinks shows how to write to one.
func ExampleNewStream() {
	first := eventstore.NewStream("inbox/november.csv", 0, "export 2026-11")
	moved := eventstore.NewStream("archive/november.csv", 0, "export 2026-11")
	other := eventstore.NewStream("inbox/november.csv", 0, "export 2026-11, second part")
	fmt.Println(first.ID == moved.ID, first.ID == other.ID)
	// Output: true false
}
