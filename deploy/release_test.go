package deploy

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/testenv"
)

var release = flag.Bool("release", false, "build and run a release, which takes a minute of CPU")

// in runs a program in a folder, without the developer's settings.
func in(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = dir
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "KONTROLLWERK_") || strings.HasPrefix(variable, "KONTROLLWERK_CHDB_LIB=") {
			cmd.Env = append(cmd.Env, variable)
		}
	}
	return succeed(t, cmd)
}

// It tests the last commit, and not the working tree.
func TestAReleaseRunsWithoutItsCheckout(t *testing.T) {
	if !*release {
		t.Skip("only with -release")
	}
	git, makeProgram := testenv.Program(t, "git"), testenv.Program(t, "make")
	if _, err := os.Stat("../.git"); err != nil {
		testenv.Missing(t, "a git checkout")
	}
	work, platform := t.TempDir(), runtime.GOOS+"-"+runtime.GOARCH
	clone, installed := filepath.Join(work, "clone"), filepath.Join(work, "my programs")
	in(t, work, git, "clone", "--quiet", "--depth=1", "file://"+testenv.Root(t), clone)
	// Without -trimpath the libraries need not be compiled again.
	in(t, clone, makeProgram, "install", "dist", "VERSION=1.2.3", "PREFIX="+installed, "DIST="+work, "PLATFORMS="+platform, "DIST_FLAGS=")
	check(t, os.RemoveAll(clone))
	unpacked := filepath.Join(work, "kontrollwerk-1.2.3-"+platform)
	in(t, work, "tar", "-xzf", unpacked+".tar.gz")

	for _, prefix := range []string{installed, unpacked} {
		dir := t.TempDir()
		expect := func(want, command string, args ...string) {
			t.Helper()
			if got := in(t, dir, filepath.Join(prefix, "bin", command), args...); !strings.Contains(got, want) {
				t.Errorf("%s %v printed no %q:\n%s", command, args, want, got)
			}
		}
		expect("1.2.3", "ingest", "--version")
		expect("erase", "ingest", "__complete", "er")
		expect("", "simulate", "month", "--out", "month", "--controls", "2000")
		expect("", "ingest", "import", "keys", "month/master/keys")
		expect("", "ingest", "import", "postcodes", "month/master/postcodes")
		expect("rejected   0", "ingest", "file", "month/events.jsonl")
		expect("1", "aggregate", "sql", "SELECT countIf(signature = 'valid') > 500 FROM controls")
		expect(`"shares"`, "aggregate", "settle", "--month", "2026-11", "--scheme", "month/scheme.yaml", "--format", "json")
		_, err := os.Stat(filepath.Join(prefix, "share", "zsh", "site-functions", "_aggregate"))
		check(t, err)
	}
}
