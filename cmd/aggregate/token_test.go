package main

import (
	"bufio"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/clitest"
)

func TestTokensGuardARunningServer(t *testing.T) {
	data := t.TempDir()
	server := clitest.Command(t, nil, "aggregate", "serve", "--data", data, "--listen", "127.0.0.1:0")
	output, err := server.StdoutPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	line, _ := bufio.NewReader(output).ReadString('\n')
	status := func(token string) string {
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, strings.TrimSpace(strings.TrimPrefix(line, "Dashboard:"))+"/api/v1/status", nil)
		request.Header.Set("Authorization", "Bearer "+token)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return err.Error()
		}
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		return string(body)
	}
	expect := func(got, want string) {
		t.Helper()
		if !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	}
	token := func(args ...string) clitest.Outcome {
		return clitest.Finish(t, clitest.Command(t, nil, "aggregate", append(append([]string{"token"}, args...), "--data", data)...))
	}

	expect(status(""), `"role":"admin"`)
	secret := strings.TrimSpace(token("create", "back-office", "--role", "pv", "--org", "70").Stdout)
	expect(status(""), `"status":401`)
	expect(status(secret), `"name":"back-office","role":"pv","org":70`)
	expect(token("create", "back-office", "--role", "viewer").Stderr, "exists")
	expect(token("create", "other", "--role", "pv").Stderr, "needs an org")
	expect(token("create", "other", "--role", "analyst", "--org", "70").Stderr, "sees every org")
	expect(token("revoke", "back-office").Stdout, "Revoked")
	expect(status(secret), `"status":401`)
	expect(token("list").Stdout, "revoked")

	if err := server.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if err := server.Wait(); err != nil {
		t.Errorf("after an interrupt: %v", err)
	}
}
