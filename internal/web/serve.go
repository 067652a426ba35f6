// Package web serves the dashboard and the HTTP API.
package web

import (
	"context"
	"net"
	"net/http"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
)

// Serve answers requests until ctx ends. It tells listening its URL once it has one.
func Serve(ctx context.Context, db *store.Store, settings Settings, _ zerolog.Logger, listening func(url string)) error {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", settings.Listen)
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		if db.Ping(r.Context()) != nil {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	listening("http://" + listener.Addr().String())
	if err := server.Serve(listener); ctx.Err() == nil {
		return err
	}
	return nil
}
