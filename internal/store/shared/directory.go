// Package shared lets any number of processes use one data directory. The first
// to lock it runs the engine and serves the others through a unix socket; when
// that owner goes, the next process with a request takes its place.
package shared

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store/chdb"
	"kontrollwerk/internal/store/engine"
	"kontrollwerk/internal/store/filelock"
)

// The folders that the store keeps in a data directory.
const (
	TablesFolder  = "clickhouse"
	RunFolder     = "run" // locks, the socket and generated configuration
	StagingFolder = "staging"
)

const (
	// closeGrace is how long a closing owner waits for running requests.
	closeGrace = 5 * time.Minute
	// failureGrace lets the requests that a failed write has ended take their answers.
	failureGrace = 2 * time.Second
)

// Options describe a data directory and the engine to run on it.
type Options struct {
	Dir     string
	Library string        // path of libchdb; fetched if empty
	Memory  engine.Memory // for all statements while this process is the owner
	Log     zerolog.Logger
}

// Directory is a process's access to a data directory.
type Directory struct {
	options Options
	socket  *http.Transport
	users   int // guarded by opened

	mu     sync.Mutex
	owner  *owner // nil while another process, or none, runs the engine
	closed bool
}

// opened holds this process's directories: a second Open shares the first.
var opened = struct {
	sync.Mutex
	byPath map[string]*Directory
}{byPath: map[string]*Directory{}}

// Open creates the directory if need be. The first request decides who runs the
// engine. Each Open needs one Close.
func Open(options Options) (*Directory, error) {
	dir, err := prepare(options.Dir)
	if err != nil {
		return nil, fmt.Errorf("data directory %s: %w", options.Dir, err)
	}
	options.Dir = dir
	opened.Lock()
	defer opened.Unlock()
	d := opened.byPath[dir]
	if d == nil {
		d = &Directory{options: options}
		d.socket = socketTransport(d.socketPath())
		opened.byPath[dir] = d
	}
	d.users++
	return d, nil
}

func prepare(dir string) (string, error) {
	// Private each in itself, since the user may have made dir with a wider mode.
	for _, folder := range []string{TablesFolder, RunFolder, StagingFolder} {
		if err := os.MkdirAll(filepath.Join(dir, folder), 0o700); err != nil {
			return "", err
		}
	}
	dir, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(dir)
}

// Path is the absolute path of the directory.
func (d *Directory) Path() string { return d.options.Dir }

func (d *Directory) socketPath() string { return filepath.Join(d.Path(), RunFolder, "engine.sock") }

// Close gives the directory up. An owner first lets running requests finish.
func (d *Directory) Close() {
	opened.Lock()
	defer opened.Unlock()
	if d.users--; d.users > 0 {
		return
	}
	delete(opened.byPath, d.Path())
	d.mu.Lock()
	defer d.mu.Unlock()
	d.closed = true
	if d.owner != nil {
		d.owner.close(d.options.Log)
		d.owner = nil
	}
}

// resignAfterFailedWrite closes an engine that has halted. The next request starts it again,
// which puts a merge's sources back in place of a damaged result. d.mu must be held.
func (d *Directory) resignAfterFailedWrite() {
	if d.owner != nil && d.owner.engine.Halted().Err() != nil {
		d.options.Log.Warn().Err(context.Cause(d.owner.engine.Halted())).Msg("restarting the embedded engine")
		d.owner.close(d.options.Log)
		d.owner = nil
	}
}

// ownEngine returns this process's engine, starting it if no process runs one.
// It returns nil if another process does.
func (d *Directory) ownEngine(ctx context.Context) (*engine.Engine, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		return nil, errors.New("the store is closed")
	}
	if d.resignAfterFailedWrite(); d.owner != nil {
		return d.owner.engine, nil
	}
	lock, err := filelock.Try(filepath.Join(d.Path(), RunFolder, "owner.lock"))
	if errors.Is(err, filelock.ErrHeld) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if d.owner, err = d.becomeOwner(ctx, lock); err != nil {
		lock.Release()
		return nil, err
	}
	context.AfterFunc(d.owner.engine.Halted(), func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.resignAfterFailedWrite()
	})
	return d.owner.engine, nil
}

type owner struct {
	lock   *filelock.Lock
	engine *engine.Engine
	server *http.Server
	socket string
}

func (d *Directory) becomeOwner(ctx context.Context, lock *filelock.Lock) (*owner, error) {
	library, err := chdb.Find(ctx, d.options.Library, d.options.Log)
	if err != nil {
		return nil, err
	}
	e, err := engine.Start(library, engine.Options{
		Tables:  filepath.Join(d.Path(), TablesFolder),
		Backups: filepath.Join(d.Path(), StagingFolder),
		Config:  filepath.Join(d.Path(), RunFolder),
		Memory:  d.options.Memory,
	})
	if err != nil {
		return nil, err
	}
	o := &owner{lock: lock, engine: e, server: &http.Server{Handler: e, MaxHeaderBytes: maxHeaderBytes}, socket: d.socketPath()}
	listener, err := listen(o.socket)
	if err != nil {
		// Some file systems hold no sockets. One process can work without.
		d.options.Log.Warn().Err(err).Msg("other commands on this data directory will have to wait until this one ends")
		return o, nil
	}
	go o.server.Serve(listener) //nolint:errcheck // it returns when the owner closes
	return o, nil
}

func (o *owner) close(log zerolog.Logger) {
	notice := time.AfterFunc(2*time.Second, func() {
		log.Info().Msg("waiting for the running queries of other commands on this data directory")
	})
	defer notice.Stop()
	_ = os.Remove(o.socket)
	ctx, cancel := context.WithTimeout(context.Background(), closeGrace)
	defer cancel()
	defer context.AfterFunc(o.engine.Halted(), func() { time.AfterFunc(failureGrace, cancel) })()
	if err := o.server.Shutdown(ctx); err != nil {
		o.server.Close()
	}
	deadline, _ := ctx.Deadline()
	o.engine.Close(time.Until(deadline))
	o.lock.Release()
}
