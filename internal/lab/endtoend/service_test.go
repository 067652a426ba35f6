package endtoend

import (
	"encoding/json"
	"os/exec"
	"syscall"
	"testing"
)

// service is a command that runs beside the steps.
type service struct {
	t   *testing.T
	cmd *exec.Cmd
	log *json.Decoder
}

func startService(t *testing.T, cmd *exec.Cmd) *service {
	log, err := cmd.StderrPipe()
	must(t, err)
	must(t, cmd.Start())
	return &service{t, cmd, json.NewDecoder(log)}
}

// await reads the log up to the summary of a job, which it returns.
func (s *service) await(job string) string {
	for {
		var entry struct{ Level, Job, Message, Error string }
		must(s.t, s.log.Decode(&entry))
		if entry.Level == "error" {
			s.t.Errorf("%s: %.1500s", entry.Message, entry.Error)
			return ""
		}
		if entry.Job == job {
			return entry.Message
		}
	}
}

func (s *service) stop() {
	must(s.t, s.cmd.Process.Signal(syscall.SIGTERM))
	must(s.t, s.cmd.Wait())
}
