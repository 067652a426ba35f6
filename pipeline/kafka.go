package pipeline

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/pipeline/internal/consumer"
	"kontrollwerk/sinks/eventstore"
)

// KafkaSettings say what to consume.
type KafkaSettings struct {
	Connection kafkaconn.Settings
	// Topics are separated by commas. Each may hold every type of event, in every format.
	Topics []string `env:"KAFKA_TOPICS"`
	Group  string   `env:"KAFKA_GROUP, default=kontrollwerk"`
	// SessionTimeout is how long a dead consumer keeps its partitions.
	SessionTimeout time.Duration `env:"KAFKA_SESSION_TIMEOUT, default=30s"`
	// DeadLetterTopic, if set, gets a copy of each reject.
	DeadLetterTopic string `env:"KAFKA_DEAD_LETTER_TOPIC"`
	// SkipLostOffsets goes on after offsets that Kafka deleted before they were read.
	SkipLostOffsets bool `env:"KAFKA_SKIP_LOST_OFFSETS"`

	// UntilCaughtUp stops at the end that each partition had when its reading began.
	UntilCaughtUp bool
}

// Check reports what is wrong with the settings, without contacting Kafka.
func (s KafkaSettings) Check() error {
	_, err := kafkaconn.New(s.Connection)
	switch topics := s.topics(); {
	case err != nil:
		return err
	case len(topics) == 0:
		return errors.New("setting KONTROLLWERK_KAFKA_TOPICS is required: topic names, separated by commas")
	case slices.Contains(topics, s.DeadLetterTopic):
		return errors.New("setting KONTROLLWERK_KAFKA_DEAD_LETTER_TOPIC names a topic that is consumed, so rejects would go round for ever")
	case s.Group == "":
		return errors.New("setting KONTROLLWERK_KAFKA_GROUP is empty")
	case s.SessionTimeout < time.Second:
		return errors.New("setting KONTROLLWERK_KAFKA_SESSION_TIMEOUT: want at least 1s")
	}
	return nil
}

func (s KafkaSettings) topics() []string {
	topics := strings.Fields(strings.Join(s.Topics, " "))
	slices.Sort(topics)
	return slices.Compact(topics)
}

// RunKafka consumes until ctx ends, and then stores and commits what it has in hand. Outages
// are waited out. It fails if Kafka refuses it, or if offsets are lost.
func (p *Pipeline) RunKafka(ctx context.Context, settings KafkaSettings) (counts Counts, err error) {
	if err := settings.Check(); err != nil {
		return counts, err
	}
	cluster, err := kafkaconn.New(settings.Connection, append(settings.topics(), settings.DeadLetterTopic)...)
	if err != nil {
		return counts, err
	}
	defer cluster.Close()
	if err = p.consume(ctx, cluster, settings, &counts); ctx.Err() != nil && (errors.Is(err, ctx.Err()) || errors.Is(err, context.Cause(ctx))) {
		return counts, nil // what is not committed comes again
	}
	return counts, err
}

func (p *Pipeline) consume(ctx context.Context, cluster *kafkaconn.Cluster, settings KafkaSettings, counts *Counts) error {
	letters, err := p.openDeadLetters(ctx, cluster, settings.DeadLetterTopic)
	if err != nil {
		return err
	}
	defer letters.close()
	group, err := consumer.Join(ctx, cluster, consumer.Options{
		Group: settings.Group, Topics: settings.topics(), SessionTimeout: settings.SessionTimeout,
		UntilCaughtUp: settings.UntilCaughtUp, SkipLost: settings.SkipLostOffsets, ReadUpTo: p.sink.ReadUpTo, Log: p.log,
	})
	if err != nil {
		return err
	}
	defer group.Leave()
	for {
		err := group.Next(ctx, func(member *consumer.Member) error {
			p.monitor.member.Store(member)
			defer p.monitor.member.Store(nil)
			return p.loop(ctx, member.Read, p.committer(member, letters), counts)
		})
		if !errors.Is(err, consumer.ErrRebalance) {
			return err
		}
	}
}

func (p *Pipeline) committer(member *consumer.Member, letters *deadLetters) acknowledge {
	return func(ctx context.Context, written *eventstore.Batch) error {
		if err := letters.send(ctx, written.Entries); err != nil {
			return err
		}
		if err := member.Commit(partitionSpans(written.Spans)); kafkaconn.IsRefusal(err) {
			return err
		} else if err != nil {
			p.monitor.commitFailures.Inc()
			p.log.Warn().Err(err).Msg("the offsets were not committed; if the batch comes again, it counts as duplicates")
		}
		return nil
	}
}
