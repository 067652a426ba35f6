package kinds_test

import (
	"archive/zip"
	"bytes"
	"database/sql"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs/internal/kinds"
	"kontrollwerk/tariffs/internal/masterdata"
)

func (d *desk) sqlite(name, insert string) string {
	path := d.file(name, "")
	db, err := sql.Open("sqlite", path)
	d.check(err)
	_, err = db.Exec("CREATE TABLE blacklist(type, orgId, number, instanceNum, lockMode); INSERT INTO blacklist " + insert)
	d.check(err)
	d.check(db.Close())
	return path
}

func (d *desk) zip(name, member, content string) string {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	w, err := archive.Create(member)
	d.check(err)
	_, err = w.Write([]byte(content))
	d.check(err)
	d.check(archive.Close())
	return d.file(name, packed.String())
}

func TestBothBlockListsInOneFolder(t *testing.T) {
	d := newDesk(t)
	database := d.sqlite("lists #1/blacklist.db", "VALUES ('B', 901, 1, 0, 1), ('A', 901, 2, 1, 0), ('B', '901', 3.0, NULL, NULL), ('B', 901, 1, 0, 0), ('B', 901, 'x', 0, 0)")
	d.file("lists #1/blacklist.version", "2026-11-02T03:00:00\n")
	d.zip("lists #1/blacklistuic.zip", "blacklistuic.csv", "\ufeffrics,ticketId,other\n0080,007A,x\n")
	d.file("lists #1/blacklistuic_version.json", `{"blacklistId": 12}`)
	d.load(kinds.Blocklist(), d.dir)
	d.wantWarnings(map[string]int{"line 4: duplicate: vdv:901:1": 1, "line 5: want type": 1, "has no date": 1})

	s, soon := d.snapshot(), time.Now().Add(time.Minute)
	if block, _ := s.Blocked("vdv:901:1", november(2, 3)); !block.Since.Equal(november(2, 3)) || block.Mode != masterdata.LockConfiscate {
		t.Errorf("vdv:901:1 has %+v", block)
	}
	for ticket, want := range map[model.TicketID]bool{"vdv:901:2": false, "vdv:901:3": true} {
		if _, blocked := s.Blocked(ticket, november(3, 0)); blocked != want {
			t.Errorf("%s blocked: %t", ticket, blocked)
		}
	}
	if _, blocked := s.Blocked("uic:80:007A", soon); !blocked {
		t.Error("the UIC ticket is not blocked")
	}
	if s.HasBlocklist("vdv:1:1", november(2, 2)) || !s.HasBlocklist("vdv:1:1", november(2, 3)) || s.HasBlocklist("uic:1:1", soon.Add(-time.Hour)) {
		t.Error("a list counts before its time, or not from it")
	}

	if again := d.load(kinds.Blocklist(), d.dir); again.Changed() {
		t.Errorf("the same files again:\n%s", again)
	}
	content, err := os.ReadFile(database)
	d.check(err)
	if packed := d.load(kinds.Blocklist(), d.zip("packed.zip", "blacklist.db", string(content)), "--as-of", "02.11.2026 03:00"); packed.Changed() {
		t.Errorf("the same database, zipped:\n%s", packed)
	}
	d.file("old/version.json", `{"blacklistId": 11}`)
	d.wantRefusal("blacklistId 11 is older", kinds.Blocklist(), d.file("old/list.csv", "rics,ticketId\n80,B\n"))
	empty := d.file("empty.csv", "rics,ticketId\n")
	d.wantRefusal("would unblock every ticket", kinds.Blocklist(), empty)
	d.wantRefusal("no usable entry", kinds.Blocklist(), "--replace", d.file("broken.csv", "rics,ticketId\n80,1.23457E+17\n"))
	d.load(kinds.Blocklist(), "--replace", empty)
	d.wantRows("SELECT ticket, blocked_until IS NULL FROM blocklist ORDER BY 1", "uic:80:007A 0|vdv-card:901:2 1|vdv:901:1 1|vdv:901:3 1")
}

func TestFirstAndLastAppearance(t *testing.T) {
	d := newDesk(t)
	for day, tickets := range []string{1: "vdv:1:1\nvdv:1:2", 2: "vdv:1:1\nvdv:1:2", 3: "vdv:1:2", 4: "vdv:1:1\nvdv:1:2"} {
		if day > 0 {
			d.file(fmt.Sprintf("list-2026-11-%02d.csv", day), "ticket\n"+tickets)
		}
	}
	d.load(kinds.Blocklist(), d.dir)
	d.wantRows("SELECT ticket, toDayOfMonth(blocked_from), toDayOfMonth(last_listed), toDayOfMonth(blocked_until) FROM blocklist ORDER BY 1, 2",
		`vdv:1:1 1 2 3|vdv:1:1 4 4 \N|vdv:1:2 1 4 \N`)
}

// Editions arrive in any order, and some are corrected. The plain model keeps each whole.
func TestBlockedFollowsTheEditionOfItsTime(t *testing.T) {
	const tickets, days = 40, 6
	d, random := newDesk(t), rand.New(rand.NewPCG(4, 5))
	editions := map[int]map[int]masterdata.LockMode{}
	for range 9 {
		day, content := 1+random.IntN(days), "ticket,lock_mode\n"
		editions[day] = map[int]masterdata.LockMode{}
		for _, ticket := range random.Perm(tickets)[:tickets*2/3] {
			editions[day][ticket] = masterdata.LockMode(random.IntN(5) / 4)
			content += fmt.Sprintf("vdv:1:%d,%d\n", ticket, editions[day][ticket])
		}
		d.load(kinds.Blocklist(), d.file("list.csv", content), "--as-of", fmt.Sprintf("2026-11-%02d", day))

		s, dates := d.snapshot(), slices.Sorted(maps.Keys(editions))
		for ticket := range tickets {
			var want masterdata.Block
			for day := 1; day <= days; day++ {
				if mode, listed := editions[day][ticket]; listed && (want.Since.IsZero() || want.Mode != mode) {
					want = masterdata.Block{Since: november(day, 0), Mode: mode}
				} else if !listed && editions[day] != nil {
					want = masterdata.Block{}
				}
				got, blocked := s.Blocked(model.VDVTicket(1, uint32(ticket)), november(day, 0))
				if blocked == want.Since.IsZero() || !got.Since.Equal(want.Since) || got.Mode != want.Mode {
					t.Fatalf("editions %v, ticket %d, day %d: got %+v; want %+v", dates, ticket, day, got, want)
				}
			}
		}
	}
}
