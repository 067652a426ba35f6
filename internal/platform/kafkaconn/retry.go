package kafkaconn

import (
	"context"
	"crypto/tls"
	"errors"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

	"kontrollwerk/internal/platform/outage"
)

// refusalGrace is how long a refusal must last to count. A new topic takes a moment to be
// listed, and kafka-go reports a connection that is cut while signing in as a wrong password.
const refusalGrace = metadataTTL + time.Second

// Retry calls do until it succeeds, Kafka refuses it for good, or ctx ends.
func Retry(ctx context.Context, log zerolog.Logger, do func() error) error {
	var lastOutage time.Time
	return outage.Retry(ctx, log, "Kafka", func(err error) bool {
		if !IsRefusal(err) || lastOutage.IsZero() {
			lastOutage = time.Now()
		}
		return time.Since(lastOutage) < refusalGrace
	}, do)
}

// IsRefusal reports whether retrying is in vain until someone changes a setting or a permission.
func IsRefusal(err error) bool {
	for _, refusal := range []error{
		ErrNoTopic, kafka.SASLAuthenticationFailed, kafka.UnsupportedSASLMechanism, kafka.IllegalSASLState,
		kafka.TopicAuthorizationFailed, kafka.GroupAuthorizationFailed, kafka.InvalidTopic, kafka.InvalidGroupId,
		kafka.InvalidSessionTimeout, kafka.InconsistentGroupProtocol,
	} {
		if errors.Is(err, refusal) {
			return true
		}
	}
	return errors.As(err, new(*tls.CertificateVerificationError))
}
