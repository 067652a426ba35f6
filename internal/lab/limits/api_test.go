package limits

import (
	"io"
	"net/http"
	"strings"
	"syscall"
	"testing"

	"kontrollwerk/internal/lab/clitest"
)

func TestRequestsPastALimitAreRefusedCheaply(t *testing.T) {
	data, start := newStore(t)
	server := capped(t, data, "aggregate", "serve", "--listen", "127.0.0.1:0")
	server.Env = append(server.Env, "KONTROLLWERK_WEB_REFRESH=0")
	api := clitest.Serve(t, server) + "/api/v1"
	for _, r := range []struct {
		method, path, body string
		status             int
		want               string
	}{
		{http.MethodGet, "/counts?from=2025-01-01&to=2026-01-02", "", http.StatusBadRequest, "366"},
		{http.MethodGet, "/counts?from=2026-01-01&to=2026-02-01&group=hour", "", http.StatusBadRequest, "31"},
		{http.MethodGet, "/controls?limit=10001", "", http.StatusBadRequest, "10000"},
		{http.MethodPut, "/findings/1/status", strings.Repeat(" ", 16*kiB-1) + "{}", http.StatusRequestEntityTooLarge, ""},
		{http.MethodPost, "/inspect", strings.Repeat("x", 10*miB+1), http.StatusRequestEntityTooLarge, ""},
	} {
		request, err := http.NewRequest(r.method, api+r.path, strings.NewReader(r.body))
		if err != nil {
			t.Fatal(err)
		}
		request.Header.Set("Content-Type", "application/json")
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		answer, _ := io.ReadAll(response.Body)
		response.Body.Close()
		if response.StatusCode != r.status || !strings.Contains(string(answer), r.want) {
			t.Errorf("%s: got %s, %s; want %d and %q", r.path, response.Status, answer, r.status, r.want)
		}
	}
	if err := server.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if err := server.Wait(); err != nil {
		t.Fatal(err)
	}
	costOf(server.ProcessState).check(t, start)
}
