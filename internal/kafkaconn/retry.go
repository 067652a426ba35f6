package kafkaconn

import (
	"context"
	"crypto/tls"
	"errors"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

	"kontrollwerk/internal/outage"
)

// Retry calls do until it succeeds, Kafka refuses it for good, or ctx ends.
func Retry(ctx context.Context, log zerolog.Logger, do func() error) error {
	return outage.Retry(ctx, log, "Kafka", func(err error) bool { return !IsRefusal(err) }, do)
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
