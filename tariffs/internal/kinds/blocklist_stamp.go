package kinds

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/tabular"
	"kontrollwerk/tariffs/internal/masterdata"
)

// stamp is what is known of an edition besides its entries.
type stamp struct {
	asOf   time.Time // zero if nothing says
	serial uint64    // UIC's blacklistId; 0 is none
}

// timeFlag is --as-of.
type timeFlag struct{ time time.Time }

func (f *timeFlag) String() string { return "" }
func (f *timeFlag) Type() string   { return "time" }

func (f *timeFlag) Set(text string) (err error) {
	f.time, err = parseListTime(text)
	return err
}

func parseListTime(text string) (time.Time, error) {
	t, _, err := tabular.ParseTime(text)
	if err == nil && !t.Before(masterdata.EndOfTime) {
		err = fmt.Errorf("%q lies too far in the future", text)
	}
	return t.Truncate(time.Second), err
}

var (
	dateInName    = regexp.MustCompile(`(?:^|\D)(20\d\d-\d\d-\d\d|20\d\d[01]\d[0-3]\d)(?:\D|$)`)
	timeInVersion = regexp.MustCompile(`\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?(Z|[-+]\d\d:?\d\d)?)?`)
	serialPattern = regexp.MustCompile(`(?i)"blacklistId"\s*:\s*"?(\d{1,18})`)
)

func (r *blocklistReader) stampOf(path string, layout *tabular.Layout) (stamp, error) {
	if !r.asOf.time.IsZero() {
		return stamp{asOf: r.asOf.time}, nil
	}
	if match := dateInName.FindStringSubmatch(filepath.Base(path)); match != nil {
		if day, err := parseListTime(match[1]); err == nil {
			return stamp{asOf: day}, nil
		}
	}
	if layout == ownBlocklist || layout == proposals {
		return stamp{}, nil
	}
	return stampOfVersionFile(path, layout == uicBlocklist)
}

// stampOfVersionFile tells UIC's version file from VDV's by its blacklistId.
func stampOfVersionFile(list string, isUIC bool) (found stamp, err error) {
	siblings, err := os.ReadDir(filepath.Dir(list))
	if err != nil {
		return stamp{}, err
	}
	for _, sibling := range siblings {
		if !strings.Contains(strings.ToLower(sibling.Name()), "version") || sibling.IsDir() || sibling.Name() == filepath.Base(list) {
			continue
		}
		text, err := readVersionFile(filepath.Join(filepath.Dir(list), sibling.Name()))
		if err != nil {
			return stamp{}, err
		}
		serial := serialPattern.FindStringSubmatch(text)
		if (serial != nil) != isUIC {
			continue
		}
		var s stamp
		if isUIC {
			s.serial, _ = strconv.ParseUint(serial[1], 10, 64) // at most 18 digits
		}
		if written := timeInVersion.FindString(text); written != "" {
			if s.asOf, err = parseListTime(written); err != nil {
				return stamp{}, fmt.Errorf("%s: %w", sibling.Name(), err)
			}
		}
		if s != (stamp{}) {
			if found != (stamp{}) {
				return stamp{}, errors.New("several version files lie beside it: set --as-of")
			}
			found = s
		}
	}
	return found, nil
}

// readVersionFile is empty for a file that is too long to be one.
func readVersionFile(path string) (string, error) {
	const longest = 4096
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	in, err := tabular.Unwrap(file)
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(io.LimitReader(in, longest+1))
	if len(text) > longest {
		return "", nil
	}
	return string(text), err
}
