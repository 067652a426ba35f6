package privacy_test

import (
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/pipeline"
	"kontrollwerk/sinks/eventstore"
	"kontrollwerk/tariffs"
)

const bySightings = `name: test
min_rides: 1
pools:
  - name: all
    products: ["*:*"]
    split: {by: usage, fallback: {by: seller}}
`

var (
	issuer   = ticketgen.NewKey(ticketgen.ECDSAP256, 9901, "00001")
	november = must(berlin.ParseMonth("2026-11"))
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// world is a store with a pipeline and synthetic tickets.
type world struct {
	*testing.T
	db       *store.Store
	keys     *vault.Vault
	pipeline *pipeline.Pipeline
}

func newWorld(t *testing.T) *world {
	testenv.Slow(t, "fills every table")
	w := &world{T: t, db: storetest.Open(t)}
	settings := must(config.Load[pipeline.Settings](t.Context()))
	settings.Vault.Secret = "a secret for the tests"
	w.keys = must(vault.Open(t.Context(), w.db, settings.Vault))
	dir := t.TempDir()
	w.check(ticketgen.WriteKeys(dir, issuer))
	must(importer.Import(t.Context(), w.db, tariffs.Keys.Importer(), importer.Options{Paths: []string{dir}}))
	w.pipeline = must(pipeline.Open(t.Context(), w.db, settings, zerolog.Nop()))
	return w
}

func (w *world) check(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w *world) file(lines ...string) string {
	path := filepath.Join(w.TempDir(), "events.jsonl")
	w.check(os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o600))
	return path
}

func (w *world) ingest(lines ...string) pipeline.Counts {
	return must(w.pipeline.RunFiles(w.Context(), pipeline.Files{Paths: []string{w.file(lines...)}}))
}

func (w *world) expect(query, want string) {
	w.Helper()
	var out strings.Builder
	w.check(w.db.WriteQuery(w.Context(), &out, "tsv", query))
	if got := strings.Join(strings.Fields(out.String()), " "); got != want {
		w.Errorf("%s\ngot  %s\nwant %s", query, got, want)
	}
}

func (w *world) expectBalance() {
	w.Helper()
	for _, a := range must(eventstore.Reconcile(w.Context(), w.db, november.Start().AddDate(-50, 0, 0))) {
		if !a.Balanced() || a.Received != a.Stored+a.Duplicate+a.Rejected {
			w.Errorf("reconcile does not add up: %+v", a)
		}
	}
}

func (w *world) close(month berlin.Month) *revenue.Statement {
	return must(revenue.Close(w.Context(), w.db, month, must(scheme.Parse("test", bySightings))))
}

func deutschlandticket(number uint32) ticketgen.Deutschlandticket {
	return ticketgen.NewDeutschlandticket(vdv.EntitlementID{KVP: 901, Number: number}, november)
}

func barcode(key *ticketgen.Key, ticket ticketgen.Deutschlandticket) string {
	return base64.StdEncoding.EncodeToString(must(key.Deutschlandticket(ticket)))
}

func scan(payload string, operator, day int) string {
	return fmt.Sprintf(`{"type":"scan","operator":%d,"terminal":"1","time":"2026-11-%02dT08:00:00","payload":%q}`, operator, day, payload)
}

func card(ticket string, operator, day int) string {
	return fmt.Sprintf(`{"type":"TXEBER","operator":%d,"terminal":"1","time":"2026-11-%02dT09:00:00","ticket":%q,"product":"3000:9999","counter":%[2]d}`,
		operator, day, ticket)
}

func subscription(ticket string) string {
	return fmt.Sprintf(`{"type":"issuance","ticket":%q,"product":"3000:9999","seller":901,"time":"2026-10-20T10:00:00",`+
		`"valid_from":"2026-11-01T00:00:00","valid_until":"2028-11-01T03:00:00","monthly_price_cents":6300,"postcode":"58095"}`, ticket)
}
