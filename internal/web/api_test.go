package web

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/xuri/excelize/v2"

	"kontrollwerk/internal/web/reports"
	"kontrollwerk/tariffs"
)

func TestLists(t *testing.T) {
	s := newNetwork(t)

	t.Run("counts", func(t *testing.T) {
		// Each of 2 operators checks 2 tickets of each of 2 PVs on 4 days.
		for query, want := range map[string]string{
			"":                               "[32]",
			"group=day":                      "[8 8 8 8]",
			"group=operator&from=2026-11-04": "[8 8]",
			"operator=21901&product=28702:7": "[8]",
			"tariff=other&to=2026-11-02":     "[8]",
			"having=room":                    "[]",
			"tariff=VRR":                     "[]",
			"group=hour&from=2026-11-05":     "[4 4]",
			"group=week,month,room,verdict":  "[32]",
		} {
			var got []int
			for _, item := range s.list("", "/counts?"+query).Items {
				got = append(got, item.Controls)
			}
			if fmt.Sprint(got) != want {
				t.Errorf("counts?%s: %v, want %s", query, got, want)
			}
		}
		if l := s.list("", "/counts"); l.From != "2026-11-02" || l.To != "2026-11-05" || l.Behind {
			t.Errorf("default period: %+v", l)
		}
	})

	t.Run("deliveries add up", func(t *testing.T) {
		// The sales and the return of each PV come twice, and one scan lacks its fields.
		if d := s.list("", "/quality/deliveries").Items[0]; d.Received != 45 || d.Stored != 38 || d.Duplicate != 6 || d.Rejected != 1 {
			t.Errorf("%+v", d)
		}
	})

	t.Run("history", func(t *testing.T) {
		var types []string
		for _, event := range s.list("", "/tickets/"+ourPV.ticket(2)).Items {
			types = append(types, event.Type)
		}
		if want := append([]string{"issuance", "return"}, slices.Repeat([]string{"TXEBER"}, 8)...); !slices.Equal(types, want) {
			t.Errorf("%v, want %v", types, want)
		}
	})

	t.Run("pages hold each row once", func(t *testing.T) {
		for path, limit := range map[string]int{
			"/controls?": 5, "/counts?group=day,operator&sort=controls&": 3, "/findings?": 1, "/quality/unknown?": 1, "/tickets/" + ourPV.ticket(2) + "?": 4,
		} {
			var whole struct{ Items []json.RawMessage }
			s.check(json.Unmarshal([]byte(s.ok("", apiPrefix+path)), &whole))
			var paged []json.RawMessage
			for next := fmt.Sprint(apiPrefix, path, "limit=", limit); next != ""; {
				var page struct{ Items []json.RawMessage }
				got := s.get("", next)
				s.check(json.Unmarshal([]byte(got.body), &page))
				paged = append(paged, page.Items...)
				next, _, _ = strings.Cut(strings.TrimPrefix(got.Header.Get("Link"), "<"), ">")
			}
			if len(whole.Items) <= limit || fmt.Sprintf("%s", paged) != fmt.Sprintf("%s", whole.Items) {
				t.Errorf("%s: %d rows in pages, %d at once", path, len(paged), len(whole.Items))
			}
		}
	})

	t.Run("finding filters", func(t *testing.T) {
		for query, want := range map[string]int{"": 3, "product=21701:7": 2, "tariff=other": 3, "tariff=VRR": 0, "operator=21901": 3, "operator=1": 0, "status=dismissed": 0, "from=2026-11-06": 0} {
			if got := len(s.list("", "/findings?rule=used_after_return&"+query).Items); got != want {
				t.Errorf("findings?%s: %d, want %d", query, got, want)
			}
		}
	})
}

func TestBadRequestsNameTheirCause(t *testing.T) {
	s := newSite(t)
	for request, want := range map[string]string{
		"GET /counts?opertor=901":                              "400 unknown_parameter",
		"GET /counts?operator=1&operator=2":                    "400 repeated_parameter",
		"GET /counts?operator=0":                               "400 bad_org",
		"GET /counts?operator=1;tariff=VRR":                    "400 bad_query",
		"GET /counts?product=7":                                "400 bad_product",
		"GET /counts?from=30.11.2026":                          "400 bad_day",
		"GET /counts?to=9999-01-01":                            "400 bad_day",
		"GET /counts?from=2026-11-02&to=2026-11-01":            "400 reversed_period",
		"GET /controls?from=2025-01-01&to=2026-01-02":          "400 long_period",
		"GET /counts?group=hour&from=2026-01-01&to=2026-02-01": "400 long_period",
		"GET /counts?group=hour,room":                          "400 hour_with_room",
		"GET /counts?group=day,ticket":                         "400 bad_choice",
		"GET /counts?format=pdf":                               "400 bad_choice",
		"GET /counts?tariff=" + strings.Repeat("x", 201):       "400 long_parameter",
		"GET /controls?limit=10001":                            "400 bad_limit",
		"GET /controls?cursor=abc":                             "400 bad_cursor",
		"GET /tickets/17":                                      "400 bad_ticket",
		"GET /statements/november":                             "400 bad_month",
		"GET /statements/2026-11":                              "404 no_statement",
		"GET /nothing":                                         "404 no_route",
		"DELETE /findings/x":                                   "405 method_not_allowed",
		"PUT /findings/x/status {":                             "400 bad_review",
		`PUT /findings/x/status {"status":"gone"}`:             "400 bad_choice",
		`PUT /findings/x/status {"status":"open"}`:             "404 no_finding",
		`PUT /findings/x/status {"status":"open","note":"` + strings.Repeat("x", 501) + `"}`: "400 bad_note",
		"PUT /findings/x/status " + strings.Repeat("x", maxForm+1):                           "413 too_large",
		"POST /inspect": "400 no_barcode",
	} {
		parts := strings.SplitN(request+" ", " ", 3)
		got := s.do("", parts[0], apiPrefix+parts[1], parts[2])
		var body problemBody
		s.check(json.Unmarshal([]byte(got.body), &body))
		if fmt.Sprint(got.StatusCode, " ", body.Code) != want || got.Header.Get("Content-Type") != "application/problem+json" || strings.Contains(body.Detail, "⟦") {
			t.Errorf("%.80s: %s, want %s", request, got.body, want)
		}
	}
	s.server.settings.Timeout = time.Nanosecond
	s.wantStatus(http.StatusGatewayTimeout, s.get("", apiPrefix+"/counts"))
}

func TestLargeExportIsRefusedAndNotCut(t *testing.T) {
	s := newSite(t)
	s.check(s.db.Exec(t.Context(), fmt.Sprintf(`INSERT INTO reject_rows (position, outcome) SELECT number, 'rejected' FROM numbers(%d)`, reports.MaxExport+1)))
	if got := s.get("", apiPrefix+"/quality/rejects?format=csv"); !strings.Contains(got.body, "large_export") {
		t.Errorf("%d %.200s", got.StatusCode, got.body)
	}
}

func TestLagIsNeverSilent(t *testing.T) {
	s := newSite(t)
	if body := s.ok("", "/"); !strings.Contains(body, "No control is stored yet") {
		t.Errorf("an empty store shows %.2000s", body)
	}
	s.ingest(ourPV.control(1, ourOperator, "2026-11-02T08:00:00"))
	for _, path := range []string{"/", "/tariffs", apiPrefix + "/counts", apiPrefix + "/tickets/" + ourPV.ticket(1)} {
		s.wantStatus(http.StatusServiceUnavailable, s.get("", path))
	}
	if !s.list("", "/findings").Behind || !strings.Contains(s.ok("", "/fraud"), "have not run") {
		t.Error("nothing says that the fraud rules have not run")
	}

	s.count()
	s.ingest(ourPV.control(1, ourOperator, "2026-11-02T09:00:00"))
	if l := s.list("", "/counts"); !l.Behind || l.Items[0].Controls != 1 || !strings.Contains(s.ok("", "/"), "These figures are as of") {
		t.Errorf("nothing says that a control is not counted: %+v", l)
	}
}

func TestServeCountsByItself(t *testing.T) {
	s := newSite(t)
	settings := s.server.settings
	settings.Listen, settings.Refresh = "127.0.0.1:0", time.Hour
	ctx, stop := context.WithCancel(t.Context())
	address, done := make(chan string), make(chan error)
	go func() { done <- Serve(ctx, s.db, settings, zerolog.Nop(), func(url string) { address <- url }) }()
	s.url = <-address
	s.ingest(ourPV.month(ourOperator, 100)...)
	for deadline := time.Now().Add(2 * time.Minute); !strings.Contains(s.get("", apiPrefix+"/counts").body, `"controls":8,`); {
		if time.Now().After(deadline) {
			t.Error("the server did not count the controls")
			break
		}
	}
	stop()
	s.check(<-done)
}

func TestSilentTerminals(t *testing.T) {
	s := newSite(t)
	var events []string
	for operator, days := range map[int][]int{1: {1, 2, 3, 4}, 2: {1, 2, 3, 10}, 3: {1}, 4: {1, 4, 7}, 5: {6, 7, 8}} {
		for _, day := range days {
			events = append(events, ourPV.control(1, operator, fmt.Sprintf("2025-03-%02dT08:00:00", day)))
		}
	}
	s.ingest(events...)
	s.count()
	if silent := s.list("", "/quality/silent-terminals").Items; len(silent) != 1 || silent[0].Terminal != "bus-1" {
		t.Errorf("%+v, want only bus-1", silent)
	}
}

func TestTheRepeatedHourIsTwoRows(t *testing.T) {
	s := newSite(t)
	const record = `{"type":"TXESTBER","ticket":"vdv:1:1","product":"1:7","operator":1,"terminal":"t","time":"2025-10-26T02:30:00%s"}`
	s.ingest(fmt.Sprintf(record, "+02:00"), fmt.Sprintf(record, "+01:00"))
	s.count()
	first := s.list("", "/counts?group=hour&limit=1")
	second := s.list("", "/counts?group=hour&limit=1&cursor="+first.Next)
	if first.Items[0].Hour != "2025-10-26T02:00:00+02:00" || len(second.Items) != 1 || second.Items[0].Hour != "2025-10-26T02:00:00+01:00" {
		t.Errorf("%+v and %+v", first.Items, second.Items)
	}
	if columns := strings.Count(s.ok("", "/"), `class="slot"`); columns != 3*25 {
		t.Errorf("three charts have %d columns, want 25 each", columns)
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const name = `=1+1 <script>alert("x")</script> O'Neil\; {x:String} --`
	s := newSite(t)
	s.load(tariffs.Products.Importer(), s.file("products.csv", "pv,number,name\n21701,7,\""+strings.ReplaceAll(name, `"`, `""`)+"\"\n"))
	quoted := string(must(json.Marshal(name)))
	s.ingest(strings.NewReplacer(`"line-1"`, quoted, `"de:05111:1"`, quoted, `"bus-1"`, quoted).Replace(ourPV.control(1, 1, "2026-11-02T08:00:00")))
	s.count()

	for _, path := range []string{"/", "/tariffs", "/quality", "/tickets", "/tickets?ticket=" + ourPV.ticket(1), "/?tariff=" + url.QueryEscape(name), "/?from=" + url.QueryEscape(name)} {
		if body := s.get("", path).body; strings.Contains(body, "<script>alert") || !strings.Contains(body, "&lt;script&gt;alert(&#34;x&#34;)") {
			t.Errorf("%s does not show the name as text", path)
		}
	}
	for _, path := range []string{"/counts?tariff=" + url.QueryEscape(name), "/findings?rule=" + url.QueryEscape(name), "/tickets/" + url.PathEscape(`uic:80:'OR'1'='1\`)} {
		if l := s.list("", path); len(l.Items) != 0 {
			t.Errorf("%s matches %+v", path, l.Items)
		}
	}
	if control := s.list("", "/controls").Items[0]; control.Line != name || control.ProductName != name {
		t.Errorf("JSON: %+v", control)
	}

	file := csv.NewReader(strings.NewReader(s.ok("", apiPrefix+"/controls?format=csv")))
	file.Comma = ';'
	rows := must(file.ReadAll())
	book := must(excelize.OpenReader(strings.NewReader(s.ok("", apiPrefix+"/controls?format=xlsx"))))
	defer book.Close()
	for _, key := range []string{"line", "product_name"} {
		column := slices.Index(rows[0], key)
		if rows[1][column] != "'"+name {
			t.Errorf("CSV, %s: %s", key, rows[1][column])
		}
		sheet := must(book.GetRows("controls"))
		cell := must(excelize.CoordinatesToCellName(column+1, len(sheet)))
		if must(book.GetCellValue("controls", cell)) != name || must(book.GetCellFormula("controls", cell)) != "" {
			t.Errorf("XLSX, %s: %q", key, sheet)
		}
	}
}
