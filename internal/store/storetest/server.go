package storetest

import (
	"bufio"
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
)

// Protocol is a way to reach a server, named by the scheme of its DSN.
type Protocol string

// The protocols.
const (
	HTTP   Protocol = "http"
	Native Protocol = "clickhouse"
)

const (
	// Database exists on every server from its start.
	Database = "kontrollwerk"
	// Password is that of every User. The user "default" has none, and may do anything.
	Password = "hunter2"
	// Documented is the user who has store.Grants, on every database whose name starts like Database.
	Documented = "documented"
)

// User is an account on a server.
type User struct {
	Name string
	// ReadOnly is ClickHouse's setting readonly.
	ReadOnly int
	// Grants are statements without the leading GRANT.
	Grants []string
}

// Server is ClickHouse's own TCP and HTTP handlers on loopback, in a process of their own.
// Passwords, profiles and grants are enforced. It cannot replicate.
type Server struct {
	// Address and NativeAddress are the host and port of each protocol, the same after a restart.
	Address, NativeAddress string
	// Dir holds its files.
	Dir string
	// DisplayName is how it introduces itself: the host's name and a part of its own.
	DisplayName string

	users    []User
	embedded bool
	command  *exec.Cmd
}

// StartServer runs a server until the test ends. It has these users besides "default" and Documented.
func StartServer(t testing.TB, users ...User) *Server {
	t.Helper()
	return start(t, &Server{users: append(users, User{Name: Documented, Grants: store.Grants(Database+"*", store.Plain)})})
}

// StartEngine runs the embedded engine, with its own configuration and guards, in a process that a
// test can kill. It speaks only HTTP and checks no password.
func StartEngine(t testing.TB) *Server {
	t.Helper()
	return start(t, &Server{embedded: true})
}

func start(t testing.TB, s *Server) *Server {
	t.Helper()
	s.Address, s.NativeAddress, s.Dir = "127.0.0.1:0", "127.0.0.1:0", t.TempDir()
	host, _ := os.Hostname()
	s.DisplayName = host + "-" + rand.Text()[:6]
	t.Cleanup(s.Kill)
	if err := s.Start(); err != nil {
		t.Fatal(err)
	}
	return s
}

// Settings reach Database over HTTP as the user "default".
func (s *Server) Settings() store.Settings {
	return store.Settings{DSN: "http://" + s.Address + "/" + Database}
}

// As reaches Database as a User.
func (s *Server) As(user string, protocol Protocol) store.Settings {
	address := s.Address
	if protocol == Native {
		address = s.NativeAddress
	}
	return store.Settings{DSN: fmt.Sprintf("%s://%s:%s@%s/%s", protocol, user, Password, address, Database)}
}

// CreateDatabase must come before a native connection to another database than Database: unlike a
// server's, this process aborts when such a connection names a missing one.
func (s *Server) CreateDatabase(t testing.TB, name string) {
	t.Helper()
	admin, err := store.Connect(s.Settings(), zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	defer admin.Close()
	if err := admin.Exec(context.Background(), "CREATE DATABASE `"+name+"`"); err != nil {
		t.Fatal(err)
	}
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
	if err := s.writeConfig(); err != nil {
		return err
	}
	_, httpPort, _ := net.SplitHostPort(s.Address)
	_, nativePort, _ := net.SplitHostPort(s.NativeAddress)
	command := exec.Command(self, s.Dir, httpPort, nativePort)
	command.Env = append(os.Environ(), serveVariable+"="+serveHandlers)
	if s.embedded {
		command.Env = append(command.Env, serveVariable+"="+serveEngine)
	}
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
	ports, err := bufio.NewReader(output).ReadString('\n')
	if err != nil {
		s.Kill()
		return fmt.Errorf("the server did not start: %w", err)
	}
	httpPort, nativePort, _ = strings.Cut(strings.TrimSpace(ports), "\t")
	s.Address, s.NativeAddress = "127.0.0.1:"+httpPort, "127.0.0.1:"+nativePort
	return nil
}
