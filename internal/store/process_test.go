package store_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	chproto "github.com/ClickHouse/ch-go/proto"
	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/schemas"
)

const ownerVariable = "KONTROLLWERK_TEST_OWNER_DIR"

func TestMain(m *testing.M) {
	if dir := os.Getenv(ownerVariable); dir == "" {
		m.Run()
	} else if err := own(dir); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// own runs the engine and holds the lock "job" until standard input ends.
func own(dir string) error {
	ctx := context.Background()
	db, err := store.Connect(storetest.Embedded(dir), zerolog.Nop())
	if err != nil {
		return err
	}
	defer db.Close()
	if err := db.Migrate(ctx, []schemas.Migration{numbersTable}); err != nil {
		return err
	}
	_, release, err := db.Lock(ctx, "job")
	if err != nil {
		return err
	}
	defer release()
	fmt.Println("ready")
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

type ownerProcess struct {
	*exec.Cmd
	input io.Closer
}

// startOwner returns a process that owns a new directory, and a store on it.
func startOwner(t *testing.T) (ownerProcess, *store.Store) {
	// Too long for a socket address, and awkward in XML.
	dir := filepath.Join(t.TempDir(), strings.Repeat("Köln & <Bonn> ", 10))
	command := exec.Command(os.Args[0])
	command.Env = append(os.Environ(), ownerVariable+"="+dir)
	command.Stderr = os.Stderr
	input, err := command.StdinPipe()
	must(t, err)
	output, err := command.StdoutPipe()
	must(t, err)
	must(t, command.Start())
	t.Cleanup(func() {
		_ = command.Process.Kill()
		_ = command.Wait()
	})
	_, err = bufio.NewReader(output).ReadString('\n')
	must(t, err)
	return ownerProcess{command, input}, connect(t, storetest.Embedded(dir))
}

func insertNumber(ctx context.Context, db *store.Store, n uint64) error {
	return db.InsertColumns(ctx, "numbers", chproto.Input{{Name: "n", Data: &chproto.ColUInt64{n}}})
}

func TestOwnerThatExitsFinishesRunningWritesAndHandsOver(t *testing.T) {
	owner, db := startOwner(t)
	ctx := t.Context()
	const slow = "INSERT INTO numbers SELECT 1000000 + sleep(1)"
	done := make(chan error)
	go func() { done <- db.Exec(ctx, slow) }()
	awaitRunning(t, db, slow, 1)

	exited := make(chan error, 1)
	go func() {
		owner.input.Close()
		exited <- owner.Wait()
	}()
	// No write across the handover may fail, get lost or happen twice.
	var count uint64
	for ; len(exited) == 0 || count < 5; count++ {
		must(t, insertNumber(ctx, db, count))
	}
	must(t, <-done)
	must(t, <-exited)
	got := scalar[string](t, ctx, db, "SELECT concat(count(), ' ', uniqExact(n)) FROM numbers")
	if want := fmt.Sprint(count+1, count+1); got != want {
		t.Errorf("rows and distinct rows are %s, want %s", got, want)
	}
}

func TestKilledOwnerIsReplaced(t *testing.T) {
	owner, db := startOwner(t)
	ctx := t.Context()
	must(t, insertNumber(ctx, db, 7))
	_, _, err := db.Claim(ctx, "month", "closed")
	must(t, err)
	if info, err := os.Stat(db.DataDir()); err != nil || info.Mode().Perm() != 0o700 {
		t.Errorf("the data directory is %v, %v", info.Mode(), err)
	}

	const read, write = "SELECT rows + sleep(2) FROM total", "INSERT INTO numbers SELECT sleep(3) + sleep(2.9)"
	var rows uint64
	readDone, writeDone, locked := make(chan error), make(chan error), make(chan error, 1)
	go func() { writeDone <- db.Exec(ctx, write) }()
	go func() { readDone <- db.QueryRow(ctx, read).Scan(&rows) }()
	go func() {
		_, release, err := db.Lock(ctx, "job")
		if locked <- err; err == nil {
			release()
		}
	}()
	awaitRunning(t, db, write, 1)
	awaitRunning(t, db, read, 1)
	if len(locked) > 0 {
		t.Error("two processes hold the lock")
	}
	must(t, owner.Process.Kill())

	if err := <-writeDone; !store.IsOutage(err) {
		t.Errorf("a write of unknown outcome gave %v", err)
	}
	if err := <-readDone; err != nil || rows != 1 {
		t.Errorf("the read gave %d, %v", rows, err)
	}
	must(t, <-locked)
	if winner, won, err := db.Claim(ctx, "month", "again"); winner != "closed" || won || err != nil {
		t.Errorf("the claim gave %q, %v, %v", winner, won, err)
	}
}

func TestResultCutByAKillIsAnError(t *testing.T) {
	owner, db := startOwner(t)
	rows, err := db.Query(t.Context(), "SELECT number FROM system.numbers")
	must(t, err)
	defer rows.Close()
	must(t, owner.Process.Kill())
	for rows.Next() {
	}
	if !store.IsOutage(rows.Err()) {
		t.Errorf("got %v", rows.Err())
	}
}

func TestDataDirectoryCanBeMoved(t *testing.T) {
	from, to := filepath.Join(t.TempDir(), "data"), filepath.Join(t.TempDir(), "data")
	db := bare(t, storetest.Embedded(from))
	must(t, insertNumber(t.Context(), db, 1))
	must(t, db.Close())
	must(t, os.Rename(from, to))
	if got := scalar[uint64](t, t.Context(), bare(t, storetest.Embedded(to)), "SELECT rows FROM total"); got != 1 {
		t.Errorf("%d rows are left", got)
	}
}
