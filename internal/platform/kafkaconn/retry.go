package kafkaconn

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

	"kontrollwerk/internal/platform/outage"
)

// refusalGrace is how long two refusals must last to count: a new topic takes a moment to be
// listed, and kafka-go reports a connection that is cut while signing in as a wrong password.
const refusalGrace = metadataTTL + time.Second

var (
	// ErrAway means that an outage has outlasted the caller's patience.
	ErrAway = errors.New("no answer in time")
	// ErrUnfit is for a caller to wrap, about a topic that someone has to mend.
	ErrUnfit = errors.New("cannot be used")
)

// Retry calls do until it succeeds, Kafka refuses it for good, or ctx ends.
func Retry(ctx context.Context, log zerolog.Logger, do func() error) error {
	return RetryFor(ctx, log, math.MaxInt64, do)
}

// RetryFor is Retry, but gives up with ErrAway once an outage has lasted for patience.
func RetryFor(ctx context.Context, log zerolog.Logger, patience time.Duration, do func() error) error {
	var firstFailure, lastOutage time.Time
	away := false
	err := outage.Retry(ctx, log, "Kafka", func(err error) bool {
		now := time.Now()
		if firstFailure.IsZero() {
			firstFailure, lastOutage = now, now
		}
		if IsRefusal(err) {
			return now.Sub(lastOutage) < refusalGrace && (errors.Is(err, ErrNoTopic) || errors.Is(err, kafka.SASLAuthenticationFailed))
		}
		lastOutage, away = now, now.Sub(firstFailure) > patience
		return !away
	}, do)
	if away {
		return fmt.Errorf("%w: %s", ErrAway, err.Error()) // not wrapped, so that nobody takes it for an outage to wait out
	}
	return err
}

// IsRefusal reports whether retrying is in vain until someone changes a setting or a permission.
func IsRefusal(err error) bool {
	if each, ok := errors.AsType[kafka.WriteErrors](err); ok {
		err = errors.Join(each...)
	}
	for _, refusal := range []error{
		ErrNoTopic, ErrUnfit, errNoToken, kafka.SASLAuthenticationFailed, kafka.UnsupportedSASLMechanism, kafka.IllegalSASLState,
		kafka.TopicAuthorizationFailed, kafka.GroupAuthorizationFailed, kafka.InvalidTopic, kafka.InvalidGroupId,
		kafka.InvalidSessionTimeout, kafka.InconsistentGroupProtocol, kafka.MessageSizeTooLarge,
	} {
		if errors.Is(err, refusal) {
			return true
		}
	}
	return errors.As(err, new(*tls.CertificateVerificationError))
}
