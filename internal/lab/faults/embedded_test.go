package faults

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"kontrollwerk/internal/store/engine"
	"kontrollwerk/internal/store/storetest"
)

var linger = flag.Duration("linger", 0, "between the last full disk and the restart, the first half of it with the disk still full")

// embedded is the commands on a data directory, which lies on a disk that fills.
type embedded struct {
	*schedule
	disk     *disk
	controls string // the folder of their table
}

// fullDiskLosesNothing leaves the engine no byte in the middle of each kind of write.
func fullDiskLosesNothing(r *rig) {
	sizeMiB := 400
	if r.slice = 3000; *long {
		sizeMiB = 800
	}
	e := &embedded{schedule: &schedule{rig: r, injected: map[string]int{}}, disk: mountDisk(r.t, sizeMiB)}
	defer e.report()
	r.data, r.traffic = filepath.Join(e.disk.dir, "data"), newTraffic(r.t, *seed, 100*r.slice, 3)
	r.run("ingest", "import", "keys", r.traffic.keys)
	e.mergeAfterEachInsert()
	e.startCommands()

	inMerge := fault{"fill the disk in a merge", 6, func(*rig) { e.fillDuring(e.merge, e.halts, time.Second) }}
	e.inject(e.shuffled([]fault{
		{"fill the disk in an insert", 6, func(*rig) { e.fillDuring(e.insert, e.halts, time.Second) }},
		inMerge,
		{"fill the disk in a backup", 4, func(*rig) { e.fillDuringBackup() }},
		{"back up without room", 1, func(*rig) { e.backUpWithoutRoom() }},
		{"kill the engine in an insert", 3, func(*rig) { e.killDuring(e.insert) }},
		{"kill the engine in a merge", 3, func(*rig) { e.killDuring(e.merge) }},
	})...)
	if *linger > 0 { // by then a merge's sources would long be deleted
		inMerge.inject = func(*rig) { e.fillDuring(e.merge, e.halts, *linger/2) }
		e.inject(inMerge)
		time.Sleep(*linger / 2)
	}
	r.awaitCommits()
	e.killCommands()

	e.checkEvents()
	file, restored := filepath.Join(r.t.TempDir(), "backup.tar.gz"), filepath.Join(r.t.TempDir(), "data")
	r.run("ingest", "backup", file)
	r.data = restored
	r.run("ingest", "restore", file)
	e.checkEvents()
}

// mergeAfterEachInsert puts all acknowledged controls at stake in every merge.
func (e *embedded) mergeAfterEachInsert() {
	db := storetest.OpenWith(e.t, storetest.Embedded(e.data))
	defer db.Close()
	must(e.t, db.Exec(e.t.Context(), `ALTER TABLE control_rows MODIFY SETTING min_age_to_force_merge_seconds = 1`))
	must(e.t, db.QueryRow(e.t.Context(), "SELECT data_paths[1] FROM system.tables WHERE name = 'control_rows'").Scan(&e.controls))
}

// startCommands starts those of which one runs the engine at any time.
func (e *embedded) startCommands() {
	e.addConsumer(storetest.HTTP)
	e.feed()
	if e.awaitCommits(); *long {
		e.aggregator = e.start("aggregator", storetest.HTTP, "aggregate", "run", "--interval", "20s")
	}
}

func (e *embedded) commands() []*process {
	return slices.DeleteFunc([]*process{e.consumers[0], e.aggregator}, func(p *process) bool { return p == nil })
}

func (e *embedded) signal(signal syscall.Signal) {
	for _, p := range e.commands() {
		p.signal(signal)
	}
}

func (e *embedded) killCommands() {
	for _, p := range e.commands() {
		if p.ended() {
			e.t.Errorf("%s did not carry on:\n%s", p.name, p.log())
		}
		p.kill()
	}
	e.consumers, e.aggregator = nil, nil
}

func (e *embedded) halts() (count int) {
	for _, p := range e.commands() {
		count += strings.Count(p.read("stderr"), "restarting the embedded engine")
	}
	return count
}

// A write starts some work, and says which folder shows it, and which file ends it.
type write func() (folders, lastFile string)

func (e *embedded) insert() (folders, lastFile string) {
	e.feed()
	return filepath.Join(e.controls, "tmp_insert_*"), "checksums.txt"
}

func (e *embedded) merge() (folders, lastFile string) {
	e.feed()
	return filepath.Join(e.controls, "tmp_merge_*"), "checksums.txt"
}

// pauseDuring suspends the engine in the middle of a write. It reports false if it missed that.
func (e *embedded) pauseDuring(start write) bool {
	begun := time.Now()
	folders, lastFile := start()
	unfinished := func() bool {
		found, _ := filepath.Glob(folders)
		return slices.ContainsFunc(found, func(folder string) bool {
			info, err := os.Stat(folder)
			_, errLast := os.Stat(filepath.Join(folder, lastFile))
			return err == nil && info.ModTime().After(begun) && errLast != nil
		})
	}
	for time.Since(begun) < 10*time.Second {
		if time.Sleep(500 * time.Microsecond); !unfinished() {
			continue
		}
		e.signal(syscall.SIGSTOP)
		if time.Sleep(50 * time.Millisecond); unfinished() {
			return true
		}
		e.signal(syscall.SIGCONT)
	}
	return false
}

// untilHit repeats a fault that came too late for its write.
func (e *embedded) untilHit(hit func() bool) {
	for attempt := 1; ; attempt++ {
		if e.awaitCommits(); hit() {
			return
		} else if attempt == 10 {
			e.t.Fatalf("the fault hit no write in %d attempts:\n%s", attempt, e.consumers[0].log())
		}
	}
}

// fillDuring goes on until the count of failures has risen, which shows that the write was hit.
func (e *embedded) fillDuring(start write, failures func() int, lasting time.Duration) {
	e.untilHit(func() bool {
		before := failures()
		if !e.pauseDuring(start) {
			return false
		}
		e.disk.fill()
		defer e.disk.empty()
		e.signal(syscall.SIGCONT)
		deadline := time.Now().Add(20 * time.Second)
		if e.await("the write to fail", func() bool { return failures() > before || time.Now().After(deadline) }); failures() == before {
			return false
		}
		e.feed()
		if time.Sleep(lasting); e.committed(e.topic, partitions) {
			e.t.Error("offsets were committed while the disk was full")
		}
		return true
	})
}

func (e *embedded) killDuring(start write) {
	e.untilHit(func() bool { return e.pauseDuring(start) })
	e.killCommands()
	e.startCommands()
}

func (e *embedded) fillDuringBackup() {
	var backup *process
	var dir string
	start := func() (folders, lastFile string) {
		if backup != nil { // it was missed
			e.finish(backup)
		}
		dir = e.t.TempDir()
		backup = e.start("backup", storetest.HTTP, "ingest", "backup", filepath.Join(dir, "backup.tar.gz"))
		return filepath.Join(e.data, "staging", "tables"), ".backup"
	}
	failures := func() int {
		if backup != nil && backup.ended() && backup.outcome().ExitCode != 0 {
			return 1
		}
		return 0
	}
	e.fillDuring(start, failures, time.Second)
	e.expectNoBackup(backup, dir, "copy the tables")
}

// backUpWithoutRoom leaves the engine its reserve, and too little for a copy of the tables.
func (e *embedded) backUpWithoutRoom() {
	e.awaitCommits()
	e.stopAggregator()
	e.stopConsumers() // so that no part is removed meanwhile
	e.disk.leave(engine.ReserveBytes)
	dir := e.t.TempDir()
	e.expectNoBackup(e.start("backup", storetest.HTTP, "ingest", "backup", filepath.Join(dir, "backup.tar.gz")), dir, "no room for a backup")
	e.disk.empty()
	e.startCommands()
}

func (e *embedded) expectNoBackup(backup *process, dir, cause string) {
	outcome := e.finish(backup)
	if left, _ := os.ReadDir(dir); outcome.ExitCode != 1 || !strings.Contains(outcome.Stderr, cause) || len(left) > 0 {
		e.t.Errorf("want exit code 1, %q and no file; got %+v and %v", cause, outcome, left)
	}
}
