package revenue

import (
	"cmp"
	"crypto/md5"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
	gocmp "github.com/google/go-cmp/cmp"
	"github.com/google/uuid"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

var (
	october  = berlin.MonthOf(at("2025-10-01"))
	november = october + 1
	december = october + 2
	january  = october + 3
)

// at reads a German date, with or without a time.
func at(text string) time.Time {
	t, err := time.ParseInLocation(time.DateTime[:len(text)], text, berlin.Location)
	if err != nil {
		panic(err)
	}
	return t
}

// world is a store with synthetic rows.
type world struct {
	testing.TB
	db *store.Store
}

var server = flag.String("server", "", "run on ClickHouse's handler `clickhouse` or `http`, or on the `oldest` version")

func newWorld(t testing.TB) world {
	testenv.Slow(t, "settles months in a store")
	switch *server {
	case "":
		return world{t, storetest.Open(t)}
	case "oldest":
		return world{t, storetest.OpenWith(t, storetest.StartOldest(t))}
	}
	return world{t, storetest.OpenWith(t, storetest.StartServer(t).As(storetest.Documented, storetest.Protocol(*server)))}
}

// emptied saves migrating a new store.
func (w world) emptied(t testing.TB) world {
	w.TB = t
	for _, table := range []string{"issuance_rows", "return_rows", "control_rows", "import_rows"} {
		w.exec("TRUNCATE TABLE " + table)
	}
	return w
}

func (w world) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w world) exec(query string) { w.Helper(); w.must(w.db.Exec(w.Context(), query)) }

// sale is an issuance. By default it is seller 1's Deutschlandticket for November.
type sale struct {
	ticket, product, from, until, postcode, level string
	seller                                        uint32
	cents                                         int64
	monthly                                       bool
}

func (w world) issue(sales ...sale) {
	w.Helper()
	columns := strings.Fields("time ticket product tariff seller valid_from valid_until price_cents monthly_price_cents postcode price_level")
	w.must(w.db.Insert(w.Context(), "issuance_rows", columns, func(batch driver.Batch) (err error) {
		for _, s := range sales {
			product, _ := model.ParseProductID(cmp.Or(s.product, "70:9999"))
			from := at(cmp.Or(s.from, "2025-11-01"))
			until := berlin.MonthOf(from).End().Add(3 * time.Hour)
			if s.until != "" {
				until = at(s.until)
			}
			price, monthly := &s.cents, (*int64)(nil)
			if s.monthly {
				price, monthly = monthly, price
			}
			err = cmp.Or(err, batch.Append(from.Add(-time.Hour), s.ticket, product.String(), string(tariffs.TariffOf(product)),
				cmp.Or(s.seller, 1), from, until, price, monthly, s.postcode, s.level))
		}
		return err
	}))
}

func (w world) takeBack(ticket, when string) {
	w.Helper()
	w.must(w.db.Insert(w.Context(), "return_rows", []string{"ticket", "time"}, func(batch driver.Batch) error { return batch.Append(ticket, at(when)) }))
}

// check is a control. By default it is a valid scan of a Deutschlandticket.
type check struct {
	ticket, other, line, time, product, verdict, signature string
	operator                                               uint32
	record                                                 bool // a TXESTBER without the barcode
}

func (w world) control(checks ...check) {
	w.Helper()
	columns := strings.Fields("event_id type has_payload time operator line ticket other_tickets product verdict signature write_id")
	writeID := rand.Uint64()
	w.must(w.db.Insert(w.Context(), "control_rows", columns, func(batch driver.Batch) (err error) {
		for _, c := range checks {
			kind := "scan"
			if c.record {
				kind = "TXESTBER"
			}
			err = cmp.Or(err, batch.Append(uuid.UUID(md5.Sum(fmt.Append(nil, c))), kind, !c.record, at(cmp.Or(c.time, "2025-11-03 08:00")), c.operator,
				c.line, c.ticket, strings.Fields(c.other), cmp.Or(c.product, "70:9999"), cmp.Or(c.verdict, "valid"), c.signature, writeID))
		}
		return err
	}))
}

// riders is one control each of n new tickets.
func riders(n int, like check) (checks []check) {
	for i := range n {
		c := like
		c.ticket = fmt.Sprint("vdv:", like, i)
		checks = append(checks, c)
	}
	return checks
}

func (w world) load(kind importer.Kind, content string) (warnings []string) {
	w.Helper()
	path := filepath.Join(w.TempDir(), "input.csv")
	w.must(os.WriteFile(path, []byte(content), 0o600))
	_, err := importer.Import(w.Context(), w.db, kind, importer.Options{Paths: []string{path}, Warn: func(warning importer.Warning) {
		warnings = append(warnings, fmt.Sprint(warning.Place.Line, ": ", warning.Message))
	}})
	w.must(err)
	return warnings
}

func (w world) loadPostcodes() {
	w.load(tariffs.Postcodes.Importer(), "plz,bundesland,ort\n44135,NW,A\n60311,HE,B\n01067,SN,C\n59969,NW,D\n59969,HE,E\n")
}

func (w world) scheme(text string) *scheme.Scheme {
	w.Helper()
	rules, err := scheme.Parse("scheme", text)
	w.must(err)
	return rules
}

// onePool is a scheme whose pool p takes all revenue.
func onePool(fields string) string { return "pools: [{name: p, " + fields + "}]\n" }

func (w world) settle(month berlin.Month, text string) *Statement {
	w.Helper()
	statement, err := Fresh(w.Context(), w.db, month, w.scheme(text))
	w.must(err)
	return statement
}

func (w world) close(month berlin.Month, text string) *Statement {
	w.Helper()
	statement, err := Close(w.Context(), w.db, month, w.scheme(text))
	w.must(err)
	w.verify(statement)
	return statement
}

func (w world) wantError(month berlin.Month, text, want string) {
	w.Helper()
	if _, err := Fresh(w.Context(), w.db, month, w.scheme(text)); !strings.Contains(fmt.Sprint(err), want) {
		w.Errorf("got %v, want an error with %q", err, want)
	}
}

// wantShares takes receiver=cents for pool p, and pool/receiver=cents for any other.
func (w world) wantShares(s *Statement, want string) {
	w.Helper()
	var got []string
	for _, share := range s.Shares {
		got = append(got, strings.TrimPrefix(fmt.Sprintf("%s/%s=%d", share.Pool, share.Receiver, share.Cents), "p/"))
	}
	w.equal(want, strings.Join(got, " "))
}

func (w world) wantWarning(s *Statement, code, text string) {
	w.Helper()
	if !slices.ContainsFunc(s.Warnings, func(warning Warning) bool { return warning.Code == code && strings.Contains(warning.Text, text) }) {
		w.Errorf("no warning %s with %q in %v", code, text, s.Warnings)
	}
}

func (w world) equal(want, got any) {
	w.Helper()
	if diff := gocmp.Diff(want, got); diff != "" {
		w.Errorf("-want +got:\n%s", diff)
	}
}
