package endtoend

import (
	"encoding/csv"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/web"
)

// step is a line of the script, whose head explains the notation.
type step struct {
	line         int
	text         string
	words        []string
	settings     []string
	status       int    // the exit code or HTTP status, if it is not success
	variable     string // gets the output
	pick         *regexp.Regexp
	embeddedOnly bool
}

func (s step) isCommand() bool { return s.words[0] == "ingest" || s.words[0] == "aggregate" }
func (s step) isRequest() bool { return len(s.words) > 1 && strings.HasPrefix(s.words[1], "/") }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readScript(t *testing.T) (script []step) {
	content, err := os.ReadFile("testdata/script.txt")
	must(t, err)
	for i, text := range strings.Split(string(content), "\n") {
		if text == "" || text[0] == '#' {
			continue
		}
		reader := csv.NewReader(strings.NewReader(text))
		reader.Comma, reader.LazyQuotes = ' ', true
		words, err := reader.Read()
		must(t, err)
		s := step{line: i + 1, text: text}
		if s.embeddedOnly = words[0] == "embedded"; s.embeddedOnly {
			words = words[1:]
		}
		if s.status, err = strconv.Atoi(words[0]); err == nil {
			words = words[1:]
		}
		for strings.Contains(words[0], "=") {
			s.settings, words = append(s.settings, "KONTROLLWERK_"+words[0]), words[1:]
		}
		if at := slices.Index(words, ">"); at >= 0 {
			s.variable, s.pick = words[at+1], regexp.MustCompile(append(words, `(\S+)`)[at+2])
			words = words[:at]
		}
		s.words = words
		script = append(script, s)
	}
	return script
}

// commandsBelow reads the help texts, and returns the commands that have no subcommand.
func commandsBelow(t *testing.T, command ...string) (leaves []string) {
	_, list, found := strings.Cut(clitest.Run(t, command[0], append(slices.Clone(command[1:]), "--help")...), "Available Commands:\n")
	if !found {
		return []string{strings.Join(command, " ")}
	}
	list, _, _ = strings.Cut(list, "\n\n")
	for line := range strings.Lines(list) {
		if name := strings.Fields(line)[0]; name != "help" && name != "completion" {
			leaves = append(leaves, commandsBelow(t, append(slices.Clone(command), name)...)...)
		}
	}
	return leaves
}

func TestTheScriptHasEveryCommand(t *testing.T) {
	script, commands := readScript(t), append(commandsBelow(t, "ingest"), commandsBelow(t, "aggregate")...)
	if !slices.Contains(commands, "aggregate findings list") {
		t.Fatalf("the help texts gave only %q", commands)
	}
	for _, command := range commands {
		if command == "aggregate serve" { // it answers the requests
			continue
		}
		if !slices.ContainsFunc(script, func(s step) bool {
			return s.status == 0 && strings.HasPrefix(strings.Join(s.words, " ")+" ", command+" ")
		}) {
			t.Errorf("testdata/script.txt never runs `%s`", command)
		}
	}
}

func TestTheScriptHasEveryRoute(t *testing.T) {
	missing, mux := web.Patterns(), http.NewServeMux()
	for _, pattern := range missing {
		mux.Handle(pattern, http.NotFoundHandler())
	}
	for _, s := range readScript(t) {
		if s.isRequest() {
			_, pattern := mux.Handler(httptest.NewRequest(s.words[0], s.words[1], nil))
			missing = slices.DeleteFunc(missing, func(p string) bool { return p == pattern })
		}
	}
	for _, pattern := range missing {
		t.Errorf("testdata/script.txt never requests %s", pattern)
	}
}
