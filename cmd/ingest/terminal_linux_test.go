package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"kontrollwerk/internal/lab/clitest"
)

// openTerminal gives the two ends of a pseudo-terminal.
func openTerminal(t *testing.T) (screen, device *os.File) {
	var number int
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err == nil {
		t.Cleanup(func() { screen.Close() })
		err = unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0)
	}
	if err == nil {
		number, err = unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	}
	if err == nil {
		device, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	}
	if err != nil {
		t.Fatal(err)
	}
	return screen, device
}

// visibleLines leaves out what a carriage return lets later text cover.
func visibleLines(output string) (lines []string) {
	for line := range strings.SplitSeq(output, "\r\n") {
		var cells []rune
		for text := range strings.SplitSeq(line, "\r") {
			over := []rune(text)
			cells = append(over, cells[min(len(over), len(cells)):]...)
		}
		lines = append(lines, strings.TrimRight(string(cells), " "))
	}
	return lines
}

func TestOnATerminalFileShowsABarAndLeavesOnlyTheCounts(t *testing.T) {
	dir := t.TempDir()
	for name, c := range map[string]struct {
		events  int
		showBar bool
	}{"read at once": {1, false}, "read in pieces": {20000, true}} {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(strings.Repeat(oneReturn+"\n", c.events)), 0o600); err != nil {
			t.Fatal(err)
		}
		screen, device := openTerminal(t)
		cmd := clitest.Command(t, []string{"KONTROLLWERK_LOG_LEVEL=warn"}, "ingest", "file", "--data", filepath.Join(dir, "data"), path)
		cmd.Stdin, cmd.Stdout, cmd.Stderr = device, device, device
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		device.Close()
		output, _ := io.ReadAll(screen) // Linux reports the end as an error
		lines := visibleLines(string(output))
		if err := cmd.Wait(); err != nil || len(lines) != 6 || lines[0] != fmt.Sprint("received   ", c.events) {
			t.Errorf("%s: %v, and the screen shows %q", name, err, lines)
		}
		if c.showBar && !strings.Contains(string(output), "% |") {
			t.Errorf("%s: no bar in %q", name, output)
		}
	}
}
