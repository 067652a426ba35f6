// Package consumer reads committed records as a member of a Kafka consumer group. It uses
// kafka-go's group protocol and raw fetches, because kafka-go's Reader delivers aborted
// records, checks no checksum and silently skips offsets that were deleted.
package consumer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"
	"golang.org/x/sync/errgroup"

	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/pipeline/internal/feed"
	"kontrollwerk/sinks/eventstore"
)

const (
	rebalanceTimeout = time.Minute
	// fetchBudget is shared among a member's partitions.
	fetchBudget   = 16 << 20
	minFetchBytes = 64 << 10
	maxFetchBytes = 2 << 20
)

// Options say what to read.
type Options struct {
	Group          string
	Topics         []string
	SessionTimeout time.Duration
	UntilCaughtUp  bool // each partition is read up to where it ended at the first fetch
	SkipLost       bool // go on after offsets that were never stored
	// ReadUpTo is where a stream's receipts end, or 0.
	ReadUpTo func(context.Context, *eventstore.Stream) (uint64, error)
	Log      zerolog.Logger
}

// Group is this process's membership.
type Group struct {
	Options
	cluster   *kafkaconn.Cluster
	clusterID string
	group     *kafka.ConsumerGroup
}

// Join waits for the cluster. It checks the topics first, since joining could create them.
func Join(ctx context.Context, cluster *kafkaconn.Cluster, options Options) (*Group, error) {
	g := &Group{Options: options, cluster: cluster}
	err := kafkaconn.Retry(ctx, g.Log, func() (err error) {
		g.clusterID, _, err = cluster.Describe(ctx, options.Topics...)
		return err
	})
	if err != nil {
		return nil, err
	}
	g.group, err = kafka.NewConsumerGroup(kafka.ConsumerGroupConfig{
		ID: options.Group, Brokers: cluster.Brokers, Dialer: cluster.Dialer, Topics: options.Topics,
		StartOffset: kafka.FirstOffset, WatchPartitionChanges: true,
		SessionTimeout: options.SessionTimeout, HeartbeatInterval: min(options.SessionTimeout/5, 2*time.Second),
		RebalanceTimeout: rebalanceTimeout, JoinGroupBackoff: time.Second,
	})
	return g, err
}

// Leave hands the partitions to the other members at once.
func (g *Group) Leave() { _ = g.group.Close() } // it has no error to give

// ErrRebalance ends a Member's reading when the group shares its partitions out anew.
var ErrRebalance = errors.New("the group is rebalancing")

// Next waits for an assignment and runs work with it. The next rebalance waits for work, which
// can so commit what it has in hand.
func (g *Group) Next(ctx context.Context, work func(*Member) error) error {
	var generation *kafka.Generation
	err := kafkaconn.Retry(ctx, g.Log, func() (err error) {
		for generation, err = g.group.Next(ctx); errors.Is(err, kafka.RebalanceInProgress); {
			generation, err = g.group.Next(ctx)
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("join the group %s: %w", g.Group, err)
	}
	result := make(chan error, 1)
	generation.Start(func(assigned context.Context) {
		err := work(g.member(generation, assigned.Done()))
		result <- err
		if !errors.Is(err, ErrRebalance) {
			<-assigned.Done() // returning would join the group again, only to leave it
		}
	})
	return <-result
}

// Member holds the partitions of one generation of the group.
type Member struct {
	group       *Group
	generation  *kafka.Generation
	revoked     <-chan struct{}
	partitions  map[uint64]*partition // by stream
	uncommitted map[string]map[int]int64
}

func (g *Group) member(generation *kafka.Generation, revoked <-chan struct{}) *Member {
	m := &Member{group: g, generation: generation, revoked: revoked, partitions: map[uint64]*partition{}, uncommitted: map[string]map[int]int64{}}
	for topic, assignments := range generation.Assignments {
		for _, assignment := range assignments {
			stream := eventstore.NewStream(topic, uint32(assignment.ID), "kafka "+g.clusterID+" "+topic)
			log := g.Log.With().Str("topic", topic).Int("partition", assignment.ID).Logger()
			m.partitions[stream.ID] = &partition{group: g, stream: stream, committed: assignment.Offset, log: log}
		}
	}
	for _, p := range m.partitions {
		p.fetchBytes = int32(min(max(fetchBudget/len(m.partitions), minFetchBytes), maxFetchBytes))
	}
	g.Log.Info().Str("group", g.Group).Int32("generation", generation.ID).Int("partitions", len(m.partitions)).Msg("joined the group")
	return m
}

// Read sends the partitions' records until ErrRebalance or a fault. It returns nil only when
// it has caught up, if that was asked for.
func (m *Member) Read(ctx context.Context, out chan<- feed.Chunk) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		select {
		case <-m.revoked:
			cancel(ErrRebalance)
		case <-ctx.Done():
		}
	}()
	readers, reading := errgroup.WithContext(ctx)
	for _, p := range m.partitions {
		readers.Go(func() error { return p.read(reading, out) })
	}
	err := readers.Wait()
	if err == nil && !m.group.UntilCaughtUp { // a member without partitions stands by
		<-ctx.Done()
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// Commit tells Kafka that the spans are stored. After an error the next call makes up for it.
func (m *Member) Commit(spans []eventstore.Span) error {
	for _, span := range spans {
		topic := span.Stream.Source
		if m.uncommitted[topic] == nil {
			m.uncommitted[topic] = map[int]int64{}
		}
		m.uncommitted[topic][int(span.Stream.Partition)] = int64(span.Next)
		m.partitions[span.Stream.ID].stored.Store(int64(span.Next))
	}
	if err := m.generation.CommitOffsets(m.uncommitted); err != nil {
		return err
	}
	clear(m.uncommitted)
	return nil
}

// Lags yields the number of offsets that each partition's stored events are behind its end.
func (m *Member) Lags(yield func(*eventstore.Stream, int64) bool) {
	for _, p := range m.partitions {
		if !yield(p.stream, max(p.end.Load()-p.stored.Load(), 0)) {
			return
		}
	}
}

// Fetching reports whether the last request for every partition succeeded.
func (m *Member) Fetching() bool {
	for _, p := range m.partitions {
		if p.failing.Load() {
			return false
		}
	}
	return true
}
