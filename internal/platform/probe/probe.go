// Package probe serves /metrics, /healthz and /readyz for the commands that run without a dashboard.
package probe

import (
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/rs/zerolog"
)

// New returns the handler, and where to register metrics whose names get the prefix. whyNotReady
// is empty while the command is ready.
func New(prefix string, whyNotReady func() string) (http.Handler, prometheus.Registerer) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	ours := prometheus.WrapRegistererWithPrefix(prefix, registry)
	ours.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "ready", Help: "1 while /readyz answers 200."}, func() float64 {
		if whyNotReady() != "" {
			return 0
		}
		return 1
	}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { answer(w, "") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) { answer(w, whyNotReady()) })
	return mux, ours
}

func answer(w http.ResponseWriter, failure string) {
	if failure != "" {
		http.Error(w, failure, http.StatusServiceUnavailable)
		return
	}
	_, _ = w.Write([]byte("ok\n")) // a client that has gone needs no answer
}

// Serve answers at the address until stop is called. Without an address it does nothing.
func Serve(address string, handler http.Handler, log zerolog.Logger) (stop func(), err error) {
	if address == "" {
		return func() {}, nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("serve the metrics: %w", err)
	}
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }() // it ends only with Close
	log.Info().Stringer("address", listener.Addr()).Msg("serving metrics")
	return func() { _ = server.Close() }, nil
}
