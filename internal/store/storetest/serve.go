package storetest

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"text/template"

	"github.com/ebitengine/purego"
	"github.com/rs/zerolog"

	"kontrollwerk/internal/store/chdb"
	"kontrollwerk/internal/store/engine"
)

const (
	serveVariable = "KONTROLLWERK_TEST_SERVE"
	serveHandlers = "handlers"
	serveEngine   = "engine"
	configFile    = "server.xml"
)

// A server is the test binary started again, so any test can have one without a TestMain.
// Its arguments are the directory and the two ports. It prints the ports once it listens.
func init() {
	kind := os.Getenv(serveVariable)
	if kind == "" {
		return
	}
	signal.Ignore(syscall.SIGXFSZ) // so that a test can make writes fail with a limit on the size of files
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
	}()
	library, err := chdb.Locate(context.Background(), os.Getenv("KONTROLLWERK_CHDB_LIB"), zerolog.Nop())
	if err == nil && kind == serveEngine {
		err = runEngine(library, os.Args[1], os.Args[2])
	} else if err == nil {
		err = runHandlers(library, os.Args[1], os.Args[2], os.Args[3])
	}
	fmt.Fprintln(os.Stderr, err)
	os.Exit(1)
}

//go:embed server.xml
var configTemplate string

func (s *Server) writeConfig() error {
	var config strings.Builder
	path := filepath.Join(s.Dir, configFile)
	err := template.Must(template.New("").Parse(configTemplate)).Execute(&config, struct {
		Path, Password, DisplayName string
		Users                       []User
	}{path, Password, s.DisplayName, s.users})
	if written, _ := os.ReadFile(path); err != nil || string(written) == config.String() {
		return err // a restart must work on a full disk
	}
	return os.WriteFile(path, []byte(config.String()), 0o600)
}

// The handlers serve for as long as the last statement sleeps.
const listenScript = `CREATE DATABASE IF NOT EXISTS ` + Database + `;
SYSTEM START LISTEN TCP;
SYSTEM START LISTEN HTTP;
SELECT getServerPort('http_port'), getServerPort('tcp_port') INTO OUTFILE '/dev/stdout' APPEND FORMAT TSV;
SELECT sleep(600) FROM system.numbers SETTINGS max_block_size = 1, function_sleep_max_microseconds_per_block = 0 FORMAT Null`

// runHandlers calls the library's clickhouse-local, which has a server's handlers.
func runHandlers(library, dir, httpPort, nativePort string) error {
	handle, err := purego.Dlopen(library, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return err
	}
	var (
		setSignalHandlers func(enabled int32)
		run               func(argc int32, argv **byte) uintptr
		resultError       func(uintptr) string
	)
	purego.RegisterLibFunc(&setSignalHandlers, handle, "chdb_set_signal_handlers_enabled")
	purego.RegisterLibFunc(&run, handle, "chdb_query_cmdline")
	purego.RegisterLibFunc(&resultError, handle, "chdb_result_error")
	var argv []*byte
	var pins runtime.Pinner
	defer pins.Unpin()
	for _, argument := range []string{
		"clickhouse", "--path=" + filepath.Join(dir, "tables"), "--config-file=" + filepath.Join(dir, configFile),
		"--listen_host=127.0.0.1", "--http_port=" + httpPort, "--tcp_port=" + nativePort, "--query=" + listenScript,
	} {
		first := &append([]byte(argument), 0)[0]
		pins.Pin(first)
		argv = append(argv, first)
	}
	setSignalHandlers(0)
	return errors.New("the server ended: " + resultError(run(int32(len(argv)), &argv[0])))
}

func runEngine(path, dir, port string) error {
	library, err := chdb.Find(context.Background(), path, zerolog.Nop())
	if err != nil {
		return err
	}
	e, err := engine.Start(library, engine.Options{Tables: filepath.Join(dir, "tables"), Backups: filepath.Join(dir, "backups"), Config: dir})
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:"+port)
	if err != nil {
		return err
	}
	fmt.Printf("%d\t0\n", listener.Addr().(*net.TCPAddr).Port)
	return http.Serve(listener, e)
}
