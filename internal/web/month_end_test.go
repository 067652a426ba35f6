package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/desk"
	"kontrollwerk/schemas/model"
)

const (
	partnersFile = "org,name\n901,Stadtwerke Altdorf\n902,Regionalbahn Neustadt\n"
	keyScheme    = "pools:\n  - name: Deutschlandticket\n    products: [\"70:9999\"]\n    split: {by: key, shares: {\"901\": %d, \"902\": %d}}\n"
)

// salesReport is of Deutschlandtickets at 58.00 EUR.
func salesReport(month string, seller, tickets int) string {
	return fmt.Sprintf("Monat;seller;product;count;gross\n%s;%d;70:9999;%d;%d,00\n", month, seller, tickets, 58*tickets)
}

// correctedReport adds a postcode, so that its row is another than the stored one.
func correctedReport(month string, seller, tickets int) string {
	return strings.NewReplacer("gross\n", "gross;postcode\n", ",00\n", ",00;44135\n").Replace(salesReport(month, seller, tickets))
}

// ask sends a request to the API that must give this status, and reads the reply.
func ask[Reply any](s *site, want int, token, method, path, body string) (reply Reply) {
	s.Helper()
	got := s.described(s.do(token, method, apiPrefix+path, body))
	for got.StatusCode == http.StatusAccepted {
		got = s.described(s.get(token, got.Header.Get("Location")))
	}
	if got.StatusCode != want {
		s.Fatalf("%s %s: %d %.600s, want %d", method, path, got.StatusCode, got.body, want)
	}
	s.check(json.Unmarshal([]byte(got.body), &reply))
	return reply
}

func post[Reply any](s *site, token, path, body string) Reply {
	s.Helper()
	return ask[Reply](s, http.StatusOK, token, http.MethodPost, path, body)
}

func (s *site) refusal(want int, token, path string) problemBody {
	s.Helper()
	return ask[problemBody](s, want, token, http.MethodPost, path, "")
}

// atOnce posts with each token at the same time.
func (s *site) atOnce(path string, tokens ...string) {
	var requests sync.WaitGroup
	for _, token := range tokens {
		requests.Go(func() {
			got := s.do(token, http.MethodPost, apiPrefix+path, "")
			for got.StatusCode == http.StatusAccepted {
				got = s.get(token, got.Header.Get("Location"))
			}
			s.wantStatus(http.StatusOK, got)
		})
	}
	requests.Wait()
}

type closingReply struct {
	Status      string
	Stale       bool
	RequestedBy []string `json:"requested_by"`
}

func TestMonthEnd(t *testing.T) {
	s := newSite(t)
	first, second, seller := s.token(access.Analyst, 0), s.token(access.Admin, 0), s.token(access.Seller, 901)
	upload := func(token, query, content string) desk.Upload {
		return post[desk.Upload](s, token, "/uploads?file=report.csv&"+query, content)
	}
	accept := func(u desk.Upload) string { return "/uploads/" + u.ID + "/acceptance?digest=" + u.Preview.Digest }
	draft := func(period string) revenue.Statement {
		return post[revenue.Statement](s, first, "/statements/"+period+"/draft?scheme=key", "")
	}
	closing := func(draft revenue.Statement) string {
		return "/statements/" + draft.Period().String() + "/closing?preview=" + draft.Preview
	}
	entries := func(action access.Action) int { return len(s.list(second, "/audit?action="+string(action)).Items) }
	stored := func() (cents model.Cents) {
		s.check(s.db.QueryRow(t.Context(), "SELECT sum(gross_cents) FROM sales_totals").Scan((*int64)(&cents)))
		return cents
	}
	post[desk.Upload](s, first, accept(upload(first, "kind=partners", partnersFile)), "")

	t.Run("a scheme keeps its versions, and a wrong one names its line", func(t *testing.T) {
		wrong := ask[problemBody](s, http.StatusUnprocessableEntity, first, http.MethodPut, "/schemes/key", strings.Replace(fmt.Sprintf(keyScheme, 1, 1), "by: key", "by: luck", 1))
		if len(wrong.Lines) != 1 || wrong.Lines[0].Line != 4 {
			t.Errorf("the faults are %+v", wrong.Lines)
		}
		for i, share := range []int{50, 75, 75} {
			saved := ask[desk.SchemeVersion](s, http.StatusOK, first, http.MethodPut, "/schemes/key", fmt.Sprintf(keyScheme, share, 100-share))
			if int(saved.Version) != min(i+1, 2) {
				t.Errorf("save %d is version %d", i+1, saved.Version)
			}
		}
	})

	t.Run("a seller hands in only its own report, and it counts once it is accepted", func(t *testing.T) {
		foreign := upload(seller, "", salesReport("2025-09", 902, 1))
		if foreign.Preview.Refusal == "" {
			t.Errorf("another seller's rows are taken: %+v", foreign.Preview)
		}
		s.refusal(http.StatusUnprocessableEntity, first, accept(foreign))
		post[desk.Upload](s, seller, "/uploads/"+foreign.ID+"/rejection", "")
		s.refusal(http.StatusConflict, first, accept(foreign))
		s.refusal(http.StatusBadRequest, seller, "/uploads?kind=partners")

		own := upload(seller, "", salesReport("2025-09", 901, 100))
		if again := upload(seller, "", salesReport("2025-09", 901, 100)); again.ID != own.ID || own.Preview.Sum.Cents != 580000 || stored() != 0 {
			t.Errorf("handed in as %s and %s with %+v, and %d cents are stored", own.ID, again.ID, own.Preview, stored())
		}
		s.refusal(http.StatusForbidden, seller, accept(own))
		s.atOnce(accept(own), first, first, second)
		if stored() != 580000 || entries(access.UploadAccepted) != 2 {
			t.Errorf("%d cents are stored, by %d acceptances with the partners'", stored(), entries(access.UploadAccepted))
		}
		var kept uint64
		if s.check(s.db.QueryRow(t.Context(), "SELECT count() FROM upload_files").Scan(&kept)); kept != 0 {
			t.Errorf("%d files are kept after their decision", kept)
		}
	})

	t.Run("no option names a file on the server", func(t *testing.T) {
		file := s.file("mapping.yaml", "set: {seller: 901}\n")
		for _, query := range []string{"mapping=" + url.QueryEscape(file), "dry-run=false", "data=."} {
			ask[problemBody](s, http.StatusBadRequest, first, http.MethodPost, "/uploads?"+query, "x")
		}
	})

	t.Run("a month closes once, and as it was shown", func(t *testing.T) {
		shown := draft("2025-09")
		post[desk.Upload](s, first, accept(upload(first, "", salesReport("2025-09", 902, 20))), "")
		if page := s.ok(first, "/revenue?month=2025-09"); !strings.Contains(page, "may be out of date") || !strings.Contains(page, "Run on ") {
			t.Errorf("the draft looks current: %s", page)
		}
		if refusal := s.refusal(http.StatusConflict, first, closing(shown)); refusal.Code != "draft_changed" {
			t.Errorf("a draft without the second report: %+v", refusal)
		}
		s.atOnce(closing(draft("2025-09")), first, first, second)
		closed := must(revenue.List(t.Context(), s.db))
		if len(closed) != 1 || closed[0].Status != revenue.StatusClosed || closed[0].Cents != 696000 || entries(access.StatementClosed) != 1 {
			t.Errorf("the statements are %+v, after %d closings", closed, entries(access.StatementClosed))
		}
		s.refusal(http.StatusConflict, first, closing(shown))
		s.refusal(http.StatusConflict, first, closing(draft("2099-01")))
	})

	t.Run("a corrected report is accepted only as it was shown, and can be undone", func(t *testing.T) {
		corrected := upload(first, "", correctedReport("2025-09", 901, 104))
		if !corrected.Preview.Overlaps {
			t.Fatalf("it is taken beside the stored one: %+v", corrected.Preview)
		}
		corrected = post[desk.Upload](s, first, "/uploads/"+corrected.ID+"/reading?replace=true", "")
		post[desk.Upload](s, first, accept(upload(second, "replace=true", salesReport("2025-09", 901, 102))), "")
		if refusal := s.refusal(http.StatusConflict, first, accept(corrected)); refusal.Code != "preview_changed" {
			t.Errorf("after another correction: %+v", refusal)
		}
		corrected = ask[desk.Upload](s, http.StatusOK, first, http.MethodGet, "/uploads/"+corrected.ID, "")
		if a := corrected.Preview.Amounts; len(a) != 1 || a[0].Old.Cents != 591600 || a[0].New.Cents != 603200 {
			t.Errorf("the amounts are %+v", a)
		}
		corrected = post[desk.Upload](s, first, accept(corrected), "")
		post[desk.Job](s, first, fmt.Sprintf("/sources/+%d/undo", corrected.Version), "")
		if stored() != 122*5800 {
			t.Errorf("after the undo %d cents are stored", stored())
		}
	})

	t.Run("a correction leads to its cause", func(t *testing.T) {
		draft("2025-10")
		page := s.ok(first, "/revenue/2025-10?receiver=901&pool=Deutschlandticket")
		for _, want := range []string{"Stadtwerke Altdorf", "€87.00", "report.csv"} {
			if !strings.Contains(page, want) {
				t.Errorf("the page lacks %q: %s", want, page)
			}
		}
		if page := s.ok(first, "/month-end?month=2025-10"); !strings.Contains(page, "Regionalbahn Neustadt") {
			t.Errorf("the seller that has not reported is not named: %s", page)
		}
	})

	t.Run("two schemes are compared", func(t *testing.T) {
		type row struct {
			Difference int `json:"difference_cents"`
		}
		got := post[struct{ Receivers []row }](s, first, "/statements/2025-09/comparison?scheme=key@1&other=key@2", "").Receivers
		if want := 122 * 5800 / 4; len(got) != 2 || got[0].Difference != want || got[1].Difference != -want {
			t.Errorf("the differences are %+v", got)
		}
	})

	t.Run("with a second approval no one closes alone", func(t *testing.T) {
		s.server.office = desk.Open(s.db, zerolog.Nop(), true)
		defer s.server.office.Shut()
		path := closing(draft("2025-10"))
		post[closingReply](s, first, path, "")
		if got := post[closingReply](s, first, path, ""); got.Status != "draft" || len(got.RequestedBy) != 1 {
			t.Fatalf("one person, twice: %+v", got)
		}
		// A request holds for the draft that was seen, and for no later one.
		post[desk.Upload](s, first, accept(upload(first, "", salesReport("2025-10", 901, 1))), "")
		path = closing(draft("2025-10"))
		if got := post[closingReply](s, second, path, ""); got.Status != "draft" {
			t.Fatalf("the second person, on another draft: %+v", got)
		}
		if page := s.ok(first, "/month-end?month=2025-10"); !strings.Contains(page, "admin-0 has asked") {
			t.Errorf("the request is not shown: %s", page)
		}
		if got := post[closingReply](s, first, path, ""); got.Status != "closed" || entries(access.ClosingApproved) != 1 {
			t.Errorf("both: %+v", got)
		}
	})

	t.Run("a file past the limit is refused by its length", func(t *testing.T) {
		s.wantStatus(http.StatusRequestEntityTooLarge, s.do(first, http.MethodPost, apiPrefix+"/uploads", strings.Repeat("x", desk.MaxUpload+1), "Expect", "100-continue"))
	})
}
