// Package manual holds the tests of the README and docs/.
package manual

import (
	"bufio"
	"encoding/csv"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/lab/testenv"
)

var codeBlock = regexp.MustCompile("(?s)```([a-z ]+)\n(.*?)```")

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// reader follows the guide in a folder of its own.
type reader struct {
	*testing.T
	root, dir, broker string
}

// TestGuide runs each line of the guide's sh blocks. A text block holds lines that the command
// before it prints.
func TestGuide(t *testing.T) {
	broker := kafkatest.StartFake(t).Broker
	for _, topic := range []string{"scans", "controls", "issuances"} {
		broker.CreateTopic(t, topic, 1)
	}
	r := reader{t, testenv.Root(t), t.TempDir(), broker.Addresses[0]}
	if err := os.Symlink(filepath.Join(r.root, "examples"), filepath.Join(r.dir, "examples")); err != nil {
		t.Fatal(err)
	}
	var output string
	for _, block := range codeBlock.FindAllStringSubmatch(read(t, filepath.Join(r.root, "docs", "guide.md")), -1) {
		for line := range strings.Lines(block[2]) {
			switch line = strings.TrimRight(line, "\n"); block[1] {
			case "sh":
				output = r.run(line)
			case "sh service":
				r.serve(line)
			case "text":
				if !strings.Contains(spaced(output), spaced(line)) {
					t.Errorf("%q is not in the output:\n%s", line, output)
				}
			case "text diagram":
			default:
				t.Fatalf("a block of %s is not checked", block[1])
			}
		}
	}
}

// spaced has one space between words, since a table's columns grow with rows that the guide leaves out.
func spaced(text string) string { return strings.Join(strings.Fields(text), " ") }

func (r reader) command(line string) *exec.Cmd {
	splitter := csv.NewReader(strings.NewReader(strings.Replace(line, "kafka:9092", r.broker, 1)))
	splitter.Comma = ' '
	words, err := splitter.Read()
	if err != nil {
		r.Fatalf("%s: %v", line, err)
	}
	var cmd *exec.Cmd
	switch words[0] {
	case "make":
		return exec.CommandContext(r.Context(), "make", append(words[1:], "-C", r.root, "PREFIX="+r.dir)...)
	case "cat":
		cmd = exec.CommandContext(r.Context(), "cat", words[1:]...)
	default:
		// The services take any free port. The program is the one that `make install` has put there.
		ports := []string{"KONTROLLWERK_WEB_LISTEN=127.0.0.1:0"}
		cmd = clitest.At(r.T, ports, filepath.Join(r.dir, "bin", words[0]), words[1:]...)
	}
	cmd.Dir = r.dir
	return cmd
}

func (r reader) run(line string) string {
	outcome := clitest.Finish(r.T, r.command(line))
	if outcome.ExitCode != 0 {
		r.Fatalf("%s: exit code %d\n%s%s", line, outcome.ExitCode, outcome.Stdout, outcome.Stderr)
	}
	r.Logf("$ %s\n%s", line, outcome.Stdout)
	return outcome.Stdout
}

// working is what a service says once it is at work.
var working = regexp.MustCompile(`Dashboard: http|"level":"info"`)

// serve starts a service, and stops it as Ctrl-C would.
func (r reader) serve(line string) {
	cmd := r.command(line)
	said, err := cmd.StdoutPipe()
	if cmd.Stderr = cmd.Stdout; err != nil || cmd.Start() != nil {
		r.Fatalf("%s did not start: %v", line, err)
	}
	defer time.AfterFunc(time.Minute, func() { _ = cmd.Process.Kill() }).Stop() // one that says nothing
	var all string
	for lines, stopped := bufio.NewScanner(said), false; lines.Scan(); all += lines.Text() + "\n" {
		if !stopped && working.MatchString(lines.Text()) {
			stopped = cmd.Process.Signal(os.Interrupt) == nil
		}
	}
	if err := cmd.Wait(); err != nil || !working.MatchString(all) {
		r.Errorf("%s: %v\n%s", line, err, all)
	}
	r.Logf("$ %s\n%s", line, all)
}
