package faults

import (
	"crypto/rand"
	"fmt"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

const roomyDisk = "8g"

// engine is the engine in its own process.
type engine struct {
	*storetest.Server
	// onTmpfs says that its disk can really be filled, which takes the right to mount.
	onTmpfs bool
}

func startEngine(t *testing.T) engine {
	e := engine{Server: storetest.StartEngine(t)}
	e.Kill()
	if e.onTmpfs = exec.Command("mount", "-t", "tmpfs", "-o", "size="+roomyDisk, "tmpfs", e.Dir).Run() == nil; e.onTmpfs {
		t.Cleanup(func() {
			e.Kill()
			must(t, exec.Command("umount", e.Dir).Run())
		})
	}
	must(t, e.Start())
	return e
}

func (e engine) resizeDisk(size string) error {
	if output, err := exec.Command("mount", "-o", "remount,size="+size, e.Dir).CombinedOutput(); err != nil {
		return fmt.Errorf("resize the disk to %s: %w: %s", size, err, output)
	}
	return nil
}

// shrinkDisk leaves so many bytes free. A size below what is in use is refused, so it measures
// again if a merge has written in between.
func (e engine) shrinkDisk(free uint64) (err error) {
	for range 50 {
		var disk syscall.Statfs_t
		if err := syscall.Statfs(e.Dir, &disk); err != nil {
			return err
		}
		if err = e.resizeDisk(fmt.Sprint((disk.Blocks-disk.Bfree)*uint64(disk.Bsize) + free)); err == nil {
			return nil
		}
		time.Sleep(20 * time.Millisecond)
	}
	return err
}

func (r *rig) fillDisk() {
	enough := r.proxy.noSpace.Load() + 3
	refused := func() bool { return r.proxy.noSpace.Load() >= enough }
	// The engine frees space when it removes merged parts, and may then store the whole slice.
	for attempt := 0; !refused(); attempt++ {
		if attempt == 5 {
			r.t.Fatal("the engine keeps writing to a full disk")
		}
		r.setDiskFull(true)
		r.feed()
		r.await("writes to fail for lack of space", func() bool { return refused() || r.committed(r.topic, partitions) })
	}
	r.setDiskFull(false)
}

func (r *rig) setDiskFull(full bool) {
	switch {
	case !r.engine.onTmpfs:
		r.proxy.fakeFullDisk.Store(full)
	case full:
		// Within the engine's reserve. Taking that too can damage a merge under way: see docs/reference/storage.md.
		must(r.t, r.engine.shrinkDisk(128<<20))
	default:
		must(r.t, r.engine.resizeDisk(roomyDisk))
	}
}

func TestTheStoreOpensAfterDefinitionsMetAFullDisk(t *testing.T) {
	e := startEngine(t)
	if !e.onTmpfs {
		t.Skip("needs the right to mount a tmpfs")
	}
	db := storetest.OpenWith(t, e.Settings())
	must(t, e.shrinkDisk(0))
	for _, sql := range []string{
		"CREATE TABLE staging AS daily_count_rows",
		"ALTER TABLE control_rows ADD COLUMN added UInt8",
		"CREATE OR REPLACE VIEW controls AS SELECT 1",
	} {
		if err := db.Exec(t.Context(), sql); !store.IsOutage(err) {
			t.Errorf("%s: got %v, want an outage", sql, err)
		}
	}
	must(t, e.resizeDisk(roomyDisk))
	e.Kill()
	must(t, e.Start())
	must(t, storetest.OpenWith(t, e.Settings()).Exec(t.Context(), "SELECT event_id FROM controls"))
}

func TestAnInsertWhoseWriteFailedIsNotAcknowledged(t *testing.T) {
	prlimit, server := testenv.Program(t, "prlimit"), storetest.StartEngine(t)
	db := storetest.OpenWith(t, server.Settings())
	insert := func() error {
		return db.Insert(t.Context(), "return_rows", []string{"ticket"}, func(batch driver.Batch) (err error) {
			for i := 0; i < 10_000 && err == nil; i++ {
				err = batch.Append(rand.Text())
			}
			return err
		})
	}
	must(t, insert())
	must(t, exec.Command(prlimit, "--fsize=65536", "--pid", fmt.Sprint(server.Process().Pid)).Run())
	if err := insert(); err == nil || store.IsOutage(err) || !strings.Contains(err.Error(), "damaged part") {
		t.Errorf("got %v, want an error that is not retried", err)
	}

	// A restart sets the damaged part aside.
	server.Kill()
	must(t, server.Start())
	var stored uint64
	must(t, storetest.OpenWith(t, server.Settings()).QueryRow(t.Context(), "SELECT uniqExact(ticket) FROM return_rows").Scan(&stored))
	if stored != 10_000 {
		t.Errorf("%d rows, want the 10000 that were acknowledged", stored)
	}
}
