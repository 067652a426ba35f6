// Package imports lists every kind of import, and runs one on a file that was uploaded.
package imports

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"kontrollwerk/internal/revenue/bookings"
	"kontrollwerk/internal/revenue/counts"
	"kontrollwerk/internal/revenue/keys"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/timetable"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// Kinds are those of `ingest import`. Each call gives new ones, since a kind holds its flags' values.
func Kinds() []importer.Kind {
	return []importer.Kind{
		tariffs.Keys.Importer(),
		tariffs.Revocations.Importer(),
		tariffs.Products.Importer(),
		tariffs.Prices.Importer(),
		tariffs.Areas.Importer(),
		tariffs.Stops.Importer(),
		tariffs.Postcodes.Importer(),
		tariffs.Blocklist.Importer(),
		tariffs.HUSST.Importer(),
		register.Partners(),
		register.Lines(),
		sales.Totals(),
		bookings.Bookings(),
		bookings.Allocations(),
		usage.Boardings(),
		counts.Kind(),
		timetable.Kind(),
		keys.Kind(),
	}
}

// ErrNoKind means that Kinds has none of the name.
var ErrNoKind = errors.New("no such kind of import")

const maxDoubts = 1000

// Upload is one file, and how to import it. The caller limits the size of Body.
type Upload struct {
	Kind, Name      string
	Body            io.Reader
	DryRun, Replace bool
	Tables          tabular.Options
	Settings        map[string]string // the kind's own flags, by name

	// Of sales alone; see sales.Intake.
	Add          bool
	ControlTotal model.Optional[model.Cents]
	OnlySeller   model.OrgID
}

// Result is what an import did, or in a dry run would do.
type Result struct {
	*importer.Report
	Doubts []importer.Warning // the first thousand

	// Of sales alone.
	Changes []sales.Change
	Sum     sales.Amount
}

// Run imports the upload. Messages and the history call it by its name.
func Run(ctx context.Context, db *store.Store, upload Upload) (_ *Result, err error) {
	intake := sales.Intake{Add: upload.Add, ControlTotal: upload.ControlTotal, OnlySeller: upload.OnlySeller}
	kind, err := upload.kind(&intake)
	if err != nil {
		return nil, err
	}
	folder, err := os.MkdirTemp("", "kontrollwerk-upload-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	path, err := upload.save(folder)
	if err != nil {
		return nil, fmt.Errorf("receive %.100q: %w", upload.Name, err)
	}
	result := new(Result)
	result.Report, err = importer.Import(ctx, db, kind, importer.Options{
		Paths: []string{path}, Folder: folder, Tables: upload.Tables, DryRun: upload.DryRun, Replace: upload.Replace,
		Warn: func(warning importer.Warning) {
			if len(result.Doubts) < maxDoubts {
				result.Doubts = append(result.Doubts, warning)
			}
		},
	})
	if err != nil {
		return nil, err
	}
	result.Changes, result.Sum = intake.Changes, intake.Sum
	return result, nil
}

func (u *Upload) kind(intake *sales.Intake) (importer.Kind, error) {
	kinds := Kinds()
	i := slices.IndexFunc(kinds, func(kind importer.Kind) bool { return kind.Name == u.Kind })
	switch {
	case u.Kind == "sales":
		return intake.Files(), u.Tables.Validate()
	case i < 0:
		return importer.Kind{}, fmt.Errorf("%.40q: %w", u.Kind, ErrNoKind)
	case u.OnlySeller != 0:
		return importer.Kind{}, fmt.Errorf("a seller hands in sales, and no %s", u.Kind)
	}
	flags := pflag.NewFlagSet(u.Kind, pflag.ContinueOnError)
	if kinds[i].Flags != nil {
		kinds[i].Flags(flags)
	}
	for name, value := range u.Settings {
		if err := flags.Set(name, value); err != nil {
			return importer.Kind{}, err
		}
	}
	return kinds[i], u.Tables.Validate()
}

// save keeps the file's name, since that of a key or a list may say what it holds.
func (u *Upload) save(folder string) (string, error) {
	name := filepath.Base(strings.ReplaceAll(u.Name, `\`, "/"))
	if !filepath.IsLocal(name) || name == "." {
		name = "upload"
	}
	file, err := os.Create(filepath.Join(folder, name))
	if err != nil {
		return "", err
	}
	_, err = io.Copy(file, u.Body)
	return file.Name(), errors.Join(err, file.Close())
}
