package kafkaconn

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"kontrollwerk/internal/platform/setting"
)

// tokenMargin is how long before its end a token is replaced. A broker may close a connection
// when its token ends, so a new one should not start with the last seconds of one.
const tokenMargin = time.Minute

var (
	errNoToken = errors.New("no OAuth token")
	// extension is a key and a value as RFC 7628, section 3.1, allows them.
	extension = regexp.MustCompile(`^[A-Za-z]+=[\x20-\x7e]+$`)
)

// oauthBearer is the SASL mechanism of RFC 7628. Each new connection asks for the current token.
type oauthBearer struct {
	token      func() (string, error)
	extensions string
}

func (s Settings) oauthBearer() (sasl.Mechanism, error) {
	var m oauthBearer
	for _, pair := range s.OAuthExtensions {
		if pair = strings.TrimSpace(pair); !extension.MatchString(pair) || strings.HasPrefix(pair, "auth=") {
			return nil, setting.Errorf("KAFKA_OAUTH_EXTENSIONS", "want name=value, separated by commas, with only letters in a name")
		}
		m.extensions += pair + "\x01"
	}
	switch address, err := url.Parse(s.OAuthTokenURL); {
	case err == nil && address.Scheme == "file" && address.Path != "":
		m.token = func() (string, error) { return readToken(address.Path) }
	case err != nil || address.Scheme != "https" && address.Scheme != "http" || address.Host == "":
		return nil, setting.Errorf("KAFKA_OAUTH_TOKEN_URL", "OAUTHBEARER needs the https:// address of a token endpoint, or file:///PATH of a token")
	case s.Username == "" || s.Password == "":
		return nil, setting.Errorf("KAFKA_SASL_USERNAME", "OAUTHBEARER needs the client's id here, and its secret in _PASSWORD")
	default:
		m.token = s.clientCredentials()
	}
	return m, nil
}

// readToken reads the file anew each time, since whoever writes it also renews it.
func readToken(path string) (string, error) {
	token, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("%w: %w", errNoToken, err)
	}
	return strings.TrimSpace(string(token)), nil
}

func (s Settings) clientCredentials() func() (string, error) {
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	roots.AppendCertsFromPEM([]byte(s.CA))
	client := &http.Client{Timeout: dialTimeout, Transport: &http.Transport{
		Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true, TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12},
	}}
	config := clientcredentials.Config{ClientID: s.Username, ClientSecret: s.Password, TokenURL: s.OAuthTokenURL, Scopes: strings.Fields(s.OAuthScope)}
	source := oauth2.ReuseTokenSourceWithExpiry(nil, config.TokenSource(context.WithValue(context.Background(), oauth2.HTTPClient, client)), tokenMargin)
	return func() (string, error) {
		token, err := source.Token()
		// The library's text may quote the answer's body, and that the secret.
		if answer, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
			err = fmt.Errorf("the token endpoint answered %s %s", answer.Response.Status, answer.ErrorCode)
			if status := answer.Response.StatusCode; status < http.StatusInternalServerError && status != http.StatusTooManyRequests && status != http.StatusRequestTimeout {
				err = fmt.Errorf("%w: %w", errNoToken, err)
			}
		}
		if err != nil {
			return "", err
		}
		return token.AccessToken, nil
	}
}

func (oauthBearer) Name() string { return "OAUTHBEARER" }

func (m oauthBearer) Start(context.Context) (sasl.StateMachine, []byte, error) {
	token, err := m.token()
	return m, []byte("n,,\x01auth=Bearer " + token + "\x01" + m.extensions + "\x01"), err
}

// Next gets nothing from a broker that accepts the token, and else its reason as JSON.
func (oauthBearer) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	if len(challenge) > 0 {
		return false, nil, fmt.Errorf("%w: the broker refused the token: %s", kafka.SASLAuthenticationFailed, challenge)
	}
	return true, nil, nil
}
