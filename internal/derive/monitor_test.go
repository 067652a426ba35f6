package derive

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/store/storetest"
)

func TestTheMonitorCountsFailuresAndFollowsTheStore(t *testing.T) {
	m := NewMonitor()
	expect := func(path string, status int, texts ...string) {
		t.Helper()
		answer := httptest.NewRecorder()
		m.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, path, nil))
		if answer.Code != status {
			t.Errorf("%s: status %d, want %d", path, answer.Code, status)
		}
		for _, text := range texts {
			if !strings.Contains(answer.Body.String(), text) {
				t.Errorf("%s lacks %q", path, text)
			}
		}
	}
	expect("/healthz", http.StatusOK)
	expect("/readyz", http.StatusServiceUnavailable, "waiting for the store")

	server := storetest.StartServer(t)
	jobs := m.Watch(storetest.OpenWith(t, server.Settings()), []Job{
		{"bad", func(context.Context) (string, error) { return "", errors.New("broken") }},
		{"good", func(context.Context) (string, error) { return "", nil }},
	})
	if err := (Runner{Jobs: jobs, Done: func(Job, string, time.Duration) {}}).Once(t.Context()); err == nil {
		t.Error("the failure was swallowed")
	}
	expect("/readyz", http.StatusOK)
	expect("/metrics", http.StatusOK, `failures_total{step="bad"} 1`, `failures_total{step="good"} 0`, `duration_seconds{step="good"}`, "aggregate_ready 1")

	server.Kill()
	expect("/readyz", http.StatusServiceUnavailable, "does not answer")
	expect("/healthz", http.StatusOK)
}
