// Package outage waits for a service that is away.
package outage

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/rs/zerolog"
)

const (
	firstPause   = 50 * time.Millisecond
	longestPause = 5 * time.Second
	logInterval  = 30 * time.Second
)

// Retry calls do until it succeeds, fails with an error that is no outage, or ctx ends.
// service names it in the log, such as "the store".
func Retry(ctx context.Context, log zerolog.Logger, service string, isOutage func(error) bool, do func() error) error {
	var logged time.Time
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		err := do()
		if err == nil && !logged.IsZero() {
			log.Info().Msg(service + " is available again")
		}
		if err == nil || !isOutage(err) {
			return err
		}
		if ctx.Err() == nil && time.Since(logged) >= logInterval {
			log.Warn().Err(err).Msg(service + " is unavailable; retrying")
			logged = time.Now()
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w while %s was unavailable: %w", ctx.Err(), service, err)
		case <-time.After(pause/2 + rand.N(pause/2)):
		}
	}
}
