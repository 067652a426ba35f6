package derive

import (
	"context"
	"errors"
	"testing"
	"time"
)

func TestAFailedJobStopsNeitherOthersNorTheNextRound(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	broken, rounds := errors.New("broken"), 0
	runner := Runner{
		Jobs: []Job{
			{"first", func(context.Context) (string, error) { return "", broken }},
			{"second", func(context.Context) (string, error) { return "", nil }},
		},
		Done: func(job Job, _ string, _ time.Duration) {
			if job.Name != "second" {
				t.Errorf("%s was reported done", job.Name)
			}
			if rounds++; rounds == 3 {
				stop()
			}
		},
	}
	if err := runner.Once(ctx); !errors.Is(err, broken) {
		t.Errorf("Once = %v", err)
	}
	runner.Repeat(ctx, time.Millisecond)
	if rounds != 3 {
		t.Errorf("%d rounds, want 3", rounds)
	}
}
