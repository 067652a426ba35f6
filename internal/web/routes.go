package web

import (
	"context"
	"embed"
	"io"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/desk"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/internal/web/reports"
)

const (
	apiPrefix  = "/api/v1"
	maxForm    = 16 << 10
	maxPicture = 10 << 20
)

// route is refused to everyone unless it names a right or is public.
type route struct {
	method, path string
	handle       func(*call) error
	right        access.Right
	// public routes tell nothing of the store's data.
	public bool
	// probe routes answer under any Host, since an orchestrator calls them by address.
	probe bool
	// maxBody is in bytes, and maxForm unless set.
	maxBody int64
	// signedOut saves what the caller typed, if its sign-in has ended.
	signedOut func(*call) error
}

func get(path string, right access.Right, handle func(*call) error) route {
	return route{method: http.MethodGet, path: path, right: right, handle: handle}
}

func send(path string, right access.Right, handle func(*call) error) route {
	return route{method: http.MethodPost, path: path, right: right, handle: handle}
}

// monthEndRoutes take a month, a year or a run of months for {month}.
func monthEndRoutes() []route {
	const post, put, books = http.MethodPost, http.MethodPut, access.KeepBooks
	return []route{
		get("/inputs", access.HandIn, (*call).inputsPage),
		{method: post, path: "/inputs", right: access.HandIn, handle: (*call).uploadFromPage, maxBody: desk.MaxUpload + maxForm},
		get("/inputs/{upload}", access.HandIn, (*call).previewPage),
		send("/inputs/{upload}", access.HandIn, (*call).decideUpload),
		get("/sources/{source}", books, (*call).undoPage),
		send("/sources/{source}", books, (*call).undoFromPage),
		get("/schemes", books, (*call).schemesPage),
		{method: post, path: "/schemes", right: books, handle: (*call).saveSchemeFromPage, maxBody: 3 * desk.MaxScheme},
		get("/month-end", books, (*call).monthEndPage),
		send("/month-end", books, (*call).settleFromPage),
		get("/jobs/{job}", access.HandIn, (*call).jobPage),

		get(apiPrefix+"/uploads", access.HandIn, (*call).getUploads),
		{method: post, path: apiPrefix + "/uploads", right: access.HandIn, handle: (*call).postUpload, maxBody: desk.MaxUpload},
		get(apiPrefix+"/uploads/{upload}", access.HandIn, (*call).getUpload),
		send(apiPrefix+"/uploads/{upload}/reading", access.HandIn, (*call).postReading),
		send(apiPrefix+"/uploads/{upload}/acceptance", books, (*call).postAcceptance),
		send(apiPrefix+"/uploads/{upload}/rejection", access.HandIn, (*call).postRejection),
		get(apiPrefix+"/sources", books, (*call).getSources),
		get(apiPrefix+"/sources/{source}/undo", books, (*call).getUndo),
		send(apiPrefix+"/sources/{source}/undo", books, (*call).postUndo),
		get(apiPrefix+"/reports/{month}", reports.RegisterRight, (*call).getReports),
		get(apiPrefix+"/schemes", books, (*call).getSchemes),
		get(apiPrefix+"/schemes/{scheme}", books, (*call).getScheme),
		{method: put, path: apiPrefix + "/schemes/{scheme}", right: books, handle: (*call).putScheme, maxBody: desk.MaxScheme},
		send(apiPrefix+"/statements/{month}/draft", books, (*call).postDraft),
		send(apiPrefix+"/statements/{month}/comparison", books, (*call).postComparison),
		get(apiPrefix+"/statements/{month}/closing", books, (*call).getClosing),
		send(apiPrefix+"/statements/{month}/closing", books, (*call).postClosing),
		get(apiPrefix+"/jobs/{job}", access.HandIn, (*call).getJob),
		get(apiPrefix+"/jobs/{job}/result", access.HandIn, (*call).getJobResult),
	}
}

func routes() []route {
	const post, put = http.MethodPost, http.MethodPut
	all := []route{
		{method: http.MethodGet, path: "/healthz", handle: (*call).health, public: true, probe: true},
		{method: http.MethodGet, path: "/readyz", handle: (*call).readiness, public: true, probe: true},
		{method: http.MethodGet, path: "/metrics", handle: (*call).serveMetrics, public: true},
		{method: http.MethodGet, path: "/openapi.json", handle: (*call).serveDescription, public: true},
		{method: http.MethodGet, path: "/static/{file}", handle: (*call).serveStatic, public: true},
		{method: http.MethodGet, path: "/sign-in", handle: (*call).signInPage, public: true},
		{method: post, path: "/sign-in", handle: (*call).signIn, public: true},
		{method: http.MethodGet, path: "/sign-in/provider", handle: (*call).beginSingleSignOn, public: true},
		{method: http.MethodGet, path: access.CallbackPath, handle: (*call).finishSingleSignOn, public: true},
		{method: post, path: "/sign-out", handle: (*call).signOut, public: true},

		get("/{$}", access.Enter, (*call).firstPage),
		get("/fraud", access.SeeFindings, (*call).fraudPage),
		get("/fraud/{id}", access.SeeFindings, (*call).casePage),
		{method: post, path: "/fraud/{id}", right: access.ReviewFindings, handle: (*call).workOnCase, signedOut: (*call).keepNote},
		get("/revenue", access.SeeStatements, (*call).revenuePage),
		get("/revenue/{month}", access.SeeStatements, (*call).explanationPage),
		get("/partners/{receiver}", access.SeeStatements, (*call).partnerPage),
		get("/sales", access.SeeSales, (*call).salesPage),
		get("/tariffs", access.SeeCounts, (*call).tariffsPage),
		get("/quality", access.SeeCounts, (*call).qualityPage),
		get("/tickets", access.SeeTickets, (*call).ticketsPage),
		get("/audit", access.SeeAudit, (*call).auditPage),
		get("/inspector", access.SeeCounts, (*call).inspectorPage),
		{method: post, path: "/inspector", right: access.SeeCounts, handle: (*call).inspectFromPage, maxBody: maxPicture},

		get(apiPrefix+"/status", access.Enter, (*call).getStatus),
		get(apiPrefix+"/findings/{id}", access.SeeFindings, (*call).getFinding),
		{method: put, path: apiPrefix + "/findings/{id}/status", right: access.ReviewFindings, handle: (*call).putFindingStatus},
		{method: put, path: apiPrefix + "/findings/{id}/assignee", right: access.ReviewFindings, handle: (*call).putAssignee},
		{method: post, path: apiPrefix + "/findings/{id}/notes", right: access.ReviewFindings, handle: (*call).postNote},
		get(apiPrefix+"/blocklist-proposals", reports.ProposalsRight, (*call).getProposals),
		get(apiPrefix+"/statements", access.SeeStatements, (*call).getStatements),
		get(apiPrefix+"/statements/{month}", access.SeeStatements, (*call).getStatement),
		get(apiPrefix+"/statements/{month}/explanation", access.SeeStatements, (*call).getExplanation),
		get(apiPrefix+"/statements/{month}/events", reports.EventsBehindRight, (*call).getEventsBehind),
		get(apiPrefix+"/statements/{month}/partners/{receiver}", access.SeeStatements, (*call).getPartnerStatement),
		get(apiPrefix+"/partners/{receiver}", access.SeeStatements, (*call).getPartnerYear),
		get(apiPrefix+"/sales/{month}", access.SeeSales, (*call).getSales),
		{method: post, path: apiPrefix + "/inspect", right: access.SeeCounts, handle: (*call).postInspect, maxBody: maxPicture},
	}
	for _, report := range reports.Lists {
		all = append(all, get(apiPrefix+report.Path, report.Right, func(c *call) error { return c.getList(report) }))
	}
	return append(all, monthEndRoutes()...)
}

func (s *server) handler() http.Handler {
	mux, methods := http.NewServeMux(), map[string][]string{}
	for _, r := range routes() {
		pattern := r.method + " " + r.path
		mux.Handle(pattern, s.metrics.measure(pattern, s.guard(r)))
		methods[r.path] = append(methods[r.path], r.method)
	}
	refuse := func(path string, handle func(*call) error) {
		mux.Handle(path, s.metrics.measure("other", s.guard(route{public: true, handle: handle})))
	}
	for path, allowed := range methods {
		refuse(path, func(c *call) error {
			c.w.Header().Set("Allow", strings.Join(slices.Sorted(slices.Values(allowed)), ", "))
			return problem.New(http.StatusMethodNotAllowed, "method_not_allowed", c.r.Method)
		})
	}
	refuse("/", func(*call) error { return problem.NotFound("no_route") })
	return mux
}

func (c *call) health() error {
	_, err := io.WriteString(c.w, "ok\n")
	return err
}

func (c *call) readiness() error {
	ctx, cancel := context.WithTimeout(c.ctx, 3*time.Second)
	defer cancel()
	if c.server.db.Ping(ctx) != nil {
		return problem.New(http.StatusServiceUnavailable, "store_unavailable")
	}
	if c.server.integrity.Damaged(c.server.db) {
		return problem.New(http.StatusServiceUnavailable, "store_damaged")
	}
	return c.health()
}

func (c *call) serveMetrics() error {
	c.server.metrics.handler.ServeHTTP(c.w, c.r)
	return nil
}

//go:embed static
var staticFiles embed.FS

func (c *call) serveStatic() error {
	name := "static/" + c.r.PathValue("file")
	if info, err := fs.Stat(staticFiles, name); err != nil || info.IsDir() {
		return problem.NotFound("no_route")
	}
	// Pages name each file with a hash of the content.
	c.w.Header().Set("Cache-Control", "public, max-age=86400")
	http.ServeFileFS(c.w, c.r, staticFiles, name)
	return nil
}
