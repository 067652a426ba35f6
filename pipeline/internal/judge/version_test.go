package judge_test

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/pipeline/internal/judge"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// A replay passes over rows of the present version, so a change without a new one would never reach them.
func TestJudgingChangesOnlyWithTheVersion(t *testing.T) {
	w := newWorld(t)
	w.importCSV(tariffs.Stops.Importer(), "stop,name,lat,lon,pv,zones\nde:05914:2007,Hagen,51.36,7.46,70,580\nde:09162:1,Munich,48.14,11.56,,\n")
	w.importCSV(tariffs.Areas.Importer(), "pv,room,zones\n70,110580,580|582\n")
	w.importCSV(tariffs.Blocklist.Importer(), "ticket\nvdv:901:2\n", "--as-of=2026-11-10")
	room := vdv.AreaList{Type: 0x05, Org: 70, IDs: []uint32{110580}}
	forged := sign(deutschlandticket(5))
	forged[20] ^= 1
	w.compareWithVersion(t, "synthetic", map[string][]byte{
		"deutschlandticket": sign(deutschlandticket(1)), "blocked": sign(deutschlandticket(2)), "room": sign(ticket(3, 70, 10610, room)),
		"two entitlements": sign(ticket(3, 70, 10610, room), ticket(4, 6263, 1005)), "forged": forged, "noise": []byte("no barcode"),
		"vendor records": vendorTicket("Deutschlandticket", "2026-12-01 03:00"),
	})
	t.Run("public tickets", func(t *testing.T) {
		payloads := map[string][]byte{}
		for _, folder := range [][2]string{{"corpus/keys", "corpus/barcodes"}, {"cases/tickets/keys", "cases/tickets"}, {"examples/vdv/keys", "examples/vdv"}} {
			w.importPath(tariffs.Keys.Importer(), testenv.Shared(t, folder[0]))
			for _, path := range ok(filepath.Glob(filepath.Join(testenv.Shared(t, folder[1]), "*.bin"))) {
				payloads[filepath.Base(path)] = ok(os.ReadFile(path))
			}
		}
		w.compareWithVersion(t, "public", payloads)
	})
}

// compareWithVersion holds each payload's judgements against the digest that this version first gave.
func (w world) compareWithVersion(t *testing.T, set string, payloads map[string][]byte) {
	j, now := w.judge(judge.Settings{}), map[string]string{}
	for name, payload := range payloads {
		now[name] = digestOfJudgements(j, payload)
	}
	path := fmt.Sprintf("testdata/%s-%d.json", set, judge.DecoderVersion)
	stored, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		w.must(os.WriteFile(path, append(ok(json.MarshalIndent(now, "", " ")), '\n'), 0o600))
		t.Fatalf("wrote %s for the new version: commit it, and delete that of the last", path)
	}
	var then map[string]string
	w.must(errors.Join(err, json.Unmarshal(stored, &then)))
	changed := slices.DeleteFunc(slices.Sorted(maps.Keys(then)), func(name string) bool { return now[name] == then[name] })
	if len(changed) > 0 {
		t.Errorf("judged differently, so raise judge.DecoderVersion: %s", strings.Join(changed, ", "))
	}
}

func digestOfJudgements(j *judge.Judge, payload []byte) string {
	hash, stated := sha256.New(), judged(j, scan(payload, midNovember))
	for _, when := range []string{"2026-10-31 23:59", "2026-11-03 08:00", midNovember, "2026-12-01 02:59", "2026-12-01 03:01", ""} {
		for i, stop := range []model.StopID{"", "de:05914:2007:0:1", "de:09162:1"} {
			c := scan(payload, midNovember)
			if c.Stop, c.Class = stop, model.Class(i); when != "" {
				c.Time = at(when)
			} else if !stated.ValidFrom.IsZero() {
				c.Time = stated.ValidFrom
			}
			got := judged(j, c)
			// The hashes are under a key of this run, and the versions are no part of the judgement.
			got.ContentHash, got.Passenger, got.MasterVersion = min(got.ContentHash, 1), min(got.Passenger, 1), 0
			isHash := func(id model.TicketID) bool { return strings.HasPrefix(string(id), "hash:") }
			if got.Tickets = slices.DeleteFunc(slices.Clone(got.Tickets), isHash); isHash(got.Ticket) {
				got.Ticket = "hash"
			}
			got.Entitlements = slices.Clone(got.Entitlements)
			for n := range got.Entitlements {
				if isHash(got.Entitlements[n].Ticket) {
					got.Entitlements[n].Ticket = "hash"
				}
			}
			hash.Write(ok(json.Marshal(got)))
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:6])
}
