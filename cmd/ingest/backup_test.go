package main

import (
	"path/filepath"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/store/storetest"
)

func TestBackupOfAStoreThatAnotherProcessRuns(t *testing.T) {
	dir := t.TempDir()
	source, file, target := filepath.Join(dir, "source"), filepath.Join(dir, "backup.tar.gz"), filepath.Join(dir, "target")
	migrations := clitest.Run(t, "ingest", "migrate", "--data", source)
	if !strings.HasPrefix(migrations, "0001_") {
		t.Errorf("migrate printed %q", migrations)
	}
	db := storetest.OpenWith(t, storetest.Embedded(source))
	if err := db.Exec(t.Context(), "CREATE TABLE marks ENGINE = MergeTree ORDER BY mark AS SELECT 'kept' AS mark"); err != nil {
		t.Fatal(err)
	}

	clitest.Run(t, "ingest", "backup", "--data", source, file)
	clitest.Run(t, "ingest", "restore", "--data", target, file)
	if got := clitest.Run(t, "aggregate", "sql", "--data", target, "SELECT mark FROM marks"); got != "kept\n" {
		t.Errorf("the restored table holds %q", got)
	}
	if got := clitest.Run(t, "ingest", "migrate", "--data", target); got != migrations {
		t.Errorf("the restored store has the migrations %q, want %q", got, migrations)
	}
}
