package web

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"time"
)

// setCookie deletes the cookie if its lifetime is negative. Browsers send it over HTTPS
// only, unless the server is on their own machine.
func (c *call) setCookie(name, value string, lifetime time.Duration) {
	http.SetCookie(c.w, &http.Cookie{
		Name: name, Value: value, Path: "/", MaxAge: int(lifetime.Seconds()),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: c.r.TLS != nil || !isLocal(c.r),
	})
}

// keepInCookie leaves a small value with the browser, which can read and change it.
func keepInCookie[T any](c *call, name string, value T, lifetime time.Duration) error {
	text, err := json.Marshal(value)
	if err == nil {
		c.setCookie(name, base64.RawURLEncoding.EncodeToString(text), lifetime)
	}
	return err
}

func readCookie[T any](c *call, name string) (value T, found bool) {
	cookie, err := c.r.Cookie(name)
	if err != nil {
		return value, false
	}
	text, err := base64.RawURLEncoding.DecodeString(cookie.Value)
	return value, err == nil && json.Unmarshal(text, &value) == nil
}
