package web

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/reports/derived"
	"kontrollwerk/pipeline"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// site is a store with a server on loopback.
type site struct {
	testing.TB
	db     *store.Store
	server *server
	url    string
	// Of a network: what belongs to each of its two sides.
	ours, theirs side
}

type side struct {
	finding, ticket, upload, job string
	receiver                     int
}

func newSite(t testing.TB) *site {
	testenv.Slow(t, "serves a stored month")
	s := &site{TB: t, db: storetest.Open(t)}
	s.server = newServer(s.db, must(config.Load[Settings](t.Context())), zerolog.New(zerolog.NewTestWriter(t)), true)
	listener := httptest.NewServer(s.server.handler())
	t.Cleanup(s.server.office.Shut)
	t.Cleanup(listener.Close)
	s.url = listener.URL
	return s
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (s *site) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) file(name, content string) string {
	path := filepath.Join(s.TempDir(), name)
	s.check(os.WriteFile(path, []byte(content), 0o600))
	return path
}

func (s *site) load(kind importer.Kind, path string) {
	if kind.Flags != nil {
		kind.Flags(pflag.NewFlagSet("", pflag.ContinueOnError))
	}
	must(importer.Import(s.Context(), s.db, kind, importer.Options{Paths: []string{path}, Warn: func(importer.Warning) {}}))
}

// ingestShift loads the synthetic HUSST shift of the reader's tests as an operator's.
func (s *site) ingestShift(operator int) {
	shift := string(must(os.ReadFile("../../pipeline/internal/husst/testdata/3_8_0.xml")))
	files := pipeline.Files{Paths: []string{s.file("shift.xml", strings.ReplaceAll(shift, `SchichtUID="`, fmt.Sprintf(`SchichtUID="%d`, operator)))}}
	files.Table.Set = map[string]string{"operator": strconv.Itoa(operator)}
	s.run(files)
}

func (s *site) ingestFile(path string) { s.run(pipeline.Files{Paths: []string{path}}) }

func (s *site) run(files pipeline.Files) {
	p := must(pipeline.Open(s.Context(), s.db, must(config.Load[pipeline.Settings](s.Context())), zerolog.Nop()))
	must(p.RunFiles(s.Context(), files))
}

func (s *site) ingest(events ...string) {
	s.ingestFile(s.file("events.jsonl", strings.Join(events, "\n")+"\n"))
}

func (s *site) count() { must(derived.Job(s.db).Run(s.Context())) }

// accuse stores a finding on a subject, with the ticket's controls as its evidence, and an
// estimate of circulation. The browser test runs the real rules.
func (s *site) accuse(id, subjectKind, subject, ticket string, pvs ...int) {
	ctx := store.Bind(s.Context(), store.Params{
		"id": store.Text(id), "kind": store.Text(subjectKind), "subject": store.Text(subject), "ticket": store.Text(ticket), "pvs": store.Array(pvs, store.Int),
	})
	s.check(s.db.Exec(ctx, `
		INSERT INTO finding_rows (id, version, run_id, rule, severity, subject_kind, subject, pvs, products, tariffs, operators,
			first_time, last_time, evidence, evidence_times, evidence_count, loss_cents, summary)
		SELECT {id:String}, 1, 1, 'used_after_return', 'high', {kind:String}, {subject:String}, {pvs:Array(UInt32)}, groupUniqArray(product), [''],
			groupUniqArray(operator), min(time), max(time), groupArray(event_id), groupArray(time), count(), 100, concat('Seen by ', toString({pvs:Array(UInt32)}))
		FROM controls WHERE ticket = {ticket:String}`))
	s.check(s.db.Exec(ctx, `
		INSERT INTO circulation_rows (month, subject_kind, subject, version, run_id, pvs, seen, estimated, reported)
		SELECT '2026-11', 'seller', {id:String}, 1, 1, {pvs:Array(UInt32)}, 2, 3, 1`))
	s.check(s.db.Exec(ctx, "INSERT INTO fraud_runs (version, run_id) SELECT max(version) + 1, 1 FROM fraud_runs"))
}

// doubt stores a lead on one of our tickets.
func (s *site) doubt(id string) {
	s.accuse(id, "ticket", ourPV.ticket(1), ourPV.ticket(1), ourPV.pv)
	const lead = "is_lead = true, doubt = 'The clock may be wrong.', doubt_de = 'Die Uhr geht vielleicht falsch.', facts = map('loss_price_cents', '6300')"
	must(s.db.Update(store.Bind(s.Context(), store.Params{"id": store.Text(id)}), "finding_rows", lead, "id = {id:String}"))
}

// The ids of the findings in a network.
const ours, theirs = "case-21801", "case-28802"

func (s *site) settle(rules *scheme.Scheme) {
	must(revenue.Draft(s.Context(), s.db, must(berlin.ParseMonth("2026-11")), rules))
}

func (s *site) token(role access.Role, org model.OrgID) string {
	holder := access.Caller{Name: fmt.Sprint(role, "-", org), Role: role, Org: org}
	return must(access.CreateToken(s.Context(), s.db, access.Local, access.Grant{Holder: holder}))
}

type reply struct {
	*http.Response
	body string
}

var noRedirects = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

// do sends a request with pairs of header and value.
func (s *site) do(token, method, path, body string, headers ...string) reply {
	request := must(http.NewRequestWithContext(s.Context(), method, s.url+path, strings.NewReader(body)))
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := noRedirects.Do(request)
	s.check(err)
	defer response.Body.Close()
	return reply{response, string(must(io.ReadAll(response.Body)))}
}

func (s *site) get(token, path string) reply { return s.do(token, http.MethodGet, path, "") }

// ok is the body of a request that must succeed.
func (s *site) ok(token, path string) string {
	s.Helper()
	r := s.get(token, path)
	if r.StatusCode != http.StatusOK {
		s.Fatalf("GET %s: %d %.300s", path, r.StatusCode, r.body)
	}
	return r.body
}

// list holds the fields of all lists that the tests look at.
type list struct {
	Items []struct {
		Controls, Valid, Undecided, Received, Stored, Duplicate, Rejected int
		Operator                                                          int
		Day, Hour, Type, Line, Terminal, Actor, Action, Subject, Status   string
		Step, Assignee, Note, Ticket                                      string
		EventID                                                           string `json:"event_id"`
		ProductName                                                       string `json:"product_name"`
	}
	Next     string `json:"next_cursor"`
	From, To string
	Behind   bool
}

func (s *site) list(token, path string) (l list) {
	s.Helper()
	s.check(json.Unmarshal([]byte(s.ok(token, apiPrefix+path)), &l))
	return l
}

// owner is a PV with one seller and one product.
type owner struct{ pv, seller int }

// The ids are long, so that a reply holds none by chance.
var (
	ourPV, theirPV             = owner{21701, 21801}, owner{28702, 28802}
	ourOperator, theirOperator = 21901, 28902
)

func (o owner) ticket(number int) string { return fmt.Sprintf("vdv:%d:%d", o.seller, number) }
func (o owner) product() string          { return fmt.Sprintf("%d:7", o.pv) }

// sale is of a pass for November 2026.
func (o owner) sale(number, cents int) string {
	return fmt.Sprintf(`{"type":"issuance","ticket":%q,"product":%q,"seller":%d,"time":"2026-10-30T12:00:00",`+
		`"valid_from":"2026-11-01T00:00:00","valid_until":"2026-11-30T23:59:59","price_cents":%d}`, o.ticket(number), o.product(), o.seller, cents)
}

func (o owner) giveBack(number int) string {
	return fmt.Sprintf(`{"type":"return","ticket":%q,"time":"2026-11-01T08:00:00"}`, o.ticket(number))
}

// control is of a chip card, at a terminal, stop and line that are named after the operator.
func (o owner) control(number, operator int, at string) string {
	day := must(strconv.Atoi(at[8:10]))
	return fmt.Sprintf(`{"type":"TXEBER","ticket":%q,"product":%q,"operator":%[3]d,"terminal":"bus-%[3]d","stop":"de:05111:%[3]d",`+
		`"line":"line-%[3]d","lat":51.2,"lon":6.8,"time":%[4]q,"counter":%d}`, o.ticket(number), o.product(), operator, at, 100*day+must(strconv.Atoi(at[11:13])))
}

// month has two sales and a return, and controls of both tickets on the 2nd to the 5th.
func (o owner) month(operator, cents int) []string {
	events := []string{o.sale(1, cents), o.sale(2, cents), o.giveBack(2)}
	for day := 2; day <= 5; day++ {
		for number := 1; number <= 2; number++ {
			events = append(events, o.control(number, operator, fmt.Sprintf("2026-11-%02dT%02d:0%d:00", day, 8+operator%10, number)))
		}
	}
	return events
}

const sharing = `
pools:
  - name: all
    products: ["*:*"]
    split: {by: key, shares: {"21901": 30, "28902": 70}}
`

// newNetwork has two operators that both check the tickets of two PVs, with a finding for each PV
// and one for both. Of 1,111.10 EUR, our operator gets 333.33 and theirs 777.77.
func newNetwork(t testing.TB) *site {
	s := newSite(t)
	s.load(tariffs.Products.Importer(), s.file("products.csv", "pv,number,name\n21701,7,Pass of 21701\n28702,7,Pass of 28702\n"))
	s.load(register.Partners(), s.file("partners.csv", "org,name\n21901,Verkehr 21901\n28902,Verkehr 28902\n"))
	s.ingest(slices.Concat(
		ourPV.month(ourOperator, 11110), ourPV.month(theirOperator, 11110),
		theirPV.month(ourOperator, 100000), theirPV.month(theirOperator, 100000),
		[]string{`{"type":"scan","operator":28902}`})...)
	s.count()
	s.accuse(ours, "ticket", ourPV.ticket(2), ourPV.ticket(2), ourPV.pv)
	s.accuse(theirs, "ticket", theirPV.ticket(2), theirPV.ticket(2), theirPV.pv)
	s.accuse("both-28802", "seller", "1", ourPV.ticket(1), ourPV.pv, theirPV.pv)
	s.settle(must(scheme.Parse("sharing", sharing)))
	must(s.server.office.For(access.Local).SaveScheme(s.Context(), "sharing", sharing))
	s.ours, s.theirs = s.handIn(ours, ourPV, ourOperator), s.handIn(theirs, theirPV, theirOperator)
	return s
}

// handIn lets an operator hand in a report, which stays waiting.
func (s *site) handIn(finding string, o owner, operator int) side {
	seller := s.server.office.For(access.Caller{Name: "seller", Role: access.Seller, Org: model.OrgID(operator)})
	report := fmt.Sprintf("month,seller,product,count,gross\n2026-11,%d,%s,1,5.00\n", operator, o.product())
	job := must(seller.Await(s.Context(), must(seller.HandIn(s.Context(), "sales", "report.csv", nil, []byte(report))), time.Minute))
	return side{finding, o.ticket(2), job.Subject, job.ID, operator}
}
