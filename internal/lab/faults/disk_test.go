package faults

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/engine"
	"kontrollwerk/internal/store/storetest"
)

var ext4 = flag.Bool("ext4", false, "make the disk that fills an ext4 image, and not a tmpfs")

// disk is a small file system of the test's own, which another program fills.
type disk struct {
	t      *testing.T
	dir    string
	filler *os.File

	stop chan struct{}
	hog  sync.WaitGroup
}

func mountDisk(t *testing.T, sizeMiB int) *disk {
	d, size := &disk{t: t, dir: t.TempDir()}, fmt.Sprint(sizeMiB, "m")
	source := []string{"-t", "tmpfs", "-o", "size=" + size, "tmpfs"}
	if *ext4 {
		image := filepath.Join(t.TempDir(), "image")
		must(t, exec.Command("mkfs.ext4", "-m", "0", "-i", "8192", image, size).Run())
		source = []string{"-o", "loop", image}
	}
	if output, err := exec.Command("mount", append(source, d.dir)...).CombinedOutput(); err != nil {
		t.Skipf("needs the right to mount a file system: %v: %s", err, output)
	}
	t.Cleanup(func() { must(t, exec.Command("umount", d.dir).Run()) })
	d.filler = create(t, filepath.Join(d.dir, "filler"))
	t.Cleanup(func() {
		d.empty()
		d.filler.Close()
	})
	return d
}

func (d *disk) free() int64 {
	bytes, err := engine.FreeBytes(d.dir)
	must(d.t, err)
	return int64(bytes)
}

var zeros = make([]byte, 1<<20)

// leave takes all but so many bytes, without the time that writing them would take.
func (d *disk) leave(bytes int64) {
	size, err := d.filler.Seek(0, io.SeekEnd)
	must(d.t, err)
	must(d.t, exec.Command("fallocate", "-l", fmt.Sprint(size+max(d.free()-bytes, 1)), d.filler.Name()).Run())
	_, err = d.filler.Seek(0, io.SeekEnd)
	must(d.t, err)
}

// fill takes every byte, and until empty is called also each one that the store frees.
func (d *disk) fill() {
	grab := func() {
		for _, size := range []int{len(zeros), 1024} {
			for err := error(nil); !errors.Is(err, syscall.ENOSPC); {
				if _, err = d.filler.Write(zeros[:size]); err != nil && !errors.Is(err, syscall.ENOSPC) {
					d.t.Errorf("fill the disk: %v", err)
					return
				}
			}
		}
	}
	d.leave(4 << 20)
	grab()
	d.stop = make(chan struct{})
	d.hog.Go(func() {
		for {
			select {
			case <-d.stop:
				return
			case <-time.After(20 * time.Millisecond):
				grab()
			}
		}
	})
}

func (d *disk) empty() {
	if d.stop != nil {
		close(d.stop)
		d.hog.Wait()
		d.stop = nil
	}
	_, err := d.filler.Seek(0, io.SeekStart)
	must(d.t, errors.Join(err, d.filler.Truncate(0)))
}

func TestTheStoreOpensAfterDefinitionsMetAFullDisk(t *testing.T) {
	d := mountDisk(t, 300)
	settings := storetest.Embedded(filepath.Join(d.dir, "data"))
	db := storetest.OpenWith(t, settings)
	d.fill()
	for _, sql := range []string{
		"CREATE TABLE staging AS daily_count_rows",
		"ALTER TABLE control_rows ADD COLUMN added UInt8",
		"CREATE OR REPLACE VIEW controls AS SELECT 1",
	} {
		if err := db.Exec(t.Context(), sql); !store.IsOutage(err) {
			t.Errorf("%s: got %v, want an outage", sql, err)
		}
	}
	must(t, db.Close())
	// A full disk must not keep anyone from reading.
	must(t, storetest.OpenWith(t, settings).Exec(t.Context(), "SELECT event_id FROM controls"))
}
