package limits

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"kontrollwerk/internal/lab/clitest"
)

const (
	// cpuLimit is what a refusal may cost beyond opening the store, which a slow machine could use up alone.
	cpuLimit = time.Second
	// residentLimitMiB includes the engine.
	residentLimitMiB = 640
	// dataCapMiB is enforced by the kernel. It counts what is reserved too, such as the stacks
	// of the engine's threads.
	dataCapMiB = 4096
)

// refusal is an input, the command that gets its path, and a part of what that must say.
type refusal struct {
	name    string
	command []string
	file    string
	content content
	want    string
}

// cost is what a finished process used.
type cost struct {
	cpu         time.Duration
	residentMiB int64
}

func costOf(state *os.ProcessState) cost {
	resident := state.SysUsage().(*syscall.Rusage).Maxrss >> 10
	if runtime.GOOS == "darwin" { // which counts bytes
		resident >>= 10
	}
	return cost{state.UserTime() + state.SystemTime(), resident}
}

func (c cost) check(t *testing.T, start cost) {
	t.Helper()
	t.Logf("%.2f s of CPU, %d MiB", c.cpu.Seconds(), c.residentMiB)
	if c.cpu-start.cpu > cpuLimit || c.residentMiB > residentLimitMiB {
		t.Errorf("want at most %s more than the start's %s, and %d MiB", cpuLimit, start.cpu, residentLimitMiB)
	}
}

func capped(t *testing.T, data string, command ...string) *exec.Cmd {
	cmd := clitest.Command(t, []string{"KONTROLLWERK_DATA=" + data}, command[0], command[1:]...)
	cmd.Path = "/bin/sh"
	cmd.Args = append([]string{"sh", "-c", fmt.Sprintf(`ulimit -d %d && exec "$@"`, dataCapMiB<<10), "sh"}, cmd.Args...)
	return cmd
}

// newStore returns a migrated data directory, and the cost of a command that only opens it.
func newStore(t *testing.T) (data string, start cost) {
	data = t.TempDir()
	clitest.Run(t, "ingest", "file", "--data", data, text("").write(t, "empty.jsonl"))
	cmd := capped(t, data, "aggregate", "sql", "SELECT 1")
	if outcome := clitest.Finish(t, cmd); outcome.ExitCode != 0 {
		t.Fatalf("%+v", outcome)
	}
	start = costOf(cmd.ProcessState)
	t.Logf("opening the store: %.2f s of CPU, %d MiB", start.cpu.Seconds(), start.residentMiB)
	return data, start
}

func TestInputPastALimitIsRefusedCheaply(t *testing.T) {
	data, start := newStore(t)
	for _, r := range refusals() {
		t.Run(r.name, func(t *testing.T) {
			path := r.content.write(t, r.file)
			cmd := capped(t, data, append(r.command, path)...)
			if last := len(cmd.Args) - 1; cmd.Args[last-1] == "-" {
				input, err := os.Open(path)
				if err != nil {
					t.Fatal(err)
				}
				defer input.Close()
				cmd.Args, cmd.Stdin = cmd.Args[:last], input
			}
			outcome := clitest.Finish(t, cmd)
			output := outcome.Stdout + outcome.Stderr
			if !strings.Contains(output, r.want) || strings.Contains(output, "goroutine ") || outcome.ExitCode < 0 {
				t.Errorf("want %q for %s; got exit code %d and\n%.1500s", r.want, filepath.Base(path), outcome.ExitCode, output)
			}
			costOf(cmd.ProcessState).check(t, start)
		})
	}
}
