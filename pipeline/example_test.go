package pipeline_test

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/rs/zerolog"

	"kontrollwerk/pipeline"
)

// Store a synthetic sale that comes twice.
func Example() {
	const sale = `{"type":"issuance","ticket":"vdv:901:4711","product":"70:9999","seller":901,"time":"2026-11-01T08:00:00",` +
		`"valid_from":"2026-11-01","valid_until":"2026-11-30","price_cents":6300}` + "\n"
	counts, err := storeEvents(context.Background(), sale+sale)
	fmt.Printf("stored %d, duplicate %d, error %v\n", counts.Stored, counts.Duplicate, err)
	// Output: stored 1, duplicate 1, error <nil>
}

func storeEvents(ctx context.Context, lines string) (counts pipeline.Counts, err error) {
	dir, err := os.MkdirTemp("", "pipeline")
	if err != nil {
		return counts, err
	}
	defer os.RemoveAll(dir)
	where := pipeline.StoreSettings{Data: dir, Library: os.Getenv("KONTROLLWERK_CHDB_LIB")}
	p, err := pipeline.Connect(ctx, where, pipeline.DefaultSettings(), zerolog.Nop())
	if err != nil {
		return counts, err
	}
	defer p.Close()
	return p.RunFiles(ctx, pipeline.Files{Paths: []string{pipeline.StandardInput}, Stdin: strings.NewReader(lines)})
}
