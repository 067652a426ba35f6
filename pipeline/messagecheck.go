package pipeline

import (
	"context"

	"github.com/segmentio/kafka-go"

	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/schemas/model"
)

// MessageCheck tells why a pipeline would reject a Kafka message, or "" if it would not.
// An error means that the schema registry gave no answer.
type MessageCheck func(ctx context.Context, message kafka.Message) (reason string, err error)

// NewMessageCheck needs no store, and contacts nothing yet.
func NewMessageCheck(settings Settings) (MessageCheck, error) {
	parser, err := eventformat.NewParser(settings.Formats)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, m kafka.Message) (string, error) {
		message := eventformat.NewMessage(uint64(m.Offset), m.Value, m.Headers...)
		if message.Problem == nil && eventformat.IsHUSST(m.Value) {
			// The store may know the operator, which this check cannot tell.
			if parser.Unpack(m.Topic, &message, nil); message.Problem != nil && message.Problem.Code == eventformat.MissingField {
				return "", nil
			}
		}
		problem, err := parser.Parse(ctx, m.Topic, &message, new(model.Event))
		if problem == nil {
			return "", err
		}
		return problem.Reason, nil
	}, nil
}
