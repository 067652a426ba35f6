package scheme

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/tabular"
)

// Limits and defaults of a scheme.
const (
	maxFileBytes   = 1 << 20
	maxPools       = 1000
	maxFaults      = 20
	defaultRideGap = 30 * time.Minute
	maxRideGap     = 24 * time.Hour
)

// Load reads and checks a scheme file.
func Load(path string) (*Scheme, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("scheme: %w", err)
	}
	defer file.Close()
	return Read(path, file)
}

// Read is Load for a file that is already open. path names it in errors.
func Read(path string, file io.Reader) (*Scheme, error) {
	plain, err := tabular.Unwrap(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	content, err := io.ReadAll(io.LimitReader(plain, maxFileBytes+1))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(content) > maxFileBytes {
		return nil, fmt.Errorf("%s: a scheme has at most %d bytes", path, maxFileBytes)
	}
	return Parse(path, tabular.ToUTF8(content))
}

// Fault is something wrong in a scheme. Line is 0 where it is not known.
type Fault struct {
	File string
	Line int
	Text string
}

// Faults is the error of a scheme that was read and is wrong.
type Faults []Fault

func (f Faults) Error() string {
	lines := make([]string, len(f))
	for i, fault := range f {
		if lines[i] = fault.File + ": " + fault.Text; fault.Line != 0 {
			lines[i] = fmt.Sprintf("%s: line %d: %s", fault.File, fault.Line, fault.Text)
		}
	}
	return strings.Join(lines, "\n")
}

var atLine = regexp.MustCompile(`(?s)^line (\d+): (.*)`)

const wantProduct = `<PV org>:<number>, such as "70:9999", "70:*" or "*:9995-9999"`

// Parse checks a scheme's text. Its error is Faults.
func Parse(fileName, text string) (*Scheme, error) {
	root, err := parseYAML(text)
	if err != nil {
		fault := Fault{File: fileName, Text: err.Error()}
		if parts := atLine.FindStringSubmatch(fault.Text); parts != nil {
			fault.Line, _ = strconv.Atoi(parts[1])
			fault.Text = parts[2]
		}
		return nil, Faults{fault}
	}
	var r reader
	scheme := r.scheme(root)
	scheme.Text = text
	slices.SortStableFunc(r.faults, func(a, b fault) int { return a.line - b.line })
	var faults Faults
	for _, fault := range r.faults[:min(len(r.faults), maxFaults)] {
		faults = append(faults, Fault{fileName, fault.line, fault.text})
	}
	if len(faults) > 0 {
		return nil, faults
	}
	return scheme, nil
}

func parseYAML(text string) (*yaml.Node, error) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var root *yaml.Node
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		switch {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, errors.New("line 1: the scheme is empty")
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, syntaxError(text, err)
		case document.Content[0].Tag == "!!null":
		case root != nil:
			return nil, fmt.Errorf("line %d: a second YAML document; a file holds one scheme", document.Line)
		default:
			root = document.Content[0]
		}
	}
}

// slips are the usual causes of YAML's own terse errors.
var slips = []struct {
	pattern *regexp.Regexp
	advice  string
}{
	{regexp.MustCompile(`(?m)^[^#"'\n]*\*\s*[:,\]]`), `put a value that starts with * in quotes, as in "*:9999"`},
	{regexp.MustCompile(`(?m)^ *\t+[^#\s]`), "indent with spaces, not tabs"},
	{regexp.MustCompile(`(?m)^[^#\n]*\x{A0}`), "replace the no-break space with a plain one"},
	{regexp.MustCompile("(?m)^```"), "remove the Markdown fence"},
}

func syntaxError(text string, err error) error {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	for _, slip := range slips {
		if place := slip.pattern.FindStringIndex(text); place != nil {
			return fmt.Errorf("line %d: %s (%s)", 1+strings.Count(text[:place[0]], "\n"), slip.advice, message)
		}
	}
	return errors.New(message)
}

func (r *reader) scheme(node *yaml.Node) *Scheme {
	fields := r.fields(node, "scheme", append([]string{"name", "pools", "ride_gap", "min_rides", "time_bands", "holidays", "sales_overlap", "valid_from", "valid_until"}, termsFields...)...)
	scheme := &Scheme{
		Name:           r.name(fields["name"], "name"),
		RideGap:        cmp.Or(value(r, fields["ride_gap"], "ride_gap", "1s to 24h, such as 30m", parseGap), defaultRideGap),
		MinRides:       value(r, fields["min_rides"], "min_rides", "a whole number", parseCount),
		Holidays:       value(r, fields["holidays"], "holidays", "a Land's code, such as NW", parseLand),
		PreferIssuance: r.choice(fields["sales_overlap"], "sales_overlap", "totals", "issuances") == "issuances",
		Validity:       r.validity(fields),
		Terms:          r.terms(fields),
	}
	if fields["pools"] == nil {
		r.fail(node, "the scheme has no pools")
		return scheme
	}
	for i, item := range r.items(fields["pools"], "pools") {
		if i == maxPools {
			r.fail(item, "a scheme has at most %d pools", maxPools)
			break
		}
		pool := r.pool(item)
		for _, earlier := range scheme.Pools {
			switch {
			case pool.Name == "" || earlier.Name != pool.Name:
			case earlier.Validity.overlaps(pool.Validity):
				r.fail(item, "a second pool is named %.40q, and valid in some of the same months", pool.Name)
			case earlier.Spread != pool.Spread:
				r.fail(item, "the pools named %.40q differ in spread, so a long ticket would count twice or in part", pool.Name)
			}
		}
		scheme.Pools = append(scheme.Pools, pool)
	}
	r.counting(scheme, fields)
	return scheme
}

func (r *reader) pool(node *yaml.Node) Pool {
	fields := r.fields(node, "pool", "name", "products", "tariffs", "rooms", "price_levels", "eav_codes", "price", "spread", "split", "valid_from", "valid_until")
	pool := Pool{
		Name: r.name(fields["name"], "name"),
		Line: node.Line,
		Selector: Selector{
			products:    values(r, fields["products"], "product", wantProduct, parseProduct),
			rooms:       values(r, fields["rooms"], "room", `a room number or range, such as 150123 or "70:150000-150999"`, parseRoom),
			tariffs:     values(r, fields["tariffs"], "tariff", "one of "+strings.Join(tariffNames, ", "), parseTariff),
			priceLevels: values(r, fields["price_levels"], "price level", "text", parsePriceLevel),
			eavCodes:    values(r, fields["eav_codes"], "EAV code", "bytes in hex", parseEAVCode),
		},
		OfficialPrice: r.choice(fields["price"], "price", "paid", "official") == "official",
		Spread:        r.choice(fields["spread"], "spread", "true", "false") == "true",
		Validity:      r.validity(fields),
	}
	if fields["name"] == nil {
		r.fail(node, "the pool has no name")
	}
	if fields["split"] == nil {
		r.fail(node, "the pool has no split")
		return pool
	}
	pool.Split = r.split(fields["split"])
	return pool
}

func (r *reader) name(node *yaml.Node, what string) string {
	return value(r, node, what, "at most 200 characters", func(text string) (string, bool) { return text, len([]rune(text)) <= 200 })
}

// parseGap reads 30m, 30min, 1h30m, or a bare number of minutes.
func parseGap(text string) (time.Duration, bool) {
	text = strings.Replace(strings.ReplaceAll(text, " ", ""), "min", "m", 1)
	if _, bare := parseCount(text); bare {
		text += "m"
	}
	gap, err := time.ParseDuration(text)
	return gap, err == nil && gap >= time.Second && gap <= maxRideGap
}

func parseLand(text string) (land.Land, bool) {
	found := landOf(Receiver(strings.ToUpper(text)))
	return found, found != 0
}
