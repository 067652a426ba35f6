package web

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"

	chproto "github.com/ClickHouse/ch-go/proto"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
)

const retrySeconds = "5"

// problemBody follows RFC 9457.
type problemBody struct {
	Type   string `json:"type"`
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`
	Code   string `json:"code"`

	Lines []problem.Line `json:"lines,omitempty"`
}

var errBusy = problem.New(http.StatusServiceUnavailable, "busy")

func (c *call) problemBody(p *problem.Error) problemBody {
	return problemBody{Type: "about:blank", Title: http.StatusText(p.Status), Status: p.Status, Code: p.Code, Detail: c.explain(p), Lines: p.Lines}
}

// fail tells the caller what went wrong: on a page, or as problem+json.
func (c *call) fail(err error) {
	if c.r.Context().Err() != nil {
		return // the caller has gone
	}
	p := c.classify(err)
	body := c.problemBody(p)
	c.failure = nil
	if p.Status == http.StatusServiceUnavailable || p.Status == http.StatusTooManyRequests {
		c.w.Header().Set("Retry-After", retrySeconds)
	}
	switch {
	case p.Status == http.StatusUnauthorized && !c.isAPI():
		http.Redirect(c.w, c.r, "/sign-in?"+url.Values{"next": {c.r.URL.RequestURI()}}.Encode(), http.StatusSeeOther)
		return
	case p.Status == http.StatusUnauthorized:
		c.w.Header().Set("WWW-Authenticate", `Bearer realm="kontrollwerk"`)
	}
	// A browser that followed an export link gets a page too.
	if (!c.isAPI() || strings.Contains(c.r.Header.Get("Accept"), "text/html")) && c.problemPage(body) == nil {
		return
	}
	c.w.Header().Set("Content-Type", "application/problem+json")
	c.w.WriteHeader(p.Status)
	_ = json.NewEncoder(c.w).Encode(body) // nothing is left to try
}

func (c *call) explain(p *problem.Error) string {
	if p.Code == "refused" {
		return c.text.Message(p.Values[0])
	}
	return c.text.T("problem."+p.Code, p.Values...)
}

func (c *call) isAPI() bool {
	return strings.HasPrefix(c.r.URL.Path, "/api/") || c.r.URL.Path == "/readyz"
}

// classify keeps the text of unforeseen errors from the caller, since it may quote data.
func (c *call) classify(err error) *problem.Error {
	if known, ok := errors.AsType[*problem.Error](err); ok {
		return known
	}
	if large, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return problem.New(http.StatusRequestEntityTooLarge, "too_large", c.text.Int(large.Limit>>10))
	}
	switch {
	case errors.Is(err, access.ErrUnknown):
		return problem.New(http.StatusUnauthorized, "unauthorized")
	case errors.Is(err, access.ErrThrottled):
		return problem.New(http.StatusTooManyRequests, "throttled")
	case errors.Is(c.ctx.Err(), context.DeadlineExceeded), store.Code(err) == chproto.ErrTimeoutExceeded:
		return problem.New(http.StatusGatewayTimeout, "timeout", c.server.settings.Timeout.String())
	}
	reference := rand.Text()[:8]
	c.server.log.Error().Err(err).Str("route", c.r.Pattern).Str("reference", reference).Msg("a request failed")
	if store.IsOutage(err) {
		return problem.New(http.StatusServiceUnavailable, "store_unavailable")
	}
	return problem.New(http.StatusInternalServerError, "internal", reference)
}

func (c *call) problemPage(body problemBody) error {
	p := c.newPage("problem")
	p.Title, p.Lead = c.text.Or("problem_title."+body.Code, c.text.T("problem.title")), ""
	p.Empty = &emptyState{Text: body.Detail, Link: link{c.text.T("problem.home"), "/"}}
	switch {
	case body.Status == http.StatusServiceUnavailable && c.r.Method == http.MethodGet:
		c.w.Header().Set("Refresh", retrySeconds)
		p.Empty.Link = link{}
	case body.Status == http.StatusBadRequest && !c.isAPI():
		p.Empty.Link = link{c.text.T("problem.reset"), c.r.URL.EscapedPath()}
	}
	return c.render(body.Status, p)
}
