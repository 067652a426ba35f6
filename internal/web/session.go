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

type signInForm struct{ Next, Error, Provider string }

func (c *call) signInPage() error {
	next := c.params.Get("next")
	if _, err := c.identify(); err == nil {
		return c.redirect(ownPath(next))
	}
	if _, kept := readCookie[unsavedNote](c, noteCookie); kept {
		return c.showSignIn(http.StatusOK, next, "sign_in.note_kept")
	} else if c.params.Has("ended") {
		return c.showSignIn(http.StatusOK, next, "sign_in.ended")
	}
	return c.showSignIn(http.StatusOK, next, "")
}

// showSignIn takes the key of a message, or none.
func (c *call) showSignIn(status int, next, message string) error {
	p := c.newPage("sign_in")
	p.SignIn = &signInForm{Next: next, Error: c.text.Or(message, "")}
	if c.server.gate.Provider != nil {
		p.SignIn.Provider = withQuery("/sign-in/provider", nil, "next", next)
	}
	return c.render(status, p)
}

func (c *call) signIn() error {
	if err := c.parseForm(); err != nil {
		return err
	}
	token, next := strings.TrimSpace(c.r.PostForm.Get("token")), c.r.PostForm.Get("next")
	if strings.HasPrefix(c.r.Header.Get("Origin"), "http://") && !isLocal(c.r) {
		return c.showSignIn(http.StatusBadRequest, next, "sign_in.needs_https")
	}
	tokens, err := c.server.gate.Tokens(c.ctx)
	if err != nil {
		return err
	}
	caller, err := c.server.gate.TokenHolder(tokens, token, c.address())
	if errors.Is(err, access.ErrThrottled) {
		return c.showSignIn(http.StatusTooManyRequests, next, "problem.throttled")
	} else if err != nil {
		c.server.log.Warn().Str("address", c.address()).Msg("a sign-in was refused")
		return c.showSignIn(http.StatusUnauthorized, next, "sign_in.refused")
	}
	return c.startSession(caller, next)
}

func (c *call) startSession(caller access.Caller, next string) error {
	caller.Address = c.address()
	if err := access.Audit(c.ctx, c.server.db, caller, access.SignedIn, "", ""); err != nil {
		return err
	}
	cookie, err := c.server.gate.StartSession(c.ctx, caller, time.Now().Add(c.server.settings.Session))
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
