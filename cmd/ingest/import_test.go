package main

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/clitest"
)

func TestAKilledImportStoresNothing(t *testing.T) {
	// More than one batch of good rows, and then enough warnings to fill the pipe,
	// which holds the import still between its first insert and its commit.
	var areas strings.Builder
	areas.WriteString("pv,zone,name\n")
	for zone := range 100_001 {
		fmt.Fprintf(&areas, "70,%d,n\n", zone)
	}
	areas.WriteString(strings.Repeat("70,x,n\n", 20_000))
	data, long, short := t.TempDir(), filepath.Join(t.TempDir(), "long.csv"), filepath.Join(t.TempDir(), "short.csv")
	for path, content := range map[string]string{long: areas.String(), short: "pv,zone,name\n70,1,n\n"} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}

	killed := clitest.Command(t, nil, "ingest", "import", "areas", long, "--data", data, "--max-warnings", "20000")
	stderr, err := killed.StderrPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := killed.Start(); err != nil {
		t.Fatal(err)
	}
	warned := false
	for lines := bufio.NewScanner(stderr); !warned && lines.Scan(); {
		warned = strings.Contains(lines.Text(), "long.csv: line 100003: column zone")
	}
	if err := killed.Process.Kill(); err != nil || killed.Wait() == nil || !warned {
		t.Fatalf("the import was not killed halfway: %v", err)
	}

	got := clitest.Run(t, "ingest", "import", "areas", "--data", data, "--replace", short)
	if !strings.Contains(got, "areas: 1 added, 0 changed, 0 removed, 0 unchanged") || !strings.Contains(got, "stored as version 1") {
		t.Errorf("the next import:\n%s", got)
	}
}

func TestWrongUsageOfImport(t *testing.T) {
	for _, args := range []string{"", "colours x", "stops", "stops x --pv VRX", "stops x --decimal dot", "blocklist x --as-of soon", "keys x --trust-set a/b"} {
		cmd := clitest.Command(t, []string{"KONTROLLWERK_DATA=" + t.TempDir()}, "ingest", strings.Fields("import "+args)...)
		if outcome := clitest.Finish(t, cmd); outcome.ExitCode != 2 {
			t.Errorf("import %s: %+v; want exit code 2", args, outcome)
		}
	}
}
