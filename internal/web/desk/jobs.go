package desk

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
)

// Task is the kind of a job.
type Task string

// The tasks.
const (
	Reading   Task = "reading"
	Accepting Task = "accepting"
	Rejecting Task = "rejecting"
	Undoing   Task = "undoing"
	Drafting  Task = "drafting"
	Comparing Task = "comparing"
	Closing   Task = "closing"
)

// JobState says whether a job has ended, and how.
type JobState string

// The states.
const (
	Running JobState = "running"
	Done    JobState = "done"
	Failed  JobState = "failed"
)

const (
	heartbeat = 2 * time.Second
	// A job without a heartbeat for so long has died with its server.
	silence = time.Minute
	// maxJobs is how many one person may have running.
	maxJobs = 8
)

// Job is work that may outlast its request. It is in the store, so any server can tell of it.
type Job struct {
	ID   string `json:"id"`
	Task Task   `json:"task"`
	// Subject is an upload's id, a source's name or a period.
	Subject   string         `json:"subject"`
	State     JobState       `json:"state"`
	Step      int            `json:"step"`
	Steps     int            `json:"steps"` // 0 while unknown
	StartedAt time.Time      `json:"started_at"`
	Problem   *problem.Error `json:"problem,omitempty"`

	ended chan struct{} // nil unless this server started it
}

// work gives what the job keeps as its result, if anything.
type work func(ctx context.Context, progress func(step, steps int)) (result []byte, err error)

// start runs a job, or gives the one that the caller has running with the same details.
func (d *Desk) start(ctx context.Context, task Task, subject, details string, run work) (job *Job, err error) {
	request := fingerprint(string(task), subject, details)
	err = d.locked(ctx, "jobs", func(ctx context.Context) (err error) {
		var running uint64
		var same string
		const query = `SELECT count(), anyIf(id, request = {request:String}) FROM job_rows FINAL
			WHERE actor = {actor:String} AND org = {org:UInt32} AND NOT ended AND updated_at > now() - toUInt32({silence:String})`
		bound := d.bind(ctx, "request", request, "actor", d.caller.Name, "silence", fmt.Sprint(silence.Seconds()))
		switch err = d.db.QueryRow(bound, query).Scan(&running, &same); {
		case err != nil:
			return err
		case same != "":
			job, err = d.Job(ctx, same)
			return err
		case running >= maxJobs:
			return problem.New(http.StatusServiceUnavailable, "busy")
		}
		job = &Job{ID: rand.Text(), Task: task, Subject: subject, State: Running, StartedAt: time.Now(), ended: make(chan struct{})}
		if err := d.saveJob(ctx, *job, request, nil); err != nil {
			return err
		}
		own := *job
		d.jobs.Go(func() { d.runJob(own, request, run) })
		return nil
	})
	return job, err
}

func (d *Desk) runJob(job Job, request string, run work) {
	defer close(job.ended)
	var progress atomic.Pointer[[2]int]
	var result []byte
	failure := make(chan error, 1)
	go func() {
		var err error
		defer func() {
			if cause := recover(); cause != nil { // as a request's would, it must not end the server
				err = fmt.Errorf("%w: %v", errPanic, cause)
			}
			failure <- err
		}()
		result, err = run(d.working, func(step, steps int) { progress.Store(&[2]int{step, steps}) })
	}()
	for beats := time.Tick(heartbeat); job.State == Running; {
		var kept []byte
		select {
		case <-beats:
		case err := <-failure:
			if job.State, kept = Done, result; err != nil {
				job.State, job.Problem = Failed, d.explain(err)
			}
		}
		if now := progress.Load(); now != nil {
			job.Step, job.Steps = now[0], now[1]
		}
		ctx, cancel := context.WithTimeout(context.Background(), silence/2)
		if err := d.saveJob(ctx, job, request, kept); err != nil {
			d.log.Warn().Err(err).Str("task", string(job.Task)).Msg("a job's state was not saved")
		}
		cancel()
	}
}

var errPanic = errors.New("panic")

// explain passes on what the commands would print about the caller's input, and logs the rest.
func (d *Desk) explain(err error) *problem.Error {
	if known, ok := errors.AsType[*problem.Error](err); ok {
		return known
	}
	if d.working.Err() != nil {
		return interrupted()
	}
	if !isOurFault(err) {
		return problem.Refused(err)
	}
	reference := rand.Text()[:8]
	d.log.Error().Err(err).Str("reference", reference).Msg("a job failed")
	return problem.New(http.StatusInternalServerError, "internal", reference)
}

func isOurFault(err error) bool {
	return store.IsOutage(err) || store.Code(err) != 0 || errors.Is(err, errPanic) || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

func interrupted() *problem.Error { return problem.New(http.StatusServiceUnavailable, "interrupted") }

func (d *Desk) saveJob(ctx context.Context, job Job, request string, result []byte) error {
	body, err := json.Marshal(job)
	if err != nil {
		return err
	}
	return d.db.Insert(ctx, "job_rows", nil, func(batch driver.Batch) error {
		return batch.Append(job.ID, time.Now(), d.caller.Name, uint32(d.caller.Org), request, job.State != Running, string(body), string(result))
	})
}

// Job gives a job as it is now.
func (d *Desk) Job(ctx context.Context, id string) (*Job, error) {
	if err := d.require(access.HandIn); err != nil {
		return nil, err
	}
	var updated time.Time
	var body string
	var job *Job
	const query = "SELECT updated_at, body FROM job_rows FINAL WHERE id = {id:String} AND " + ownRows
	if err := d.db.Scan(d.bind(ctx, "id", id), query, []any{&updated, &body}, func() error { return json.Unmarshal([]byte(body), &job) }); err != nil {
		return nil, fmt.Errorf("read the job: %w", err)
	}
	if job == nil {
		return nil, problem.NotFound("no_job")
	}
	if job.State == Running && time.Since(updated) > silence {
		job.State, job.Problem = Failed, interrupted()
	}
	return job, nil
}

// Await gives the job once it has ended, or as it is when patience runs out.
func (d *Desk) Await(ctx context.Context, job *Job, patience time.Duration) (*Job, error) {
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for ended := job.ended; ; {
		select {
		case <-ended:
			ended = nil
		case <-waiting.Done():
		case <-time.After(heartbeat):
		}
		if now, err := d.Job(ctx, job.ID); err != nil || now.State != Running || waiting.Err() != nil {
			return now, err
		}
	}
}
