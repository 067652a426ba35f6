package web

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/web/access"
)

// submit sends a form with pairs of name and value.
func (s *site) submit(token, path string, fields ...string) reply {
	values := url.Values{}
	for pair := range slices.Chunk(fields, 2) {
		values.Add(pair[0], pair[1])
	}
	return s.do(token, http.MethodPost, path, values.Encode(), "Content-Type", "application/x-www-form-urlencoded")
}

func (s *site) wantIn(body string, parts ...string) {
	s.Helper()
	for _, part := range parts {
		if !strings.Contains(body, part) {
			s.Errorf("%q is not in %.3000s", part, body[max(strings.Index(body, "<main"), 0):])
		}
	}
}

func TestCaseWork(t *testing.T) {
	s := newNetwork(t)
	admin, analyst, pv := s.token(access.Admin, 0), s.token(access.Analyst, 0), s.token(access.PV, 21701)
	history := func(id string) (steps []string) {
		for _, entry := range slices.Backward(s.list(admin, "/findings/"+id+"/history").Items) {
			steps = append(steps, strings.Join([]string{entry.Actor, entry.Step, entry.Assignee, entry.Note}, "|"))
		}
		return steps
	}

	t.Run("of two analysts at once, the second is told and keeps the note", func(t *testing.T) {
		var replies [2]reply
		var both sync.WaitGroup
		for i, token := range []string{admin, analyst} {
			both.Go(func() {
				replies[i] = s.submit(token, casePath(theirs), "decisions", "0", "status", []string{"confirmed", "dismissed"}[i], "note", []string{"first", "other"}[i]+" note")
			})
		}
		both.Wait()
		slices.SortFunc(replies[:], func(a, b reply) int { return a.StatusCode - b.StatusCode })
		s.wantStatus(http.StatusSeeOther, replies[0])
		s.wantStatus(http.StatusConflict, replies[1])
		s.wantIn(replies[1].body, "has decided this case", "first note", "other note")
		if steps := history(theirs); len(steps) != 1 {
			t.Errorf("history: %q", steps)
		}
		s.wantStatus(http.StatusConflict, s.do(admin, http.MethodPut, apiPrefix+"/findings/"+theirs+"/status", `{"status":"open","decisions":0}`))
	})

	t.Run("each step is kept, and a double click counts once", func(t *testing.T) {
		for _, fields := range [][]string{
			{"step", "take"}, {"step", "note", "note", "asked the seller"}, {"decisions", "0", "status", "dismissed", "note", "twins"},
			{"step", "assign", "assignee", "admin-0"}, {"decisions", "1", "status", "confirmed"},
		} {
			for range 2 {
				s.wantStatus(http.StatusSeeOther, s.submit(analyst, casePath(ours), fields...))
			}
		}
		want := []string{
			"analyst-0|assigned|analyst-0|", "analyst-0|noted||asked the seller", "analyst-0|dismissed||twins", "analyst-0|assigned|admin-0|", "analyst-0|confirmed||",
		}
		if got := history(ours); !slices.Equal(got, want) {
			t.Errorf("history %q, want %q", got, want)
		}
		if mine := s.list(admin, "/findings?assignee=admin-0").Items; len(mine) != 1 || mine[0].Subject != ourPV.ticket(2) {
			t.Errorf("assigned: %+v", mine)
		}
		if page := s.ok(pv, casePath(ours)); strings.Contains(page, "admin-0") || strings.Contains(page, "twins") {
			t.Error("a PV reads the analysts' names or notes")
		}
	})

	t.Run("a lead becomes a finding once it is confirmed", func(t *testing.T) {
		s.doubt("lead")
		listed := func(token, list string) bool { return strings.Contains(s.ok(token, apiPrefix+list), `"id":"lead"`) }
		page := s.ok(analyst, casePath("lead")+"?lang=de")
		if !listed(analyst, "/leads") || listed(analyst, "/findings") || !strings.Contains(page, "Die Uhr geht") || !strings.Contains(page, "63,00") {
			t.Errorf("as a lead: %s", page)
		}
		s.wantStatus(http.StatusNotFound, s.get(pv, apiPrefix+"/findings/lead"))
		s.wantStatus(http.StatusOK, s.do(analyst, http.MethodPut, apiPrefix+"/findings/lead/status", `{"status":"confirmed"}`))
		if listed(analyst, "/leads") || !listed(analyst, "/findings") || !listed(pv, "/findings") {
			t.Error("confirmed, it is no finding")
		}
	})

	t.Run("a note outlasts the sign-in", func(t *testing.T) {
		note := strings.Repeat("€<", 250)
		ended := s.submit("", casePath(ours), "decisions", "2", "status", "dismissed", "note", note)
		kept := ended.Cookies()[0]
		s.wantIn(s.withCookie(kept, http.MethodGet, ended.Header.Get("Location")).body, "your note is kept")
		page := s.do(analyst, http.MethodGet, casePath(ours), "", "Cookie", kept.Name+"="+kept.Value)
		s.wantIn(page.body, "nothing was saved", strings.ReplaceAll(note, "<", "&lt;")+"</textarea>")
		if finding := must(fraud.Get(t.Context(), s.db, ours)); finding.Status != fraud.Confirmed || len(kept.String()) > 4096 {
			t.Errorf("the finding is %s, and the cookie has %d bytes", finding.Status, len(kept.String()))
		}
	})

	t.Run("the audit log filters, and has downloads", func(t *testing.T) {
		s.ok(analyst, apiPrefix+"/findings?format=csv")
		s.ok(analyst, apiPrefix+"/blocklist-proposals?format=csv")
		s.ok(analyst, apiPrefix+"/tickets/"+ourPV.ticket(2))
		for filter, want := range map[string]int{
			"action=findings_downloaded": 1, "action=proposals_listed&actor=analyst-0": 1, "action=proposals_listed&actor=admin-0": 0,
			"action=finding_assigned&ticket=" + ourPV.ticket(2): 2, "action=ticket_viewed&ticket=" + ourPV.ticket(2): 2, "action=finding_assigned&ticket=" + theirPV.ticket(2): 0,
		} {
			if got := len(s.list(admin, "/audit?"+filter).Items); got < want || want == 0 && got > 0 {
				t.Errorf("%s: %d entries, want %d", filter, got, want)
			}
		}
	})
}
