package judge_test

import (
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/lab/ticketgen/vdvgen"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/pipeline/internal/judge"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

var (
	pki      = sync.OnceValue(func() *vdvgen.PKI { return vdvgen.NewPKI(vdvgen.Options{}) })
	sam      = sync.OnceValue(func() *vdvgen.SAM { return pki().NewSAM(901, 7) })
	uicKey   = ticketgen.NewKey(ticketgen.ECDSAP256, 9901, "00001")
	hasher   = vault.Ephemeral()
	november = berlin.MonthOf(at("2026-11-01 00:00"))
	cached   = judge.Settings{BarcodeCache: 1000}
)

// at reads German time, or a time with its offset.
func at(text string) time.Time {
	for _, layout := range []string{"2006-01-02 15:04", "2006-01-02 15:04:05", "2006-01-02 15:04-07"} {
		if t, err := time.ParseInLocation(layout, text, berlin.Location); err == nil {
			return t
		}
	}
	panic(text)
}

// world is a store with master data. It starts with the test keys.
type world struct {
	testing.TB
	db *store.Store
}

func newWorld(t testing.TB) world {
	w, dir := world{t, storetest.Open(t)}, t.TempDir()
	w.must(ticketgen.WriteKeys(dir, uicKey))
	for name, content := range pki().Files() {
		w.must(os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	w.importPath(tariffs.Keys.Importer(), dir)
	return w
}

func (w world) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w world) importPath(kind importer.Kind, path string, flags ...string) {
	w.Helper()
	if kind.Flags != nil {
		set := pflag.NewFlagSet("", pflag.ContinueOnError)
		kind.Flags(set)
		w.must(set.Parse(flags))
	}
	_, err := importer.Import(w.Context(), w.db, kind, importer.Options{Paths: []string{path}})
	w.must(err)
}

func (w world) importCSV(kind importer.Kind, content string, flags ...string) {
	w.Helper()
	path := filepath.Join(w.TempDir(), "data.csv")
	w.must(os.WriteFile(path, []byte(content), 0o600))
	w.importPath(kind, path, flags...)
}

func (w world) judge(settings judge.Settings) *judge.Judge {
	w.Helper()
	master, err := tariffs.In(w.db).Snapshot(w.Context())
	w.must(err)
	return judge.New(master, settings, hasher)
}

var keysOnly *tariffs.Snapshot

// withKeys is a judge that knows the test keys and nothing else.
func withKeys(t testing.TB, settings judge.Settings) *judge.Judge {
	if keysOnly == nil {
		keysOnly = ok(tariffs.In(newWorld(t).db).Snapshot(t.Context()))
	}
	return judge.New(keysOnly, settings, hasher)
}

// ticket is valid in November 2026.
func ticket(number uint32, pv vdv.Org, product uint16, areas ...vdv.AreaList) vdv.Entitlement {
	e := deutschlandticket(number)
	e.Product, e.Data.Areas = vdv.ProductID{PV: pv, Number: product}, areas
	return e
}

func deutschlandticket(number uint32) vdv.Entitlement {
	return vdvgen.Deutschlandticket(vdv.EntitlementID{KVP: 901, Number: number}, 70, november, vdv.Passenger{Name: "Erika#Mustermann"})
}

func between(e vdv.Entitlement, from, until string) vdv.Entitlement {
	e.ValidFrom, e.ValidUntil = vdv.DateTimeOf(at(from)), vdv.DateTimeOf(at(until))
	return e
}

func sign(entitlements ...vdv.Entitlement) []byte { return ok(sam().Barcode(entitlements...)) }

func ok[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func uicTicket(number uint32) ticketgen.Deutschlandticket {
	return ticketgen.NewDeutschlandticket(vdv.EntitlementID{KVP: 901, Number: number}, november)
}

func scan(payload []byte, when string) model.Control {
	return model.Control{Type: model.TypeScan, Time: at(when), Operator: 902, Terminal: "1", Payload: payload}
}

const midNovember = "2026-11-17 12:00"

func judged(j *judge.Judge, c model.Control) (out model.Judgement) {
	j.Control(&c, &out)
	return out
}

// expect checks the verdict, and the reasons or else a note.
func expect(t testing.TB, name string, got model.Judgement, verdict model.Verdict, codes ...model.Reason) {
	t.Helper()
	matches := slices.Equal(got.Reasons, codes)
	if verdict == model.Valid && len(codes) > 0 {
		matches = len(got.Reasons) == 0 && slices.Contains(got.Notes, codes[0])
	}
	if got.Verdict != verdict || !matches {
		t.Errorf("%s: %s, reasons %v, notes %v; want %s %v", name, got.Verdict, got.Reasons, got.Notes, verdict, codes)
	}
}

// expectCode wants a valid verdict without a reason, and otherwise an invalid one.
func expectCode(t testing.TB, name string, got model.Judgement, reason model.Reason) {
	t.Helper()
	if reason == "" {
		expect(t, name, got, model.Valid)
	} else {
		expect(t, name, got, model.Invalid, reason)
	}
}
