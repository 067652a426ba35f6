package store_test

import (
	"context"
	"encoding/pem"
	"errors"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

func TestRetryOutlastsAServerRestart(t *testing.T) {
	server := storetest.StartServer(t)
	db := bare(t, server.As(storetest.Documented, storetest.HTTP))
	must(t, insertNumber(t.Context(), db, 1))
	server.Kill()

	ctx := store.Bind(t.Context(), store.Params{"name": store.Text("Mustermann")})
	var rows, attempts uint64
	must(t, store.Retry(ctx, zerolog.Nop(), func() error {
		if attempts++; attempts == 3 {
			must(t, server.Start())
		}
		err := db.QueryRow(ctx, "SELECT rows FROM total WHERE {name:String} != ''").Scan(&rows)
		if err != nil && (strings.Contains(err.Error(), "hunter2") || strings.Contains(err.Error(), "Mustermann")) {
			t.Errorf("the error tells too much: %v", err)
		}
		return err
	}))
	if rows != 1 || attempts != 3 {
		t.Errorf("%d rows after %d attempts", rows, attempts)
	}
}

func TestRetryEnds(t *testing.T) {
	permanent := errors.New("permanent")
	if err := store.Retry(t.Context(), zerolog.Nop(), func() error { return permanent }); !errors.Is(err, permanent) {
		t.Errorf("got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := store.Retry(ctx, zerolog.Nop(), func() error { return io.ErrUnexpectedEOF })
	if !errors.Is(err, context.Canceled) || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}

func TestAnswersThatAreOutages(t *testing.T) {
	for _, c := range []struct {
		status int
		body   string
		outage bool
	}{
		{http.StatusBadGateway, "<html>", true},
		{http.StatusNotFound, "<html>", false},
		{http.StatusInternalServerError, "Code: 243. DB::Exception: Cannot reserve 1.00 MiB, not enough space. (NOT_ENOUGH_SPACE)", true},
		{http.StatusInternalServerError, "Code: 1001. std::exception: filesystem error: in create_directories: No space left on device", true},
		{http.StatusInternalServerError, "Code: 241. DB::Exception: (total) memory limit exceeded: would use 9 GiB. (MEMORY_LIMIT_EXCEEDED)", true},
		{http.StatusInternalServerError, "Code: 241. DB::Exception: Query memory limit exceeded: would use 9 GiB. (MEMORY_LIMIT_EXCEEDED)", false},
		{http.StatusInternalServerError, "Code: 341. DB::Exception: Mutation is not finished because some replicas are inactive right now: r2. (UNFINISHED)", true},
		{http.StatusInternalServerError, "Code: 341. DB::Exception: Exception happened during execution of mutation '0000000001'. (UNFINISHED)", false},
		{http.StatusInternalServerError, "Code: 164. DB::Exception: Replica is not active right now. (READONLY)", true},
		{http.StatusInternalServerError, "Code: 164. DB::Exception: analyst: Cannot execute query in readonly mode. (READONLY)", false},
		{http.StatusForbidden, "Code: 516. DB::Exception: Authentication failed. (AUTHENTICATION_FAILED)", false},
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { http.Error(w, c.body, c.status) }))
		if err := connect(t, store.Settings{DSN: server.URL}).Ping(t.Context()); err == nil || store.IsOutage(err) != c.outage {
			t.Errorf("%d %s: got %v", c.status, c.body, err)
		}
		server.Close()
	}
}

func TestTLSAndPasswordFile(t *testing.T) {
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: storetest.StartServer(t).Address})
	front := httptest.NewUnstartedServer(proxy)
	front.Config.ErrorLog = log.New(io.Discard, "", 0)
	front.StartTLS()
	defer front.Close()
	settings := store.Settings{DSN: "https://" + storetest.Documented + "@" + front.Listener.Addr().String() + "/kontrollwerk", PasswordFile: filepath.Join(t.TempDir(), "password")}
	must(t, os.WriteFile(settings.PasswordFile, []byte(storetest.Password+"\r\n"), 0o600))
	if _, err := store.Open(t.Context(), settings, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Errorf("an unknown authority gave %v", err)
	}
	settings.CAFile = filepath.Join(t.TempDir(), "ca.pem")
	must(t, os.WriteFile(settings.CAFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: front.Certificate().Raw}), 0o600))
	must(t, insertNumber(t.Context(), bare(t, settings), 1))

	settings.DSN = "https://" + plainAddress(t) + "/kontrollwerk"
	if _, err := store.Open(t.Context(), settings, zerolog.Nop()); err == nil {
		t.Error("TLS to a port without it gave no error")
	}
}

func plainAddress(t *testing.T) string {
	plain := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(plain.Close)
	return plain.Listener.Addr().String()
}

func TestBadSettingsAreNamed(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(file, nil, 0o600))
	host := "user:hunter2@" + plainAddress(t)
	for _, c := range []struct {
		settings store.Settings
		want     string
	}{
		{store.Settings{DSN: "postgres://" + host}, "CLICKHOUSE_DSN"},
		{store.Settings{DSN: "http://" + host + "x%"}, "CLICKHOUSE_DSN"},
		{store.Settings{DSN: "http://" + host, CAFile: file}, "https://"},
		{store.Settings{DSN: "clickhouse://" + host, CAFile: file}, "TLS_CA_FILE"},
		{store.Settings{DSN: "clickhouse://" + host, CertFile: file}, "TLS_CERT_FILE"},
		{store.Settings{DSN: "clickhouse://" + host, PasswordFile: file + "x"}, "PASSWORD_FILE"},
		{store.Settings{Data: t.TempDir(), Cluster: "main"}, "CLICKHOUSE_CLUSTER"},
		{store.Settings{Data: t.TempDir(), Library: file + "x"}, "CHDB_LIB"},
		{store.Settings{Data: file}, "data directory"},
	} {
		_, err := store.Open(t.Context(), c.settings, zerolog.Nop())
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("want an error about %s, got %v", c.want, err)
		}
	}
}
