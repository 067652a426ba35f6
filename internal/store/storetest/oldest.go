package storetest

import (
	"bufio"
	_ "embed"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/store"
)

const (
	// OldestVersion is the oldest ClickHouse that the product supports.
	OldestVersion = "25.8"
	// oldestPackage holds that version's engine. It is ClickHouse's own package for Python.
	oldestPackage = "chdb==4.0.2"
)

//go:embed oldest.py
var oldestScript string

// StartOldest serves the SQL engine of OldestVersion over HTTP until the test ends. It has none of
// ClickHouse's handlers and checks no grant. It needs Python, and pip to fetch the engine once.
func StartOldest(t testing.TB) store.Settings {
	testenv.Slow(t, "starts a second engine")
	t.Helper()
	python := testenv.Program(t, "python3")
	command := exec.Command(python, "-c", oldestScript, filepath.Join(fetchOldest(t, python), "chdb"), t.TempDir())
	command.Env, command.Stderr = append(os.Environ(), "TZ=UTC"), os.Stderr
	input, err := command.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	output, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		input.Close()
		_ = command.Wait()
	})
	port, err := bufio.NewReader(output).ReadString('\n')
	if err != nil {
		t.Fatalf("ClickHouse %s did not start: %v", OldestVersion, err)
	}
	return store.Settings{DSN: "http://127.0.0.1:" + strings.TrimSpace(port) + "/" + Database}
}

// fetchOldest returns the package's folder in the user's cache. It is renamed into place when complete.
func fetchOldest(t testing.TB, python string) string {
	cache, err := os.UserCacheDir()
	if err != nil {
		t.Fatal(err)
	}
	dir := filepath.Join(cache, "kontrollwerk", oldestPackage)
	if _, err := os.Stat(dir); err == nil {
		return dir
	}
	pip := exec.Command(python, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile", "--only-binary=:all:", "--upgrade", "--target", dir+".draft", oldestPackage)
	if output, err := pip.CombinedOutput(); err != nil {
		testenv.Missing(t, oldestPackage+": pip: "+string(output))
	}
	if err := os.Rename(dir+".draft", dir); err != nil {
		t.Fatal(err)
	}
	return dir
}
