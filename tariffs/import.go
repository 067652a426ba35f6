package tariffs

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/pflag"

	"kontrollwerk/internal/store/importer"
	"kontrollwerk/tariffs/internal/kinds"
)

// Kind is a kind of master data, by the name that `ingest import` gives it.
type Kind string

// The kinds of master data.
const (
	Keys        Kind = "keys"
	Revocations Kind = "revocations"
	Products    Kind = "products"
	Prices      Kind = "prices"
	Areas       Kind = "areas"
	Stops       Kind = "stops"
	Postcodes   Kind = "postcodes"
	Blocklist   Kind = "blocklist"
	HUSST       Kind = "husst"
)

var importers = map[Kind]func() importer.Kind{
	Keys: kinds.Keys, Revocations: kinds.Revocations, Products: kinds.Products, Prices: kinds.Prices,
	Areas: kinds.Areas, Stops: kinds.Stops, Postcodes: kinds.Postcodes, Blocklist: kinds.Blocklist, HUSST: kinds.HUSST,
}

// Importer is how the commands import one of the kinds above. Other programs call [Register.Import].
func (k Kind) Importer() importer.Kind { return importers[k]() }

// Imported is the outcome of an import.
type Imported struct {
	// Version is that of the master data afterwards. It stays the same if nothing changed.
	Version                            uint32
	Added, Changed, Removed, Unchanged uint64
	// Warnings name the doubtful rows by file and line.
	Warnings []string
}

// Import reads files and folders, and stores their entries whole or not at all. The arguments
// are those of `ingest import KIND`: paths, and flags such as --pv=VRR or --replace.
func (r *Register) Import(ctx context.Context, kind Kind, args ...string) (Imported, error) {
	if importers[kind] == nil {
		return Imported{}, fmt.Errorf("%q is no kind of master data", kind)
	}
	var result Imported
	reader := kind.Importer()
	options := importer.Options{Warn: func(w importer.Warning) { result.Warnings = append(result.Warnings, w.String()) }}
	flags := pflag.NewFlagSet(string(kind), pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	options.AddFlags(flags)
	if reader.Flags != nil {
		reader.Flags(flags)
	}
	if err := cmp.Or(flags.Parse(args), options.Tables.Validate()); err != nil {
		return result, err
	}
	options.Paths = flags.Args()
	report, err := importer.Import(ctx, r.db, reader, options)
	if err != nil {
		return result, err
	}
	result.Version = report.Version
	for _, table := range report.Tables {
		result.Added += table.Added
		result.Changed += table.Changed
		result.Removed += table.Removed
		result.Unchanged += table.Unchanged
	}
	return result, nil
}
