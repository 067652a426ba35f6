package web

import (
	"context"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/web/access"
)

func (s *site) wantStatus(want int, got reply) {
	s.Helper()
	if got.StatusCode != want {
		s.Errorf("%s %s %v: %d, want %d: %.200s", got.Request.Method, got.Request.URL.RequestURI(), got.Request.Header, got.StatusCode, want, got.body)
	}
}

func TestWithoutTokensOnlyThisMachineIsServed(t *testing.T) {
	s := newSite(t)
	for _, host := range []string{"localhost:8080", "LOCALHOST", "127.0.0.1", "[::1]:8080"} {
		s.wantStatus(http.StatusOK, s.do("", http.MethodGet, apiPrefix+"/status", "", "Host", host))
	}
	for _, r := range routes() {
		want := http.StatusForbidden
		if r.probe {
			want = http.StatusOK
		}
		path := pathOf(r, side{"none", "vdv:1:1", "none", "none", 1})
		for _, foreign := range [][]string{{"Host", "shop.example"}, {"Host", "localhost.example"}, {"X-Forwarded-For", "192.0.2.1"}} {
			s.wantStatus(want, s.do("", r.method, path, "", foreign...))
		}
		if r.method != http.MethodGet {
			s.wantStatus(http.StatusForbidden, s.do("", r.method, path, "", "Origin", "https://shop.example"))
			s.wantStatus(http.StatusForbidden, s.do("", r.method, path, "", "Sec-Fetch-Site", "same-site"))
		}
	}
	if policy := s.get("", "/").Header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("Content-Security-Policy: %s", policy)
	}
}

func TestNoTokenNoPublicAddress(t *testing.T) {
	s := newSite(t)
	for _, address := range []string{":0", "0.0.0.0:0", "[::]:0"} {
		settings := s.server.settings
		settings.Listen = address
		ctx, stop := context.WithCancel(t.Context())
		err := Serve(ctx, s.db, settings, zerolog.Nop(), func(string) { stop() })
		if stop(); err == nil || !strings.Contains(err.Error(), "aggregate token create") {
			t.Errorf("listen on %s: %v", address, err)
		}
	}
	s.server.loopback = false
	s.wantStatus(http.StatusUnauthorized, s.get("", apiPrefix+"/status"))

	s.server.gate.AdminToken = strings.Repeat("x", 32)
	s.wantStatus(http.StatusOK, s.do(s.server.gate.AdminToken, http.MethodGet, apiPrefix+"/audit", "", "Host", "kontrollwerk.example"))
}

func (s *site) signIn(token, next string, headers ...string) reply {
	form := url.Values{"token": {token}, "next": {next}}.Encode()
	return s.do("", http.MethodPost, "/sign-in", form, append(headers, "Content-Type", "application/x-www-form-urlencoded")...)
}

func (s *site) withCookie(cookie *http.Cookie, method, path string) reply {
	return s.do("", method, path, "", "Cookie", cookie.Name+"="+cookie.Value)
}

func TestSignInAndRevocation(t *testing.T) {
	s := newSite(t)
	token := s.token(access.Viewer, 0)
	s.wantStatus(http.StatusUnauthorized, s.signIn("kw_WRONG", "/"))
	s.wantStatus(http.StatusBadRequest, s.signIn(token, "/", "Host", "kontrollwerk.example", "Origin", "http://kontrollwerk.example"))

	first := s.signIn(token, "/tariffs?tariff=VRR", "Host", "kontrollwerk.example", "Origin", "https://kontrollwerk.example")
	cookie, second := first.Cookies()[0], s.signIn(" "+token+"\n", "/").Cookies()[0]
	if !cookie.Secure || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || first.Header.Get("Location") != "/tariffs?tariff=VRR" {
		t.Errorf("sign-in gave %s and led to %s", cookie, first.Header.Get("Location"))
	}
	var stored string
	s.check(s.db.QueryRow(t.Context(), `SELECT concat(
		(SELECT toString(groupArray(tuple(*))) FROM token_rows), (SELECT toString(groupArray(tuple(*))) FROM session_rows),
		(SELECT toString(groupArray(tuple(*))) FROM audit_rows))`).Scan(&stored))
	if strings.Contains(stored, token) || strings.Contains(stored, cookie.Value) || !strings.Contains(stored, "viewer-0") {
		t.Errorf("the store holds %s", stored)
	}

	status := apiPrefix + "/status"
	s.wantStatus(http.StatusOK, s.withCookie(cookie, http.MethodGet, status))
	s.wantStatus(http.StatusSeeOther, s.withCookie(cookie, http.MethodPost, "/sign-out"))
	s.wantStatus(http.StatusUnauthorized, s.withCookie(cookie, http.MethodGet, status))
	s.wantStatus(http.StatusOK, s.withCookie(second, http.MethodGet, status))

	old := must(s.server.gate.StartSession(t.Context(), must(must(s.server.gate.Tokens(t.Context())).Holder(token)), time.Now().Add(-time.Second)))
	s.wantStatus(http.StatusUnauthorized, s.withCookie(&http.Cookie{Name: sessionCookie, Value: old}, http.MethodGet, status))

	// It was the last token, and the server stays closed all the same.
	s.check(access.RevokeToken(t.Context(), s.db, access.Local, "viewer-0"))
	s.wantStatus(http.StatusUnauthorized, s.withCookie(second, http.MethodGet, status))
	s.wantStatus(http.StatusUnauthorized, s.get(token, status))
	s.wantStatus(http.StatusUnauthorized, s.get("", status))

	brief := access.Grant{Holder: access.Caller{Name: "brief", Role: access.Viewer}, Lifetime: time.Nanosecond}
	s.wantStatus(http.StatusUnauthorized, s.get(must(access.CreateToken(t.Context(), s.db, access.Local, brief)), status))
}

func TestSignInLeadsToNoOtherSite(t *testing.T) {
	for _, next := range []string{"", "//shop.example", `/\shop.example`, "https://shop.example", "/\t/shop.example", "javascript:1"} {
		if got := ownPath(next); got != "/" {
			t.Errorf("ownPath(%q) = %q", next, got)
		}
	}
}
