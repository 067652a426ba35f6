package endtoend

import (
	"bytes"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"net/http/cookiejar"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
	"unicode/utf8"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

const shortestID = 12

// run is the script on one store.
type run struct {
	t           *testing.T
	store       store.Settings
	environment []string
	variables   map[string]string
	dashboard   string
	client      *http.Client
	token       string
	service     *service
	// last is the output of the step before.
	last string
}

func startRun(t *testing.T, name string, settings store.Settings, w world) *run {
	r := &run{t: t, store: settings, variables: maps.Clone(w.variables), token: adminToken}
	r.variables["STORE"], r.variables["OUT"] = name, t.TempDir()
	r.environment = slices.Concat(storetest.Environment(settings), w.environment, []string{"KONTROLLWERK_KAFKA_GROUP=" + name})
	jar, err := cookiejar.New(nil)
	must(t, err)
	r.client = &http.Client{Jar: jar, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	// It starts first, so that the commands need not each start an embedded engine. The chart gives it no secret.
	serve := clitest.Command(t, append(slices.Clone(r.environment), "KONTROLLWERK_SECRET="), "aggregate", "serve", "--listen", "127.0.0.1:0")
	serve.Stderr, serve.Cancel = t.Output(), func() error { return serve.Process.Signal(syscall.SIGTERM) }
	r.dashboard = clitest.Serve(t, serve)
	return r
}

func (r *run) expand(words []string) (expanded []string) {
	for _, word := range words {
		expanded = append(expanded, os.Expand(word, func(name string) string { return r.variables[name] }))
	}
	return expanded
}

func (r *run) command(s step, words []string) *exec.Cmd {
	return clitest.Command(r.t, slices.Concat(r.environment, r.expand(s.settings)), words[0], words[1:]...)
}

// do takes a step, and returns what of its output must be the same on every store.
func (r *run) do(s step) string {
	words := r.expand(s.words)
	var status int
	var output, problem string
	switch {
	case words[len(words)-1] == "&":
		r.service = startService(r.t, r.command(s, words[:len(words)-1]))
		return ""
	case words[0] == "await":
		return r.service.await(words[1])
	case words[0] == "stop":
		r.service.stop()
		return ""
	case s.isCommand():
		outcome := clitest.Finish(r.t, r.command(s, words))
		if s.embeddedOnly && !r.store.Embedded() {
			if outcome.ExitCode == 0 || !strings.Contains(outcome.Stderr, "server") {
				r.t.Errorf("line %d, %s: want a refusal, got %+v", s.line, s.text, outcome)
			}
			return ""
		}
		status, output, problem = outcome.ExitCode, outcome.Stdout, outcome.Stderr
	case s.isRequest():
		status, output = r.request(words[0], words[1], words[2:])
	case words[0] == "as":
		r.token = strings.Join(words[1:], "")
		return ""
	case words[0] == "expect":
		expectations[words[1]](r.t, r.last)
		return ""
	default:
		r.t.Fatalf("line %d is no step", s.line)
	}
	if r.last = output; status != s.status {
		r.t.Errorf("line %d, %s: status %d\n%.1500s\n%.600s", s.line, s.text, status, problem, output)
	}
	if s.variable != "" {
		if picked := s.pick.FindStringSubmatch(output); picked != nil {
			r.variables[s.variable] = picked[1]
		} else {
			r.t.Errorf("line %d, %s: nothing to keep in %.600q", s.line, s.text, output)
		}
	}
	if s.variable == "_" || s.embeddedOnly || !utf8.ValidString(output) {
		return ""
	}
	return r.withoutChance(output)
}

// chanceID matches the ids of jobs, and the cursors and statements' hashes, which cover the time of their making.
var chanceID = regexp.MustCompile(`(job|cursor)=[\w-]+|"id": ?"\w+", ?"task"|("(id|seal)": ?"|SHA-256 )[0-9a-f]{64}`)

// withoutChance masks what differs from run to run: the time, folders, tokens and ids.
func (r *run) withoutChance(output string) string {
	for _, name := range slices.Sorted(maps.Keys(r.variables)) {
		if value := r.variables[name]; len(value) >= shortestID {
			output = strings.ReplaceAll(output, value, "$"+name)
		}
	}
	return now.ReplaceAllString(chanceID.ReplaceAllString(output, "ID"), "NOW")
}

// request gives the status 0 for 2xx. It waits for a job that a form has started.
func (r *run) request(method, path string, fields []string) (status int, body string) {
	contentType, content := r.encode(fields)
	request, err := http.NewRequestWithContext(r.t.Context(), method, r.dashboard+path, bytes.NewReader(content))
	must(r.t, err)
	request.Header.Set("Content-Type", contentType)
	if r.token != "" {
		request.Header.Set("Authorization", "Bearer "+r.token)
	}
	response, err := r.client.Do(request)
	must(r.t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	must(r.t, err)
	if job := response.Header.Get("Location"); strings.HasPrefix(job, "/jobs/") {
		return r.request(http.MethodGet, job, nil)
	} else if response.Header.Get("Refresh") != "" {
		time.Sleep(200 * time.Millisecond)
		return r.request(http.MethodGet, path, nil)
	}
	// net/http adds a link to the redirect of a GET, which a slow job makes of a form's POST.
	if response.StatusCode == http.StatusSeeOther {
		answer = nil
	}
	if response.StatusCode >= http.StatusMultipleChoices {
		status = response.StatusCode
	}
	return status, response.Header.Get("Location") + string(answer)
}

func (r *run) encode(fields []string) (contentType string, content []byte) {
	read := func(path string) []byte {
		content, err := os.ReadFile(path)
		must(r.t, err)
		return content
	}
	switch text := strings.Join(fields, "&"); {
	case strings.HasPrefix(text, "{"):
		return "application/json", []byte(text)
	case strings.HasPrefix(text, "@"):
		return "application/octet-stream", read(text[1:])
	case !strings.Contains(text, "=@"):
		return "application/x-www-form-urlencoded", []byte(text)
	}
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for _, field := range fields {
		name, value, _ := strings.Cut(field, "=")
		if path, isFile := strings.CutPrefix(value, "@"); isFile {
			part, err := form.CreateFormFile(name, filepath.Base(path))
			must(r.t, err)
			_, err = part.Write(read(path))
			must(r.t, err)
		} else {
			must(r.t, form.WriteField(name, value))
		}
	}
	must(r.t, form.Close())
	return form.FormDataContentType(), body.Bytes()
}
