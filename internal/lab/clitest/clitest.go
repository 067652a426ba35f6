// Package clitest runs the built commands as a user would.
package clitest

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"kontrollwerk/internal/lab/testenv"
)

var (
	buildMutex sync.Mutex
	built      = map[string]bool{}
)

// Binary builds cmd/<name> into bin/test/, unless it is current, and returns its path.
func Binary(t testing.TB, name string) string {
	t.Helper()
	testenv.Slow(t, "runs the built commands")
	buildMutex.Lock()
	defer buildMutex.Unlock()
	root := testenv.Root(t)
	path := filepath.Join(root, "bin", "test", name)
	if built[name] {
		return path
	}
	// Test packages run side by side, and one link serves them all.
	lock, err := os.Open(filepath.Join(root, "cmd", name))
	if err != nil {
		t.Fatal(err)
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		t.Fatal(err)
	}
	build := exec.Command("go", "build", "-ldflags=-s -w", "-o", path, "./cmd/"+name)
	build.Dir, build.Env = root, append(os.Environ(), "CGO_ENABLED=0") // as released, also when the tests run under -race
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("build %s: %v\n%s", name, err, output)
	}
	built[name] = true
	return path
}

// Command prepares a command whose only KONTROLLWERK_* settings are those in env and
// the engine's location, so that a developer's own store is never touched.
func Command(t testing.TB, env []string, name string, args ...string) *exec.Cmd {
	t.Helper()
	return At(t, env, Binary(t, name), args...)
}

// At is Command for a program at this path.
func At(t testing.TB, env []string, path string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), path, args...)
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "KONTROLLWERK_") || strings.HasPrefix(variable, "KONTROLLWERK_CHDB_LIB=") {
			cmd.Env = append(cmd.Env, variable)
		}
	}
	cmd.Env = append(cmd.Env, env...)
	return cmd
}

// Outcome is what a finished command left.
type Outcome struct {
	Stdout, Stderr string
	ExitCode       int
}

// Finish runs a prepared command to its end.
func Finish(t testing.TB, cmd *exec.Cmd) Outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	return Outcome{Stdout: stdout.String(), Stderr: stderr.String(), ExitCode: cmd.ProcessState.ExitCode()}
}

// Run runs a command that must succeed, and returns its standard output.
func Run(t testing.TB, name string, args ...string) string {
	t.Helper()
	outcome := Finish(t, Command(t, nil, name, args...))
	if outcome.ExitCode != 0 {
		t.Fatalf("%s %s: exit code %d\n%s", name, strings.Join(args, " "), outcome.ExitCode, outcome.Stderr)
	}
	return outcome.Stdout
}
