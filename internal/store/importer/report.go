package importer

import (
	"fmt"
	"slices"
	"strings"
)

// Report is the outcome of an import.
type Report struct {
	Kind       string
	DryRun     bool
	Version    uint32 // the master data's version afterwards
	Undoes     uint32 // the version that an undo withdraws
	Files      []File
	PassedOver []string
	Tables     []*Changes
	Notes      []string
	Warnings   uint64
}

// File is a file that was read.
type File struct{ Path, SHA256 string }

// Change is what an import does to an entry.
type Change string

// The changes, as a dry run shows them.
const (
	Added     Change = "+"
	Changed   Change = "~"
	Removed   Change = "-"
	Unchanged Change = "="
)

// Changes counts what an import does to one table.
type Changes struct {
	Noun                               string
	Added, Changed, Removed, Unchanged uint64
	Examples                           []string // the first of each change
	table                              string
}

const examplesOfEachChange = 10

// Count records a change to the entry with this key.
func (c *Changes) Count(change Change, key string) {
	counter := &c.Unchanged
	switch change {
	case Added:
		counter = &c.Added
	case Changed:
		counter = &c.Changed
	case Removed:
		counter = &c.Removed
	}
	if *counter++; change != Unchanged && *counter <= examplesOfEachChange {
		c.Examples = append(c.Examples, string(change)+" "+key)
	}
}

func (c *Changes) any() bool { return c.Added+c.Changed+c.Removed > 0 }

// Changed tells whether the files differ from what was stored.
func (r *Report) Changed() bool {
	return r.Undoes != 0 || slices.ContainsFunc(r.Tables, (*Changes).any)
}

// Entries is the number of usable entries in the files.
func (r *Report) Entries() (count uint64) {
	for _, c := range r.Tables {
		count += c.Added + c.Changed + c.Unchanged
	}
	return count
}

// String is the summary that a user reads.
func (r *Report) String() string {
	var out strings.Builder
	if len(r.Files) > 0 {
		fmt.Fprintf(&out, "files: %d read, %d passed over\n", len(r.Files), len(r.PassedOver))
	}
	for _, c := range r.Tables {
		if !c.any() && c.Unchanged == 0 {
			continue
		}
		fmt.Fprintf(&out, "%s: %d added, %d changed, %d removed, %d unchanged\n", c.Noun, c.Added, c.Changed, c.Removed, c.Unchanged)
		if r.DryRun {
			for _, example := range c.Examples {
				fmt.Fprintf(&out, "  %s\n", example)
			}
			if more := c.Added + c.Changed + c.Removed - uint64(len(c.Examples)); more > 0 && len(c.Examples) > 0 {
				fmt.Fprintf(&out, "  and %d more\n", more)
			}
		}
	}
	for _, note := range r.Notes {
		fmt.Fprintf(&out, "note: %s\n", note)
	}
	fmt.Fprintf(&out, "warnings: %d\n", r.Warnings)
	switch {
	case r.DryRun:
		fmt.Fprintf(&out, "dry run: nothing was stored, the version stays %d\n", r.Version)
	case r.Changed():
		fmt.Fprintf(&out, "stored as version %d\n", r.Version)
	default:
		fmt.Fprintf(&out, "nothing changed, the version stays %d\n", r.Version)
	}
	return out.String()
}
