package access

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"kontrollwerk/internal/platform/setting"
)

// CallbackPath is where the provider sends the browser back.
const CallbackPath = "/sign-in/callback"

// ProviderSettings name an OpenID Connect provider, and the claims that give role and org.
type ProviderSettings struct {
	Issuer       string `env:"WEB_OIDC_ISSUER"`
	ClientID     string `env:"WEB_OIDC_CLIENT_ID"`
	ClientSecret string `env:"WEB_OIDC_CLIENT_SECRET"`
	// CA holds PEM certificates to trust in place of the system's.
	CA string `env:"WEB_OIDC_CA"`
	// URL is the dashboard's address as browsers know it.
	URL    string   `env:"WEB_URL"`
	Scopes []string `env:"WEB_OIDC_SCOPES, default=profile,email"`

	// A dot in a claim's name reaches into an object, as in realm_access.roles.
	NameClaim string `env:"WEB_OIDC_NAME_CLAIM, default=preferred_username"`
	RoleClaim string `env:"WEB_OIDC_ROLE_CLAIM, default=roles"`
	OrgClaim  string `env:"WEB_OIDC_ORG_CLAIM, default=org"`
	// Roles translates the role claim's values. Without it they are our roles' own names.
	Roles map[string]Role `env:"WEB_OIDC_ROLES, separator=="`
}

// Validate checks that a provider, if one is named, can be used.
func (s ProviderSettings) Validate() error {
	if s.Issuer == "" {
		return nil
	}
	for _, address := range [][2]string{{"WEB_OIDC_ISSUER", s.Issuer}, {"WEB_URL", s.URL}} {
		if u, err := url.Parse(address[1]); err != nil || u.Host == "" || u.Scheme != "https" && (u.Scheme != "http" || !IsLoopback(u.Hostname())) {
			return setting.Errorf(address[0], "single sign-on needs an address that starts with https://, or with http:// on this machine")
		}
	}
	if s.ClientID == "" {
		return setting.Errorf("WEB_OIDC_CLIENT_ID", "single sign-on needs the id under which the provider knows the dashboard")
	}
	if s.CA != "" && !x509.NewCertPool().AppendCertsFromPEM([]byte(s.CA)) {
		return setting.Errorf("WEB_OIDC_CA", "it holds no PEM certificate: for a path, use KONTROLLWERK_WEB_OIDC_CA_FILE")
	}
	for value, role := range s.Roles {
		if !slices.Contains(Roles, role) {
			return setting.Errorf("WEB_OIDC_ROLES", "%q gives the role %q: want one of %v", value, role, Roles)
		}
	}
	return nil
}

// Provider signs people in by the authorization code flow with PKCE.
type Provider struct {
	settings ProviderSettings
	client   *http.Client
}

// NewProvider is nil if the settings name none. It does not contact the provider, so that
// tokens keep working while that is away.
func NewProvider(settings ProviderSettings) *Provider {
	if settings.Issuer == "" {
		return nil
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: time.Minute}
	if settings.CA != "" {
		transport.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
		transport.TLSClientConfig.RootCAs.AppendCertsFromPEM([]byte(settings.CA))
	}
	return &Provider{settings, &http.Client{Transport: transport, Timeout: 15 * time.Second}}
}

// Attempt ties the provider's answer to the browser that asked. That browser keeps it meanwhile.
type Attempt struct{ State, Nonce, Verifier string }

func (p *Provider) discover(ctx context.Context) (context.Context, *oidc.Provider, *oauth2.Config, error) {
	ctx = oidc.ClientContext(ctx, p.client)
	provider, err := oidc.NewProvider(ctx, p.settings.Issuer)
	if err != nil {
		return nil, nil, nil, fmt.Errorf("ask the provider for its addresses: %w", err)
	}
	return ctx, provider, &oauth2.Config{
		ClientID: p.settings.ClientID, ClientSecret: p.settings.ClientSecret, Endpoint: provider.Endpoint(),
		RedirectURL: strings.TrimSuffix(p.settings.URL, "/") + CallbackPath,
		Scopes:      append([]string{oidc.ScopeOpenID}, p.settings.Scopes...),
	}, nil
}

// Begin gives the address at the provider where a person signs in.
func (p *Provider) Begin(ctx context.Context) (address string, attempt Attempt, err error) {
	_, _, client, err := p.discover(ctx)
	if err != nil {
		return "", attempt, err
	}
	attempt = Attempt{State: rand.Text(), Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier()}
	return client.AuthCodeURL(attempt.State, oidc.Nonce(attempt.Nonce), oauth2.S256ChallengeOption(attempt.Verifier)), attempt, nil
}

// Finish trades the provider's code for the person's claims. The caller has compared the state.
func (p *Provider) Finish(ctx context.Context, attempt Attempt, code string) (Caller, error) {
	ctx, provider, client, err := p.discover(ctx)
	if err != nil {
		return Caller{}, err
	}
	tokens, err := client.Exchange(ctx, code, oauth2.VerifierOption(attempt.Verifier))
	if err != nil {
		return Caller{}, fmt.Errorf("redeem the code: %w", err)
	}
	signed, _ := tokens.Extra("id_token").(string)
	identity, err := provider.VerifierContext(ctx, &oidc.Config{ClientID: client.ClientID}).Verify(ctx, signed)
	if err != nil {
		return Caller{}, fmt.Errorf("verify the ID token: %w", err)
	}
	if identity.Nonce != attempt.Nonce {
		return Caller{}, errors.New("the ID token answers another sign-in")
	}
	var all claims
	if err := identity.Claims(&all); err != nil {
		return Caller{}, err
	}
	// Providers may leave everything but the subject to their UserInfo endpoint.
	if len(all.values(p.settings.RoleClaim)) == 0 && provider.UserInfoEndpoint() != "" {
		info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
		if err != nil {
			return Caller{}, fmt.Errorf("ask the provider about the person: %w", err)
		}
		var more claims
		if info.Subject != identity.Subject || info.Claims(&more) != nil {
			return Caller{}, errors.New("the provider's UserInfo is not about the ID token's subject")
		}
		maps.Copy(all, more)
	}
	return p.settings.callerOf(all, identity.Subject)
}
