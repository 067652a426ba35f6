// Package web serves the dashboard and the HTTP API. Every route is listed in routes.go and
// passes through guard.go, and reads data only through the packages reports and desk.
package web

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	stdlog "log"
	"net"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/integrity"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/desk"
	"kontrollwerk/internal/web/reports"
)

const (
	drainTime = 10 * time.Second
	// heavyRequests is how many exports and inspections run at once, and how many uploads, which bounds their memory.
	heavyRequests = 2
)

type server struct {
	db        *store.Store
	settings  Settings
	log       zerolog.Logger
	gate      *access.Gate
	source    *reports.Source
	metrics   *metrics
	office    *desk.Office
	heavy     chan struct{}
	receiving chan struct{}
	integrity integrity.Probe
	// loopback says that only this machine can connect.
	loopback bool
}

func newServer(db *store.Store, settings Settings, log zerolog.Logger, loopback bool) *server {
	return &server{
		db: db, settings: settings, log: log, loopback: loopback,
		gate:      &access.Gate{DB: db, AdminToken: settings.AdminToken, Provider: access.NewProvider(settings.Provider)},
		source:    &reports.Source{DB: db},
		office:    desk.Open(db, log, settings.SecondApproval),
		receiving: make(chan struct{}, heavyRequests),
		metrics:   newMetrics(),
		heavy:     make(chan struct{}, heavyRequests),
	}
}

// Serve answers requests until ctx ends. It tells listening its URL once it has one.
func Serve(ctx context.Context, db *store.Store, settings Settings, log zerolog.Logger, listening func(url string)) error {
	address, err := net.ResolveTCPAddr("tcp", settings.Listen)
	if err != nil {
		return fmt.Errorf("the address to listen on, such as 127.0.0.1:8080: %w", err)
	}
	s := newServer(db, settings, log, address.IP.IsLoopback())
	defer s.office.Shut()
	listener, url, err := s.listen(ctx, address)
	if err != nil {
		return err
	}
	var background sync.WaitGroup
	defer background.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()

	if settings.Refresh > 0 {
		refresher := newRefresher(db, log)
		s.source.Catchup = refresher.catchup
		background.Go(func() { refresher.run(ctx, settings.Refresh) })
	}
	httpServer := &http.Server{
		Handler:           s.handler(),
		ErrorLog:          stdlog.New(log, "", 0),
		MaxHeaderBytes:    32 << 10,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       settings.Timeout,
		WriteTimeout:      settings.Timeout + 2*time.Minute,
		IdleTimeout:       2 * time.Minute,
	}
	background.Go(func() {
		<-ctx.Done()
		drain, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTime)
		defer cancel()
		if httpServer.Shutdown(drain) != nil {
			httpServer.Close()
		}
	})
	listening(url)
	if err := httpServer.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (s *server) listen(ctx context.Context, address *net.TCPAddr) (listener net.Listener, url string, err error) {
	tokens, err := s.gate.Tokens(ctx)
	if err != nil {
		return nil, "", err
	}
	if !s.loopback && len(tokens) == 0 && s.gate.Provider == nil {
		return nil, "", fmt.Errorf("%s is open to other machines, and no token exists: "+
			"make one with `aggregate token create NAME --role admin`, or listen on 127.0.0.1", s.settings.Listen)
	}
	var certificate tls.Certificate
	if s.settings.TLSCertFile != "" {
		if certificate, err = tls.LoadX509KeyPair(s.settings.TLSCertFile, s.settings.TLSKeyFile); err != nil {
			return nil, "", fmt.Errorf("KONTROLLWERK_WEB_TLS_CERT_FILE and its key: %w", err)
		}
	}
	if listener, err = net.ListenTCP("tcp", address); err != nil {
		return nil, "", fmt.Errorf("%w (choose another address with --listen)", err)
	}
	host := listener.Addr().String()
	if bound, ok := listener.Addr().(*net.TCPAddr); ok && bound.IP.IsUnspecified() {
		host = net.JoinHostPort("localhost", strconv.Itoa(bound.Port))
	}
	if s.settings.TLSCertFile == "" {
		return listener, "http://" + host, nil
	}
	return tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{certificate}}), "https://" + host, nil
}
