package kafkaconn

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// FetchRequest asks for the committed records of one partition.
type FetchRequest struct {
	Topic     string
	Partition int
	Offset    int64
	// MaxBytes bounds the answer, which has at least one batch all the same.
	MaxBytes int32
	// Wait is how long the broker may wait for a record.
	Wait time.Duration
}

// Fetched is a broker's answer. Its batches are inflated only while they are read.
type Fetched struct {
	// End is the offset after the partition's last record, and StableEnd the first one of an
	// open transaction, or else End.
	End, StableEnd int64

	from    int64
	batches []batch
	aborted []abortedTransaction
}

type abortedTransaction = kmsg.FetchResponseTopicPartitionAbortedTransaction

// Fetch fails with kafka.OffsetOutOfRange where the partition does not have the offset.
func (c *Cluster) Fetch(ctx context.Context, r FetchRequest) (*Fetched, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout) // the socket has no other deadline
	defer cancel()
	message, err := c.transport.RoundTrip(ctx, c.Client.Addr, &rawFetch{Request: fetch.Request{
		ReplicaID: -1, SessionEpoch: -1, IsolationLevel: int8(kafka.ReadCommitted),
		MaxWaitTime: int32(r.Wait.Milliseconds()), MinBytes: 1, MaxBytes: math.MaxInt32,
		Topics: []fetch.RequestTopic{{Topic: r.Topic, Partitions: []fetch.RequestPartition{{
			Partition: int32(r.Partition), FetchOffset: r.Offset, PartitionMaxBytes: r.MaxBytes,
			CurrentLeaderEpoch: -1, LogStartOffset: -1,
		}}}},
	}})
	if err != nil {
		return nil, err
	}
	response := message.(*rawAnswer)
	if response.ErrorCode != 0 {
		return nil, kafka.Error(response.ErrorCode)
	}
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return nil, errors.New("the broker's answer lacks the partition, as it does when a quota is exceeded")
	}
	answer := &response.Topics[0].Partitions[0]
	if answer.ErrorCode != 0 {
		return nil, kafka.Error(answer.ErrorCode)
	}
	batches, err := splitBatches(answer.RecordBatches)
	return &Fetched{End: answer.HighWatermark, StableEnd: answer.LastStableOffset, from: r.Offset, batches: batches, aborted: answer.AbortedTransactions}, err
}

// rawFetch goes by kafka-go's connections, but reads the answer itself. kafka-go would inflate
// all its batches at once, and a few kilobytes can hold gigabytes.
type rawFetch struct {
	fetch.Request
	version int16
}

type rawAnswer struct{ kmsg.FetchResponse }

func (*rawAnswer) ApiKey() protocol.ApiKey { return protocol.Fetch }

// Required implements protocol.RawExchanger.
func (r *rawFetch) Required(versions map[protocol.ApiKey]int16) bool {
	r.version = versions[protocol.Fetch]
	return true
}

// RawExchange implements protocol.RawExchanger. A connection has one request at a time.
func (r *rawFetch) RawExchange(connection io.ReadWriter) (protocol.Message, error) {
	if err := protocol.WriteRequest(connection, r.version, 0, clientID, &r.Request); err != nil {
		return nil, err
	}
	var header struct{ Size, Correlation int32 }
	if err := binary.Read(connection, binary.BigEndian, &header); err != nil {
		return nil, err
	}
	// No more is set aside than was asked for, until it arrives.
	size := int64(header.Size) - 4
	body := bytes.NewBuffer(make([]byte, 0, max(min(size, 2*int64(r.Topics[0].Partitions[0].PartitionMaxBytes)), 0)+bytes.MinRead))
	if _, err := io.CopyN(body, connection, size); err != nil {
		return nil, err
	}
	answer := &rawAnswer{kmsg.FetchResponse{Version: r.version}}
	if err := answer.ReadFrom(body.Bytes()); err != nil {
		return nil, fmt.Errorf("read the broker's answer: %w", err)
	}
	return answer, nil
}
