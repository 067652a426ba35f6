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
	// Settings apply to every statement that does not set them itself.
	Settings map[string]string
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
	// failedWrites is the engine's count of them when it was last asked.
	failedWrites atomic.Uint64

	// control keeps the engine alive and cancels the statements of other sessions.
	control     *chdb.Conn
	controlLock sync.Mutex

	aborted context.Context
	abort   context.CancelFunc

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
	e := &Engine{
		library:   library,
		tables:    options.Tables,
		arguments: []string{"--path=" + options.Tables, "--config-file=" + config, noLog},
		settings:  options.Settings,
		writers:   semaphore.NewWeighted(allWriters),
	}
	if e.control, err = library.Connect(e.arguments...); err != nil {
		return nil, fmt.Errorf("open %s: %w", options.Tables, err)
	}
	if e.hello, err = helloBlock(e.control); err != nil {
		e.control.Close()
		return nil, err
	}
	e.aborted, e.abort = context.WithCancel(context.Background())
	return e, nil
}

func writeConfig(options Options) (string, error) {
	users, config := filepath.Join(options.Config, "users.xml"), filepath.Join(options.Config, "config.xml")
	var text bytes.Buffer
	values := struct{ Users, Backups, BackupDisk string }{users, options.Backups, BackupDisk}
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

	timer := time.AfterFunc(grace, e.abort)
	e.busy.Wait()
	timer.Stop()
	e.abort()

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
	if e.closing {
		return nil, nil, ErrClosed
	}
	e.busy.Add(1)
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(e.aborted, func() { cancel(errAborted) })
	return ctx, func() {
		stop()
		cancel(nil)
		e.busy.Done()
	}, nil
}

// errAborted has the code with which a server that shuts down ends a query.
const errAborted = chdb.Exception("Code: 236. DB::Exception: The embedded store was closed. (ABORTED)")
