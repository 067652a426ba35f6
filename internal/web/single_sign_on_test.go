package web

import (
	"bufio"
	"context"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/rs/zerolog"

	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/web/access"
)

const providerPackage = "oidc-provider@8.8.1"

// startProvider runs npm's oidc-provider over HTTPS, and gives its address and the way to end it.
func (s *site) startProvider(certificate, key, callback string) (issuer string, stop func()) {
	packages := testenv.Cached(s.TB, providerPackage, func(t testing.TB, dir string) {
		install := exec.Command(testenv.Program(t, "npm"), "install", "--ignore-scripts", "--no-audit", "--prefix", dir, providerPackage)
		if output, err := install.CombinedOutput(); err != nil {
			testenv.Missing(t, fmt.Sprintf("%s: %v\n%s", providerPackage, err, output))
		}
	})
	node := exec.Command(testenv.Program(s.TB, "node"), "testdata/provider.mjs", packages, certificate, key, callback)
	input, output := must(node.StdinPipe()), bufio.NewScanner(must(node.StdoutPipe()))
	s.check(node.Start())
	stop = func() { input.Close(); _ = node.Wait() } // the second time it has ended already
	s.Cleanup(stop)
	for output.Scan() {
		if strings.HasPrefix(output.Text(), "https://") {
			return output.Text(), stop
		}
	}
	s.Fatal("the provider did not start")
	return "", nil
}

// certificateFiles hold a certificate for loopback that signs itself, and its key.
func (s *site) certificateFiles() (certificate, key string) {
	source := httptest.NewTLSServer(nil)
	defer source.Close()
	own, template := source.TLS.Certificates[0], *source.Certificate()
	template.DNSNames = []string{"localhost"}
	signed := must(x509.CreateCertificate(nil, &template, &template, template.PublicKey, own.PrivateKey))
	save := func(kind string, der []byte) string {
		return s.file("file.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	return save("CERTIFICATE", signed), save("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(own.PrivateKey)))
}

func TestSingleSignOnOverHTTPS(t *testing.T) {
	testenv.Slow(t, "needs a browser")
	s := newNetwork(t)
	certificate, key := s.certificateFiles()
	free := must(net.Listen("tcp", "127.0.0.1:0"))
	free.Close()
	s.url = "https://" + free.Addr().String()
	issuer, stopProvider := s.startProvider(certificate, key, s.url+access.CallbackPath)
	for name, value := range map[string]string{
		"LISTEN": free.Addr().String(), "URL": s.url, "TLS_CERT_FILE": certificate, "TLS_KEY_FILE": key, "REFRESH": "0s",
		"OIDC_ISSUER": issuer, "OIDC_CA_FILE": certificate, "OIDC_CLIENT_ID": "kontrollwerk", "OIDC_CLIENT_SECRET": "synthetic",
		"OIDC_ROLE_CLAIM": "realm_access.roles", "OIDC_ROLES": "eav-team=analyst,product-owners=pv",
	} {
		t.Setenv("KONTROLLWERK_WEB_"+name, value)
	}
	ctx, stop := context.WithCancel(t.Context())
	listening, ended := make(chan string), make(chan error, 1)
	go func() {
		ended <- Serve(ctx, s.db, must(config.Load[Settings](ctx)), zerolog.Nop(), func(url string) { listening <- url })
	}()
	select {
	case <-listening:
		defer func() { stop(); <-ended }()
	case err := <-ended:
		stop()
		t.Fatal(err)
	}

	b := s.openBrowser(issuer)
	signIn := func(account, path string) {
		must(chromedp.Call(b.ctx, network.ClearBrowserCookies, struct{}{}))
		b.visit(path)
		b.want("h1", "Sign in") // although no token exists
		b.click("#provider")
		b.load(chromedp.SendKeys(chromedp.CSS("[name=account]"), account+kb.Enter))
	}
	signIn("analyst", casePath(theirs))
	b.want(".who", "analyst@example.orgAnalyst")
	b.want("#case", theirPV.ticket(2))
	b.click(".account button")
	b.visit("/fraud")
	b.want("h1", "Sign in")

	signIn("owner", "/fraud")
	b.want(".who", "21701")
	if page := b.textOf("main"); !strings.Contains(page, ourPV.ticket(2)) || strings.Contains(page, "28802") {
		t.Errorf("the PV reads %s", page)
	}

	for account, refusal := range map[string]string{"guest": "has no role", "owner-without-org": "exactly one organisation", "stranger": "did not sign you in"} {
		signIn(account, "/")
		b.want(".notice", refusal)
	}

	b.click("#provider")
	b.visit(access.CallbackPath + "?code=any&state=another")
	b.want(".notice", "has run out")

	stopProvider()
	b.click("#provider")
	b.want(".notice", "tokens still work")
	b.load(chromedp.SendKeys(chromedp.CSS("[name=token]"), s.token(access.Viewer, 0)+kb.Enter))
	b.want(".who", "viewer-0")
}

func TestWrongTokensAreThrottled(t *testing.T) {
	s := newSite(t)
	s.server.gate.AdminToken = strings.Repeat("x", 32)
	token, status := s.token(access.Viewer, 0), apiPrefix+"/status"
	answered := 0
	for s.get(fmt.Sprint("kw_", answered), status).StatusCode == http.StatusUnauthorized && answered < 100 {
		answered++
	}
	if answered < 20 || answered > 50 {
		t.Errorf("%d wrong tokens were answered", answered)
	}
	s.wantStatus(http.StatusOK, s.get(token, status))
	// The allowance may have grown by one meanwhile.
	refused := func(send func() reply) {
		s.get("kw_WRONG", status)
		if got := send(); got.StatusCode != http.StatusTooManyRequests {
			s.get("kw_WRONG", status)
			s.wantStatus(http.StatusTooManyRequests, send())
		}
	}
	refused(func() reply { return s.get(s.server.gate.AdminToken, status) })
	refused(func() reply { return s.signIn("kw_WRONG", "/") })
}
