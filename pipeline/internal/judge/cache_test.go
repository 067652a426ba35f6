package judge_test

import (
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/pipeline/internal/judge"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

func TestTheCacheChangesNoJudgement(t *testing.T) {
	w := newWorld(t)
	w.importCSV(tariffs.Stops.Importer(), testStops)
	w.importCSV(tariffs.Areas.Importer(), testRooms)
	w.importCSV(tariffs.Blocklist.Importer(), "ticket\nvdv:901:3\n", "--as-of=2026-11-10")
	w.importCSV(tariffs.Revocations.Importer(), "key;revoked_from\nuic:9901:1;2026-11-20\n")
	var payloads [][]byte
	for n := range uint32(40) {
		payloads = append(payloads, sign(ticket(n, 70, 10610, list(5, 70, 110058))), ok(uicKey.Deutschlandticket(uicTicket(n))))
	}
	plain, tiny := w.judge(judge.Settings{}), w.judge(judge.Settings{BarcodeCache: 1})
	var workers sync.WaitGroup
	for seed := range uint64(4) {
		workers.Go(func() {
			random := rand.New(rand.NewPCG(seed, 1))
			for range 500 {
				c := scan(slices.Clone(payloads[random.IntN(len(payloads))]), "2026-10-28 00:00")
				c.Time = c.Time.Add(time.Duration(random.IntN(40*24)) * time.Hour)
				c.Stop, c.Class = []model.StopID{"", hagen, dortmund}[random.IntN(3)], model.Class(random.IntN(3))
				if random.IntN(4) == 0 {
					c.Payload[random.IntN(len(c.Payload))] ^= 1 << random.IntN(8)
				}
				got, want := judged(tiny, c), judged(plain, c)
				clear(c.Payload) // the caller reuses its buffer
				if !reflect.DeepEqual(got, want) {
					t.Errorf("cached %+v\n plain %+v", got, want)
				}
				if got.Verdict == model.Valid && got.Signature != "valid" {
					t.Errorf("valid with signature %s", got.Signature)
				}
			}
		})
	}
	workers.Wait()
}

func TestAFollowerPicksUpImports(t *testing.T) {
	w := newWorld(t)
	judges := ok(judge.Follow(t.Context(), w.db, judge.Settings{BarcodeCache: 10, MasterDataInterval: 10 * time.Millisecond}, hasher, zerolog.Nop()))
	before, c := judges.Current(), scan(ok(uicKey.Deutschlandticket(uicTicket(1))), midNovember)
	expect(t, "before", judged(before, c), model.Valid)
	w.importCSV(tariffs.Revocations.Importer(), "key;revoked_from\nuic:9901:1;2026-11-01\n")
	for deadline := time.Now().Add(time.Minute); judges.Current() == before && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
	got := judged(judges.Current(), c)
	if expect(t, "after", got, model.Invalid, model.ReasonRevokedKey); got.MasterVersion != 2 {
		t.Errorf("master version %d after two imports", got.MasterVersion)
	}
}

func BenchmarkCacheMemory(b *testing.B) {
	const barcodes = 2000
	payloads := make([][]byte, barcodes)
	for n := range payloads {
		payloads[n] = sign(deutschlandticket(uint32(n)))
	}
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	for b.Loop() {
		j := withKeys(b, judge.Settings{BarcodeCache: 10 * barcodes})
		before := heap()
		for _, payload := range payloads {
			judged(j, scan(payload, midNovember))
		}
		b.ReportMetric(float64(heap()-before)/barcodes, "B/barcode")
		runtime.KeepAlive(j)
	}
}

func BenchmarkControl(b *testing.B) {
	w := newWorld(b)
	w.importCSV(tariffs.Stops.Importer(), testStops)
	w.importCSV(tariffs.Areas.Importer(), testRooms)
	w.importCSV(tariffs.Blocklist.Importer(), "ticket\nvdv:901:3\nuic:9901:X\n", "--as-of=2026-11-10")
	vrr, uic := scan(sign(ticket(1, 70, 10610, list(5, 70, 110058))), midNovember), scan(ok(uicKey.Deutschlandticket(uicTicket(1))), midNovember)
	card := model.Control{Type: model.TypeTXEBER, Time: at(midNovember), Ticket: "vdv:901:1", Product: model.ProductID{PV: 70, Number: 9999}}
	for _, c := range []struct {
		name     string
		control  model.Control
		settings judge.Settings
	}{{"VRR/new", vrr, judge.Settings{}}, {"VRR/seen", vrr, cached}, {"UIC/new", uic, judge.Settings{}}, {"UIC/seen", uic, cached}, {"card", card, cached}} {
		j, out := w.judge(c.settings), model.Judgement{}
		c.control.Stop = hagen
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				j.Control(&c.control, &out)
			}
		})
	}
}
