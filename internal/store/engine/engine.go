// Package engine runs the embedded ClickHouse and makes it answer the requests
// that clickhouse-go would send to a server over HTTP.
package engine

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"text/template"
	"time"

	"golang.org/x/sync/semaphore"

	"kontrollwerk/internal/store/chdb"
)

// BackupDisk is the disk that BACKUP and RESTORE may name.
const BackupDisk = "backups"

const allWriters = math.MaxInt32

// ErrClosed means that the engine is stopping and did not start the request.
var ErrClosed = errors.New("the embedded store is closing")

var (
	//go:embed config.xml
	configTemplate string
	//go:embed users.xml
	usersConfig []byte
)

// Options say where the engine keeps its files.
type Options struct {
	Tables  string // the engine's own directory
	Backups string // the directory behind BackupDisk
	Config  string // a directory for generated configuration
	Memory  Memory
}

// Engine is the running embedded ClickHouse. A process can run one at a time.
type Engine struct {
	library   *chdb.Library
	tables    string
	arguments []string
	settings  map[string]string
	hello     []byte
	// writers lets a backup wait for, and hold off, all other writes.
	writers  *semaphore.Weighted
	sessions atomic.Int64
	memory   Memory
	guard    *writeGuard

	// control keeps the engine alive, watches it and cancels the statements of other sessions.
	control     *chdb.Conn
	controlLock sync.Mutex

	aborted context.Context
	abort   context.CancelCauseFunc

	mu      sync.Mutex
	idle    []*session
	closing bool
	busy    sync.WaitGroup
}

// noLog keeps the engine's own log off a terminal. It has a "Fatal" line about a thread's
// status for each streamed insert, also for one that succeeds. Errors come back as results.
const noLog = "--log-level=none"

var running atomic.Bool

// Start starts the engine. The caller makes sure that no other process uses
// the same directories.
func Start(library *chdb.Library, options Options) (_ *Engine, err error) {
	if running.Swap(true) {
		return nil, errors.New("this process already runs the embedded engine on another data directory")
	}
	defer func() { running.Store(err == nil) }()

	config, err := writeConfig(options)
	if err != nil {
		return nil, fmt.Errorf("configure the embedded engine: %w", err)
	}
	if err := undoJournals(options.Tables); err != nil {
		return nil, fmt.Errorf("undo the definitions of a failed write in %s: %w", options.Tables, err)
	}
	e := &Engine{
		library:   library,
		tables:    options.Tables,
		arguments: []string{"--path=" + options.Tables, "--config-file=" + config, noLog},
		writers:   semaphore.NewWeighted(allWriters),
		guard:     newWriteGuard(options.Config),
	}
	e.aborted, e.abort = context.WithCancelCause(context.Background())
	if e.control, err = library.Connect(e.arguments...); err != nil {
		return nil, fmt.Errorf("open %s: %w", options.Tables, err)
	}
	if err := e.prepare(options.Memory); err != nil {
		e.control.Close()
		return nil, err
	}
	e.guard.watcher.Go(e.watchWrites)
	return e, nil
}

func (e *Engine) prepare(memory Memory) (err error) {
	if e.hello, err = helloBlock(e.control); err != nil {
		return err
	}
	if e.memory, err = e.withDefaultLimit(memory); err != nil {
		return err
	}
	e.settings = e.memory.settings()
	e.settings["min_free_disk_space_for_temporary_data"] = strconv.Itoa(ReserveBytes)
	// As on a server: the engine would take a mistyped keyword for a column.
	e.settings["implicit_select"] = "0"
	return e.dropPartsOfFailedWrite()
}

// ask runs a statement of our own, and returns the answer without the last line break.
func (e *Engine) ask(sql string) (string, error) {
	e.controlLock.Lock()
	defer e.controlLock.Unlock()
	answer, err := e.control.Query(chdb.Statement{SQL: sql, Format: "TSVRaw"})
	return strings.TrimSuffix(string(answer), "\n"), err
}

func (e *Engine) askNumber(sql string) (uint64, error) {
	answer, err := e.ask(sql)
	if err != nil {
		return 0, err
	}
	return strconv.ParseUint(answer, 10, 64)
}

func writeConfig(options Options) (string, error) {
	users, config := filepath.Join(options.Config, "users.xml"), filepath.Join(options.Config, "config.xml")
	var text bytes.Buffer
	values := struct {
		Users, Backups, BackupDisk string
		Reserve                    int
	}{users, options.Backups, BackupDisk, ReserveBytes}
	if err := template.Must(template.New("config").Parse(configTemplate)).Execute(&text, values); err != nil {
		return "", err
	}
	return config, errors.Join(writeIfChanged(users, usersConfig), writeIfChanged(config, text.Bytes()))
}

// writeIfChanged writes nothing on most starts, so a full disk does not prevent one.
func writeIfChanged(path string, content []byte) error {
	if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, content) {
		return nil
	}
	return os.WriteFile(path, content, 0o600)
}

// Close refuses new requests, gives running ones the grace period to finish,
// cancels the rest and stops the engine.
func (e *Engine) Close(grace time.Duration) {
	e.mu.Lock()
	e.closing = true
	e.mu.Unlock()

	timer := time.AfterFunc(grace, func() { e.abort(errAborted) })
	e.busy.Wait()
	timer.Stop()
	e.abort(errAborted)
	e.guard.watcher.Wait()
	_ = e.checkWrites() // it leaves word for the next start

	for _, s := range e.idle {
		s.conn.Close()
	}
	e.control.Close()
	running.Store(false)
}

// admit counts a request as running until leave is called. Its context also
// ends when Close runs out of patience.
func (e *Engine) admit(ctx context.Context) (_ context.Context, leave func(), _ error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.closing || e.aborted.Err() != nil {
		return nil, nil, ErrClosed
	}
	e.busy.Add(1)
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(e.aborted, func() { cancel(context.Cause(e.aborted)) })
	return ctx, func() {
		stop()
		cancel(nil)
		e.busy.Done()
	}, nil
}

// errAborted has the code with which a server that shuts down ends a query.
const errAborted = chdb.Exception("Code: 236. DB::Exception: The embedded store was closed. (ABORTED)")
