package web

import (
	"errors"
	"net/http"
	"time"

	"kontrollwerk/internal/web/access"
)

const (
	attemptCookie = "kontrollwerk_sign_in"
	attemptTime   = 15 * time.Minute
)

// pendingSignIn is what the browser keeps while it is at the provider.
type pendingSignIn struct {
	access.Attempt
	Next string
}

func (c *call) beginSingleSignOn() error {
	provider, next := c.server.gate.Provider, c.params.Get("next")
	if provider == nil {
		return c.redirect("/sign-in")
	}
	address, attempt, err := provider.Begin(c.ctx)
	if err != nil {
		return c.refuseSingleSignOn(next, err)
	}
	if err := keepInCookie(c, attemptCookie, pendingSignIn{attempt, ownPath(next)}, attemptTime); err != nil {
		return err
	}
	return c.redirect(address)
}

func (c *call) finishSingleSignOn() error {
	provider := c.server.gate.Provider
	pending, found := readCookie[pendingSignIn](c, attemptCookie)
	if provider == nil || !found || pending.State == "" || pending.State != c.params.Get("state") {
		return c.redirect("/sign-in?ended")
	}
	c.setCookie(attemptCookie, "", -time.Second)
	if c.params.Has("error") {
		return c.showSignIn(http.StatusUnauthorized, pending.Next, "sign_in.provider_refused")
	}
	caller, err := provider.Finish(c.ctx, pending.Attempt, c.params.Get("code"))
	if err != nil {
		return c.refuseSingleSignOn(pending.Next, err)
	}
	return c.startSession(caller, pending.Next)
}

func (c *call) refuseSingleSignOn(next string, cause error) error {
	c.server.log.Warn().Err(cause).Str("address", c.address()).Msg("a single sign-on failed")
	switch {
	case errors.Is(cause, access.ErrNoRole):
		return c.showSignIn(http.StatusForbidden, next, "sign_in.no_role")
	case errors.Is(cause, access.ErrNoOrg):
		return c.showSignIn(http.StatusForbidden, next, "sign_in.no_org")
	}
	return c.showSignIn(http.StatusBadGateway, next, "sign_in.provider_failed")
}
