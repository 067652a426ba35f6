package web

import (
	"cmp"
	"time"

	"kontrollwerk/internal/platform/setting"
	"kontrollwerk/internal/web/access"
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
	Refresh time.Duration `env:"WEB_REFRESH, default=1m" want:"0s.."`
	// Timeout bounds the work on one request.
	Timeout time.Duration `env:"WEB_TIMEOUT, default=30s" want:"1ms.."`
	// Session is how long a sign-in to the dashboard lasts.
	Session time.Duration `env:"WEB_SESSION, default=12h" want:"1ms.."`
	// SecondApproval means that a closing on the dashboard takes two people.
	SecondApproval bool `env:"WEB_SECOND_APPROVAL"`

	Provider access.ProviderSettings
}

// Validate checks what the types cannot.
func (s Settings) Validate() error {
	switch {
	case s.AdminToken != "" && len(s.AdminToken) < 32:
		return setting.Errorf("WEB_ADMIN_TOKEN", "want at least 32 characters")
	case (s.TLSCertFile == "") != (s.TLSKeyFile == ""):
		return setting.Errorf("WEB_TLS_CERT_FILE", "set it together with KONTROLLWERK_WEB_TLS_KEY_FILE, or neither")
	}
	return cmp.Or(s.Provider.Validate(), setting.Check(s))
}
