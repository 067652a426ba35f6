package web

import (
	"cmp"
	"errors"
	"net/http"
	"regexp"
	"strings"
	"time"

	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
)

const (
	sessionCookie  = "kontrollwerk_session"
	languageCookie = "kontrollwerk_language"
)

// setCookie deletes the cookie if its lifetime is negative. Browsers send it over HTTPS
// only, unless the server is on their own machine.
func (c *call) setCookie(name, value string, lifetime time.Duration) {
	http.SetCookie(c.w, &http.Cookie{
		Name: name, Value: value, Path: "/", MaxAge: int(lifetime.Seconds()),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: c.r.TLS != nil || !isLocal(c.r),
	})
}

// chooseLanguage goes by the URL, then by the last choice, then by the browser. Programs get
// English unless they ask in the URL.
func (c *call) chooseLanguage() {
	c.text = locale.ByTag(c.params.Get("lang"))
	if c.isAPI() {
		c.text = cmp.Or(c.text, locale.English)
		return
	}
	if c.text != nil {
		c.setCookie(languageCookie, c.text.Tag, 365*24*time.Hour)
	} else if cookie, err := c.r.Cookie(languageCookie); err == nil {
		c.text = locale.ByTag(cookie.Value)
	}
	c.text = cmp.Or(c.text, locale.Preferred(c.r.Header.Get("Accept-Language")))
}

type signInForm struct{ Next, Error string }

func (c *call) signInPage() error {
	if _, err := c.identify(); err == nil {
		return c.redirect(ownPath(c.params.Get("next")))
	}
	return c.showSignIn(http.StatusOK, signInForm{Next: c.params.Get("next")})
}

func (c *call) showSignIn(status int, form signInForm) error {
	p := c.newPage("sign_in")
	p.SignIn = &form
	return c.render(status, p)
}

func (c *call) signIn() error {
	if err := c.parseForm(); err != nil {
		return err
	}
	token, next := strings.TrimSpace(c.r.PostForm.Get("token")), c.r.PostForm.Get("next")
	if strings.HasPrefix(c.r.Header.Get("Origin"), "http://") && !isLocal(c.r) {
		return c.showSignIn(http.StatusBadRequest, signInForm{next, c.text.T("sign_in.needs_https")})
	}
	tokens, err := c.server.gate.Tokens(c.ctx)
	if err != nil {
		return err
	}
	caller, err := tokens.Holder(token)
	if err != nil {
		c.server.log.Warn().Str("address", c.address()).Msg("a sign-in was refused")
		return c.showSignIn(http.StatusUnauthorized, signInForm{next, c.text.T("sign_in.refused")})
	}
	caller.Address = c.address()
	if err := access.Audit(c.ctx, c.server.db, caller, access.SignedIn, "", ""); err != nil {
		return err
	}
	cookie, err := c.server.gate.StartSession(c.ctx, token, time.Now().Add(c.server.settings.Session))
	if err != nil {
		return err
	}
	c.setCookie(sessionCookie, cookie, c.server.settings.Session)
	return c.redirect(ownPath(next))
}

func (c *call) signOut() error {
	if cookie, missing := c.r.Cookie(sessionCookie); missing == nil {
		if err := c.server.gate.EndSession(c.ctx, cookie.Value); err != nil {
			return err
		}
	}
	c.setCookie(sessionCookie, "", -time.Second)
	return c.redirect("/sign-in")
}

func (c *call) parseForm() error { return bodyProblem(c.r.ParseForm(), "bad_form") }

// bodyProblem blames the caller for a body that could not be read.
func bodyProblem(err error, code string) error {
	if _, large := errors.AsType[*http.MaxBytesError](err); err == nil || large {
		return err
	}
	return problem.BadRequest(code)
}

func (c *call) redirect(path string) error {
	http.Redirect(c.w, c.r, path, http.StatusSeeOther)
	return nil
}

var ownPathPattern = regexp.MustCompile(`^/([a-z][\w%/:-]*)?(\?[!-~]*)?$`)

// ownPath keeps a sign-in from leading to another site.
func ownPath(path string) string {
	if ownPathPattern.MatchString(path) {
		return path
	}
	return "/"
}
