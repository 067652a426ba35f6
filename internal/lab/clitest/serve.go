package clitest

import (
	"bufio"
	"os/exec"
	"strings"
	"testing"
)

// Serve starts a prepared `aggregate serve`, and returns its URL. It is killed when the test ends.
func Serve(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has killed it
	line, err := bufio.NewReader(stdout).ReadString('\n')
	_, url, found := strings.Cut(line, "http://")
	if !found {
		t.Fatalf("the server printed %q: %v", line, err)
	}
	return "http://" + strings.TrimRight(url, "/\n")
}
