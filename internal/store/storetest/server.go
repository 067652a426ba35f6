package storetest

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/chdb"
	"kontrollwerk/internal/store/engine"
)

const (
	serveDirVariable     = "KONTROLLWERK_TEST_SERVE_DIR"
	serveAddressVariable = "KONTROLLWERK_TEST_SERVE_ADDRESS"
)

// A server is the test binary started again, so any test can have one without a TestMain.
func init() {
	if dir := os.Getenv(serveDirVariable); dir != "" {
		fmt.Fprintln(os.Stderr, serve(dir, os.Getenv(serveAddressVariable)))
		os.Exit(1)
	}
}

// Server stands in for a ClickHouse server: the engine in a process of its own,
// speaking HTTP on loopback. It checks no password.
type Server struct {
	// Address is its host and port, the same after a restart.
	Address string
	// Dir holds its files.
	Dir string

	command *exec.Cmd
}

// StartServer runs a server until the test ends.
func StartServer(t testing.TB) *Server {
	t.Helper()
	s := &Server{Address: "127.0.0.1:0", Dir: t.TempDir()}
	t.Cleanup(s.Kill)
	if err := s.Start(); err != nil {
		t.Fatal(err)
	}
	return s
}

// Settings reach the server through a DSN.
func (s *Server) Settings() store.Settings {
	return store.Settings{DSN: "http://" + s.Address + "/kontrollwerk"}
}

// Process is the running server's process, or nil.
func (s *Server) Process() *os.Process {
	if s.command == nil {
		return nil
	}
	return s.command.Process
}

// Kill ends the server with SIGKILL. Its files stay.
func (s *Server) Kill() {
	if s.command != nil {
		_ = s.command.Process.Kill()
		_ = s.command.Wait()
		s.command = nil
	}
}

// Start runs a killed server again, and returns once it answers.
func (s *Server) Start() error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	command := exec.Command(self)
	command.Env = append(os.Environ(), serveDirVariable+"="+s.Dir, serveAddressVariable+"="+s.Address)
	command.Stderr = os.Stderr
	if _, err := command.StdinPipe(); err != nil { // the server ends when this closes
		return err
	}
	output, err := command.StdoutPipe()
	if err != nil {
		return err
	}
	if err := command.Start(); err != nil {
		return err
	}
	s.command = command
	address, err := bufio.NewReader(output).ReadString('\n')
	if err != nil {
		s.Kill()
		return fmt.Errorf("the stand-in server did not start: %w", err)
	}
	s.Address = strings.TrimSpace(address)
	return nil
}

func serve(dir, address string) error {
	signal.Ignore(syscall.SIGXFSZ) // so that a test can make writes fail with a limit on the size of files
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(0)
	}()
	library, err := chdb.Find(context.Background(), os.Getenv("KONTROLLWERK_CHDB_LIB"), zerolog.Nop())
	if err != nil {
		return err
	}
	e, err := engine.Start(library, engine.Options{Tables: filepath.Join(dir, "tables"), Backups: filepath.Join(dir, "backups"), Config: dir})
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	fmt.Println(listener.Addr())
	return http.Serve(listener, e)
}
