package web

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"net/url"
	"strings"

	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/desk"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/internal/web/reports"
)

var safetyHeaders = map[string]string{
	"Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; " +
		"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
	"X-Content-Type-Options":       "nosniff",
	"Referrer-Policy":              "same-origin",
	"Cross-Origin-Opener-Policy":   "same-origin",
	"Cross-Origin-Resource-Policy": "same-origin",
	"Cache-Control":                "no-store",
}

var crossOrigin = http.NewCrossOriginProtection()

// call is one request.
type call struct {
	server *server
	ctx    context.Context
	w      http.ResponseWriter
	r      *http.Request
	params url.Values
	text   *locale.Locale

	// Both are zero on a public route.
	caller access.Caller
	reader *reports.Reader
	desk   *desk.Desk

	// failure is that of a look-up whose caller could not return it. It stops the reply.
	failure error
	cleanup []func()
}

// startClock gives the request its time from now on.
func (c *call) startClock() {
	ctx, cancel := context.WithTimeout(c.r.Context(), c.server.settings.Timeout)
	c.ctx, c.cleanup = ctx, append(c.cleanup, cancel)
}

// guard is the one way to a route's handler.
func (s *server) guard(route route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		for name, value := range safetyHeaders {
			w.Header().Set(name, value)
		}
		c := &call{server: s, w: w, r: r, params: r.URL.Query()}
		defer func() {
			for _, undo := range c.cleanup {
				undo()
			}
		}()
		c.startClock()
		c.chooseLanguage()
		err := c.admit(route)
		if err == nil {
			err = route.handle(c)
		}
		if err != nil {
			c.fail(err)
		}
	}
}

func (c *call) admit(route route) error {
	if route.probe {
		return nil
	}
	if crossOrigin.Check(c.r) != nil {
		return problem.New(http.StatusForbidden, "cross_site")
	}
	if !route.public || c.server.loopback && !isLocal(c.r) {
		caller, err := c.identify()
		if errors.Is(err, access.ErrUnknown) && route.signedOut != nil {
			c.r.Body = http.MaxBytesReader(c.w, c.r.Body, maxForm)
			_ = route.signedOut(c) // the caller is led to the sign-in either way
		}
		if err != nil && (!route.public || !errors.Is(err, access.ErrUnknown)) {
			return err
		}
		if !route.public {
			caller.Address = c.address()
			if c.caller = caller; !caller.May(route.right) {
				return problem.Forbidden()
			}
			c.reader, c.desk = c.server.source.For(caller), c.server.office.For(caller)
		}
	}
	if _, err := url.ParseQuery(c.r.URL.RawQuery); err != nil {
		return problem.BadRequest("bad_query")
	}
	limit := cmp.Or(route.maxBody, maxForm)
	if c.r.ContentLength > limit {
		return &http.MaxBytesError{Limit: limit}
	}
	c.r.Body = http.MaxBytesReader(c.w, c.r.Body, limit)
	return nil
}

func (c *call) identify() (access.Caller, error) {
	tokens, err := c.server.gate.Tokens(c.ctx)
	if err != nil {
		return access.Caller{}, err
	}
	if c.server.loopback && len(tokens) == 0 && c.server.gate.Provider == nil {
		if !isLocal(c.r) {
			return access.Caller{}, problem.New(http.StatusForbidden, "foreign_host")
		}
		return access.Local, nil
	}
	if scheme, token, _ := strings.Cut(c.r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return c.server.gate.TokenHolder(tokens, strings.TrimSpace(token), c.address())
	}
	if cookie, err := c.r.Cookie(sessionCookie); err == nil {
		return c.server.gate.SessionHolder(c.ctx, tokens, cookie.Value)
	}
	return access.Caller{}, access.ErrUnknown
}

// isLocal is false for a request through a proxy, and for one whose Host is a name that
// another site could point at this machine.
func isLocal(r *http.Request) bool {
	for _, header := range []string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-Ip"} {
		if r.Header.Get(header) != "" {
			return false
		}
	}
	return access.IsLoopback((&url.URL{Host: r.Host}).Hostname())
}

func (c *call) address() string {
	host, _, _ := net.SplitHostPort(c.r.RemoteAddr)
	return host
}

// withHeavySlot waits until few enough exports and inspections are running.
func (c *call) withHeavySlot(work func() error) error {
	select {
	case c.server.heavy <- struct{}{}:
		defer func() { <-c.server.heavy }()
		return work()
	case <-c.ctx.Done():
		return errBusy
	}
}
