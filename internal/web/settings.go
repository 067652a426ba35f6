package web

import (
	"errors"
	"time"
)

// Settings configure the server.
type Settings struct {
	// Listen is the address of the dashboard and the API.
	Listen string `env:"WEB_LISTEN, default=127.0.0.1:8080"`
	// AdminToken is a token of the role admin that needs no `aggregate token create`.
	AdminToken string `env:"WEB_ADMIN_TOKEN"`
	// TLSCertFile and TLSKeyFile are a PEM certificate and its key. With them the server speaks HTTPS.
	TLSCertFile string `env:"WEB_TLS_CERT_FILE"`
	TLSKeyFile  string `env:"WEB_TLS_KEY_FILE"`
	// Refresh is the pause between two updates of the daily aggregates. 0 leaves them to `aggregate run`.
	Refresh time.Duration `env:"WEB_REFRESH, default=1m"`
	// Timeout bounds the work on one request.
	Timeout time.Duration `env:"WEB_TIMEOUT, default=30s"`
	// Session is how long a sign-in to the dashboard lasts.
	Session time.Duration `env:"WEB_SESSION, default=12h"`
}

// Validate checks what the types cannot.
func (s Settings) Validate() error {
	switch {
	case s.AdminToken != "" && len(s.AdminToken) < 32:
		return errors.New("KONTROLLWERK_WEB_ADMIN_TOKEN must have at least 32 characters")
	case (s.TLSCertFile == "") != (s.TLSKeyFile == ""):
		return errors.New("set both KONTROLLWERK_WEB_TLS_CERT_FILE and KONTROLLWERK_WEB_TLS_KEY_FILE, or neither")
	case s.Refresh < 0:
		return errors.New("KONTROLLWERK_WEB_REFRESH must not be negative")
	case s.Timeout <= 0:
		return errors.New("KONTROLLWERK_WEB_TIMEOUT must be positive")
	case s.Session <= 0:
		return errors.New("KONTROLLWERK_WEB_SESSION must be positive")
	}
	return nil
}
