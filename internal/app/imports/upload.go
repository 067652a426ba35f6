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

	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// Sales is the kind that sellers hand in.
const Sales = "sales"

const maxDoubts = 1000

// Upload is one file, and how to import it. The caller limits the size of Body.
type Upload struct {
	Kind, Name string
	Body       io.Reader
	Flags      []Flag
	DryRun     bool
	// OnlySeller refuses the sales of any other partner.
	OnlySeller model.OrgID
}

// Flag is one of `ingest import`, without its dashes. That of a mapping holds the YAML itself.
type Flag struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Result is what an import did, or in a dry run would do.
type Result struct {
	*importer.Report                    // nil after an error
	Doubts           []importer.Warning // the first thousand

	// Of sales alone.
	Changes []sales.Change
	Sum     sales.Amount
}

// command is `ingest import KIND` with its flags.
type command struct {
	kind    importer.Kind
	options importer.Options
	intake  sales.Intake
	flags   *pflag.FlagSet
}

func newCommand(kind string, flags []Flag) (*command, error) {
	kinds := Kinds()
	i := slices.IndexFunc(kinds, func(k importer.Kind) bool { return k.Name == kind })
	if i < 0 {
		return nil, fmt.Errorf("%.40q is no kind of import", kind)
	}
	c, all := &command{kind: kinds[i], flags: pflag.NewFlagSet(kind, pflag.ContinueOnError)}, pflag.NewFlagSet(kind, pflag.ContinueOnError)
	if kind == Sales {
		c.kind = c.intake.Files()
	}
	if c.options.AddFlags(all); c.kind.Flags != nil {
		c.kind.Flags(all)
	}
	// No flag may name a file on the server.
	c.flags.Func("mapping", "", func(text string) (err error) {
		c.options.Tables.File, err = tabular.ReadMapping(strings.NewReader(text))
		return err
	})
	all.VisitAll(func(flag *pflag.Flag) {
		if flag.Name != "dry-run" && flag.Name != "mapping" {
			c.flags.AddFlag(flag)
		}
	})
	for _, flag := range flags {
		if c.flags.Lookup(flag.Name) == nil {
			return nil, fmt.Errorf("%.40q is no option of this import: want one of %s", flag.Name, strings.Join(FlagNames(kind), ", "))
		}
		if err := c.flags.Lookup(flag.Name).Value.Set(flag.Value); err != nil {
			return nil, fmt.Errorf("--%s: %w", flag.Name, err)
		}
	}
	return c, c.options.Tables.Validate()
}

// FlagNames lists the flags that an upload of a kind takes.
func FlagNames(kind string) (names []string) {
	if c, err := newCommand(kind, nil); err == nil {
		c.flags.VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
	}
	return names
}

// IsTableFlag reports whether a flag is about reading a table, and so the same for every kind.
func IsTableFlag(name string) bool {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	new(tabular.Options).AddFlags(flags)
	return flags.Lookup(name) != nil
}

// CheckFlags refuses a flag that the kind lacks, and a value that it cannot read.
func CheckFlags(kind string, flags []Flag) error {
	_, err := newCommand(kind, flags)
	return err
}

// Run imports the upload. Messages and the history call it by its name. After an error the result
// still has the warnings, which often tell why.
func Run(ctx context.Context, db *store.Store, upload Upload) (result *Result, err error) {
	c, err := newCommand(upload.Kind, upload.Flags)
	if err != nil {
		return nil, err
	}
	if c.intake.OnlySeller = upload.OnlySeller; upload.OnlySeller != 0 && upload.Kind != Sales {
		return nil, errors.New("a seller hands in sales, and nothing else")
	}
	folder, err := os.MkdirTemp("", "kontrollwerk-upload-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	path := filepath.Join(folder, FileName(upload.Name))
	if err := save(path, upload.Body); err != nil {
		return nil, fmt.Errorf("receive %.100q: %w", upload.Name, err)
	}
	result = new(Result)
	c.options.Paths, c.options.Folder, c.options.DryRun = []string{path}, folder, upload.DryRun
	c.options.Warn = func(warning importer.Warning) {
		if len(result.Doubts) < maxDoubts {
			result.Doubts = append(result.Doubts, warning)
		}
	}
	result.Report, err = importer.Import(ctx, db, c.kind, c.options)
	result.Changes, result.Sum = c.intake.Changes, c.intake.Sum
	return result, err
}

// FileName is the name under which an upload is read. That of a key or a list may say what it holds.
func FileName(name string) string {
	const maxBytes = 200
	name = filepath.Base(strings.ReplaceAll(name, `\`, "/"))
	name = strings.ToValidUTF8(name[max(0, len(name)-maxBytes):], "")
	if name = strings.TrimLeft(strings.ReplaceAll(name, "\x00", ""), "./"); name == "" {
		return "upload"
	}
	return name
}

func save(path string, body io.Reader) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, body)
	return errors.Join(err, file.Close())
}
