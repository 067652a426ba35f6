package faults

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"kontrollwerk/internal/lab/clitest"
)

// process is a running command.
type process struct {
	name   string
	cmd    *exec.Cmd
	dir    string
	exited chan struct{}
}

func startProcess(t *testing.T, name string, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{name: name, cmd: cmd, dir: t.TempDir(), exited: make(chan struct{})}
	stdout, stderr := create(t, filepath.Join(p.dir, "stdout")), create(t, filepath.Join(p.dir, "stderr"))
	defer stdout.Close()
	defer stderr.Close()
	cmd.Stdout, cmd.Stderr = stdout, stderr
	must(t, cmd.Start())
	go func() {
		_ = cmd.Wait() // its state tells how it ended
		close(p.exited)
	}()
	t.Cleanup(p.kill)
	return p
}

// keepBinary builds a command and copies it, so that another build cannot swap it during a long run.
func keepBinary(t *testing.T, name string) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, exec.Command("cp", clitest.Binary(t, name), path).Run())
	return path
}

func (p *process) signal(signal syscall.Signal) { _ = p.cmd.Process.Signal(signal) } // it may have ended

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.exited
}

func (p *process) ended() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

func (p *process) outcome() clitest.Outcome {
	<-p.exited
	return clitest.Outcome{Stdout: p.read("stdout"), Stderr: p.log(), ExitCode: p.cmd.ProcessState.ExitCode()}
}

// log is the end of its standard error.
func (p *process) log() string {
	text := p.read("stderr")
	return text[max(0, len(text)-3000):]
}

func (p *process) read(name string) string {
	text, _ := os.ReadFile(filepath.Join(p.dir, name))
	return string(text)
}

// figure reads a number from one of Linux's files about the process.
func (p *process) figure(t *testing.T, file, name string) int {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("/proc", strconv.Itoa(p.cmd.Process.Pid), file))
	must(t, err)
	_, rest, _ := strings.Cut(string(text), name+":")
	number, err := strconv.Atoi(strings.Fields(rest)[0])
	must(t, err)
	return number
}

func create(t *testing.T, path string) *os.File {
	t.Helper()
	file, err := os.Create(path)
	must(t, err)
	return file
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
