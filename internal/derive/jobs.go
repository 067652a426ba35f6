package derive

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
)

// Job is one step of `aggregate run`. It must be safe to repeat and to interrupt.
type Job struct {
	Name string
	// Run returns a few words on what changed, or none.
	Run func(ctx context.Context) (summary string, err error)
}

// Exclusive is the job for several runners, of which one runs it at a time.
func (j Job) Exclusive() Job {
	var running sync.Mutex
	return Job{Name: j.Name, Run: func(ctx context.Context) (string, error) {
		running.Lock()
		defer running.Unlock()
		return j.Run(ctx)
	}}
}

// Then is the job, followed by next whenever it has changed something.
func (j Job) Then(next Job) Job {
	owed := false
	return Job{Name: j.Name, Run: func(ctx context.Context) (string, error) {
		summary, err := j.Run(ctx)
		if owed = owed || summary != ""; err == nil && owed {
			_, err = next.Run(ctx)
			owed = err != nil
		}
		return summary, err
	}}
}

// RefreshJob keeps these tables current.
func RefreshJob(db *store.Store, tables ...*Table) Job {
	return Job{Name: "aggregates", Run: func(ctx context.Context) (string, error) {
		days, err := Refresh(ctx, db, tables...)
		switch len(days) {
		case 0:
			return "", err
		case 1:
			return fmt.Sprintf("computed %s", days[0]), err
		}
		return fmt.Sprintf("computed %d days from %s to %s", len(days), days[0], days[len(days)-1]), err
	}}
}

// Runner runs jobs in their order.
type Runner struct {
	Jobs []Job
	Log  zerolog.Logger
	// Done hears of each job that ended well.
	Done func(job Job, summary string, took time.Duration)
}

// Once runs each job, waiting out outages. One that fails does not keep the others from running.
func (r Runner) Once(ctx context.Context) (failures error) {
	for _, job := range r.Jobs {
		start, summary := time.Now(), ""
		err := store.Retry(ctx, r.Log, func() (err error) {
			summary, err = job.Run(ctx)
			return err
		})
		if err == nil {
			r.Done(job, summary, time.Since(start))
			continue
		}
		failures = errors.Join(failures, fmt.Errorf("%s: %w", job.Name, err))
		if ctx.Err() != nil {
			break
		}
	}
	return failures
}

// Repeat runs the jobs, with a pause between rounds, until ctx ends.
func (r Runner) Repeat(ctx context.Context, pause time.Duration) {
	for ctx.Err() == nil {
		if err := r.Once(ctx); err != nil && ctx.Err() == nil {
			r.Log.Error().Err(err).Msg("a job failed and runs again in the next round")
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}
