package web

import (
	"bytes"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/reports"
)

// pathOf fills in a route's wildcards and required parameters.
func pathOf(r route, of side) string {
	if r.method != http.MethodGet && r.right == access.KeepBooks {
		of.upload = "none" // so that the network stays as it is
	}
	receiver, source := strconv.Itoa(of.receiver), map[string]string{http.MethodGet: "+1", http.MethodPost: "none"}[r.method]
	path := strings.NewReplacer("{$}", "", "{id}", of.finding, "{ticket}", of.ticket, "{month}", "2026-11", "{file}", "icon.svg",
		"{upload}", of.upload, "{job}", of.job, "{receiver}", receiver, "{scheme}", "sharing", "{source}", source).Replace(r.path)
	switch {
	case strings.HasSuffix(r.path, "/explanation") || strings.HasSuffix(r.path, "/events") || r.path == "/revenue/{month}":
		return path + "?receiver=" + receiver
	case r.path == "/sales" || r.path == "/month-end":
		return path + "?month=2026-11"
	case r.path == apiPrefix+"/tickets":
		return path + "?q=2"
	case r.path == apiPrefix+"/counts":
		return path + "?group=day,operator,product,pv"
	}
	return path
}

var onlyJSON = regexp.MustCompile(`/(status|closing|{id}|{job}|{scheme}|result)$`)

// variants are a path in each of its formats.
func variants(r route, path string) []string {
	if !strings.HasPrefix(path, apiPrefix) || r.method != http.MethodGet || onlyJSON.MatchString(r.path) {
		return []string{path}
	}
	if strings.HasSuffix(r.path, "{month}/partners/{receiver}") {
		return []string{path, path + "?format=xlsx"}
	}
	joint := "?"
	if strings.Contains(path, "?") {
		joint = "&"
	}
	return []string{path, path + joint + "format=csv", path + joint + "format=xlsx"}
}

// text is the reply as a person could read it.
func (r reply) text() string {
	if !strings.Contains(r.Header.Get("Content-Type"), "spreadsheet") {
		return r.body
	}
	book := must(excelize.OpenReader(bytes.NewReader([]byte(r.body))))
	defer book.Close()
	var text strings.Builder
	for _, sheet := range book.GetSheetList() {
		for _, row := range must(book.GetRows(sheet, excelize.Options{RawCellValue: true})) {
			text.WriteString(strings.Join(row, "\t") + "\n")
		}
	}
	return text.String()
}

var (
	ourData    = regexp.MustCompile(`\b21[789]01\b`)
	anyData    = regexp.MustCompile(`\b(21[789]01|28[789]02)\b`)
	ownAddress = regexp.MustCompile(`href="[^"]*(next|lang)=[^"]*"`) // a reply may repeat what was asked for
	publicOnes = []string{"/healthz", "/readyz", "/metrics", "/openapi.json", "/static/{file}", "/sign-in", "/sign-in/provider", access.CallbackPath, "/sign-out"}
)

const (
	bookkeeping = `/(sources|schemes|month-end|acceptance|draft|comparison|closing)`
	monthEnd    = bookkeeping + `|/(inputs|uploads|jobs)`
)

// denied are the starts of the routes that each role must not reach.
var denied = map[access.Role]*regexp.Regexp{
	access.Analyst:  regexp.MustCompile(`/audit`),
	access.Viewer:   regexp.MustCompile(monthEnd + `|/(audit|fraud|finding|leads|circulation|blocklist-proposals|tickets|controls|events|conflicts)`),
	access.PV:       regexp.MustCompile(monthEnd + `|/(audit|history|notes|leads|revenue|statements|partners|reports|evasion|blocklist-proposals|quality/(silent|deliveries|reject|conflicts|gaps|unmapped))|^(POST /fraud|PUT)`),
	access.Operator: regexp.MustCompile(monthEnd + `|/(audit|fraud|finding|leads|circulation|blocklist-proposals|events|reports|sales|quality/(deliveries|reject|conflicts))`),
	access.Seller:   regexp.MustCompile(bookkeeping + `|/(audit|fraud|finding|leads|circulation|blocklist-proposals|events|reports|sales|quality|evasion|tickets|controls|counts|reasons|tariffs|inspect)`),
}

func TestEveryRouteKeepsToTheToken(t *testing.T) {
	s := newNetwork(t)
	s.ingestShift(ourOperator)
	s.ingestShift(theirOperator)
	tokens := map[access.Role]string{
		access.Analyst: s.token(access.Analyst, 0), access.Viewer: s.token(access.Viewer, 0),
		access.PV: s.token(access.PV, 21701), access.Operator: s.token(access.Operator, 21901), access.Seller: s.token(access.Seller, 21901),
	}

	replies := map[[3]string]reply{}
	once := func(token, method, path string) reply {
		key := [3]string{token, method, path}
		if _, asked := replies[key]; !asked {
			replies[key] = s.do(token, method, path, "")
		}
		return replies[key]
	}

	t.Run("no token gets nothing", func(t *testing.T) {
		for _, r := range routes() {
			if r.public != slices.Contains(publicOnes, r.path) {
				t.Errorf("%s: public is %v", r.path, r.public)
			}
			for _, path := range variants(r, pathOf(r, s.ours)) {
				for _, token := range []string{"", "kw_WRONG"} {
					got := s.do(token, r.method, path, "", "Cookie", sessionCookie+"=wrong")
					signIn := "/sign-in?next=" + url.QueryEscape(path)
					refused := got.StatusCode == http.StatusUnauthorized || token != "" && got.StatusCode == http.StatusTooManyRequests || got.Header.Get("Location") == signIn
					if !r.public && !refused || anyData.MatchString(ownAddress.ReplaceAllString(got.body, "")) {
						t.Errorf("%s %s with token %q: %d %.200s", r.method, path, token, got.StatusCode, got.body)
					}
				}
			}
		}
	})

	t.Run("a role reaches its routes and no others", func(t *testing.T) {
		for role, token := range tokens {
			for _, r := range routes() {
				got := once(token, r.method, pathOf(r, s.ours))
				want := denied[role].MatchString(r.method + " " + r.path)
				if (got.StatusCode == http.StatusForbidden) != want || r.method == http.MethodGet && !want && got.StatusCode >= 400 {
					t.Errorf("%s: %s %s: %d, but denied is %v: %.200s", role, r.method, r.path, got.StatusCode, want, got.body)
				}
				if strings.Contains(got.body, "⟦") {
					t.Errorf("%s: %s lacks a message", role, r.path)
				}
			}
		}
	})

	t.Run("an org gets nothing of another's", func(t *testing.T) {
		secrets := map[access.Role]*regexp.Regexp{
			access.PV:       regexp.MustCompile(`\b28[78]02\b`),
			access.Operator: regexp.MustCompile(`\b28902\b|\b777[.,]?77\b|\b1[.,]?111[.,]?10?\b`),
		}
		secrets[access.Seller] = secrets[access.Operator]
		for role, secret := range secrets {
			var seen, shownToAll int
			for _, r := range routes() {
				if r.public || denied[role].MatchString(r.method+" "+r.path) {
					continue
				}
				own, foreign := pathOf(r, s.ours), pathOf(r, s.theirs)
				for _, path := range slices.Compact(append(variants(r, own), foreign)) {
					got := once(tokens[role], r.method, path)
					text := got.text()
					if got.StatusCode == http.StatusNotFound {
						// An error may repeat what was asked for.
						text = strings.NewReplacer(theirs, "", strconv.Itoa(theirOperator), "").Replace(text)
					}
					if leak := secret.FindString(text); leak != "" {
						t.Errorf("%s: %s shows %s", role, path, leak)
					}
					seen += len(ourData.FindAllString(text, 1))
				}
				if r.method == http.MethodGet && shownToAll < 10 {
					shownToAll += len(secret.FindAllString(once(tokens[access.Analyst], r.method, foreign).text(), 1))
				}
			}
			if seen < 20 || shownToAll < 10 {
				t.Errorf("%s: %d replies had its own data, and an analyst got the other's in %d: too few to prove anything", role, seen, shownToAll)
			}
		}
	})

	t.Run("a seller cannot touch another's upload", func(t *testing.T) {
		if upload := s.ok(tokens[access.Analyst], apiPrefix+"/uploads/"+s.theirs.upload); !strings.Contains(upload, `"state":"waiting"`) {
			t.Errorf("after all those requests it is %s", upload)
		}
	})

	t.Run("an operator gets its own share", func(t *testing.T) {
		if body := s.ok(tokens[access.Operator], apiPrefix+"/statements/2026-11?format=csv"); !strings.Contains(body, "all;21901;Verkehr 21901;333,33") {
			t.Errorf("statement:\n%s", body)
		}
	})

	t.Run("a month without a receiver leads to its statement", func(t *testing.T) {
		if to := s.get(tokens[access.Operator], "/revenue/2026-11").Header.Get("Location"); to != "/revenue?month=2026-11" {
			t.Errorf("led to %q", to)
		}
	})

	t.Run("a foreign finding looks like a missing one", func(t *testing.T) {
		for _, suffix := range []string{"", "/evidence"} {
			foreign, missing := s.get(tokens[access.PV], apiPrefix+"/findings/"+theirs+suffix), s.get(tokens[access.PV], apiPrefix+"/findings/none"+suffix)
			if foreign.StatusCode != http.StatusNotFound || foreign.body != missing.body {
				t.Errorf("%d %s, but a missing one gives %s", foreign.StatusCode, foreign.body, missing.body)
			}
		}
	})
}

// Totals, shares, filter options and default periods could leak without naming anyone.
func TestOthersDataChangeNoReply(t *testing.T) {
	s := newSite(t)
	s.ours = side{ours, ourPV.ticket(2), "none", "none", ourOperator}
	clock := regexp.MustCompile(`"as_of":"[^"]*"|data-as-of="[^"]*"|As of [^.]*\.|\d+ (days|hours|min) ago`)
	replies := func(token string) map[string]string {
		s.count()
		all := map[string]string{}
		for _, r := range routes() {
			if !r.public && r.method == http.MethodGet {
				path := pathOf(r, s.ours)
				all[path] = clock.ReplaceAllString(s.get(token, path).body, "")
			}
		}
		for _, path := range []string{"/?operator=28902&product=28702:7", apiPrefix + "/controls?operator=28902&product=28702:7", apiPrefix + "/tickets/" + theirPV.ticket(2)} {
			all[path] = clock.ReplaceAllString(s.get(token, path).body, "")
		}
		return all
	}
	unchangedBy := func(token string, change func()) {
		before := replies(token)
		change()
		for path, after := range replies(token) {
			if after != before[path] {
				t.Errorf("%s changed from\n%.600s\nto\n%.600s", path, before[path], after)
			}
		}
	}
	s.ingest(ourPV.month(ourOperator, 100)...)
	s.accuse(ours, "ticket", ourPV.ticket(2), ourPV.ticket(2), ourPV.pv)
	unchangedBy(s.token(access.Operator, 21901), func() {
		s.ingest(append(ourPV.month(theirOperator, 100), ourPV.control(1, theirOperator, "2026-11-20T10:00:00"), "no event")...)
	})
	unchangedBy(s.token(access.PV, 21701), func() {
		s.ingest(append(theirPV.month(ourOperator, 100), theirPV.control(1, theirOperator, "2026-11-28T10:00:00"), "none either")...)
		s.accuse(theirs, "ticket", theirPV.ticket(2), theirPV.ticket(2), theirPV.pv)
		s.accuse("both", "seller", "1", ourPV.ticket(1), ourPV.pv, theirPV.pv)
	})
}

func TestLookUpsAndChangesAreAudited(t *testing.T) {
	s := newNetwork(t)
	admin, analyst, finding := s.token(access.Admin, 0), s.token(access.Analyst, 0), ours
	s.ok(analyst, apiPrefix+"/tickets/vdv:21801:01")
	s.ok(analyst, apiPrefix+"/counts")
	s.ok(analyst, apiPrefix+"/controls?format=csv")
	if got := s.do(analyst, http.MethodPut, apiPrefix+"/findings/"+finding+"/status", `{"status":"confirmed","note":"seen by 28902"}`); !strings.Contains(got.body, `"status":"confirmed"`) {
		t.Fatalf("review: %s", got.body)
	}
	var entries []string
	for _, entry := range slices.Backward(s.list(admin, "/audit").Items) {
		entries = append(entries, entry.Actor+" "+entry.Action+" "+entry.Subject)
	}
	slices.Sort(entries)
	want := []string{
		"(local) scheme_saved sharing", "(local) token_created admin-0", "(local) token_created analyst-0", "analyst-0 controls_listed ",
		"analyst-0 finding_reviewed " + finding, "analyst-0 finding_viewed " + finding, "analyst-0 ticket_viewed vdv:21801:1",
		"seller file_uploaded report.csv", "seller file_uploaded report.csv",
	}
	if !slices.Equal(entries, want) {
		t.Errorf("the log has %q, want %q", entries, want)
	}
	if proposals := s.ok(analyst, apiPrefix+"/blocklist-proposals?format=csv"); !strings.Contains(proposals, ourPV.ticket(2)) || strings.Contains(proposals, theirPV.ticket(2)) {
		t.Errorf("proposals:\n%s", proposals)
	}
	if body := s.ok(s.token(access.PV, 21701), apiPrefix+"/findings/"+finding); strings.Contains(body, "seen by") {
		t.Errorf("a PV reads the analyst's note: %s", body)
	}

	s.check(s.db.Exec(t.Context(), "DROP TABLE audit_rows"))
	if got := s.get(analyst, apiPrefix+"/tickets/"+ourPV.ticket(1)); got.StatusCode != http.StatusInternalServerError || strings.Contains(got.body, "audit_rows") {
		t.Errorf("a look-up that could not be audited: %d %s", got.StatusCode, got.body)
	}
}

func TestWhatNamesNoRightIsRefused(t *testing.T) {
	for _, role := range access.Roles {
		if role.May(route{}.right) || role.May((&reports.Report{}).Right) {
			t.Errorf("%s may use a route that names no right", role)
		}
	}
	for _, caller := range []access.Caller{{}, {Role: access.PV}, {Role: access.Analyst, Org: 1}, {Role: "later"}} {
		if caller.May(access.SeeCounts) || caller.SeesAll() {
			t.Errorf("%+v has rights", caller)
		}
	}
}
