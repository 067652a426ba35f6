package faults

import (
	"context"
	"fmt"
	"time"

	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kgo"

	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/store"
)

func (r *rig) restartServer() {
	r.server.Kill()
	must(r.t, r.server.Start())
}

func (r *rig) killServer() { r.interrupt(r.catchInsert(allTables...), r.restartServer) }

// refuseInserts has the server find its disk too full for controls. Its handlers run on the library
// of the embedded engine without our guard, so a disk with no byte left is for that scenario.
func (r *rig) refuseInserts() {
	admin, err := store.Connect(r.server.Settings(), zerolog.Nop())
	must(r.t, err)
	defer admin.Close()
	demandFree := func(bytes uint64) {
		must(r.t, admin.Exec(r.t.Context(), fmt.Sprintf("ALTER TABLE %s.control_rows MODIFY SETTING min_free_disk_bytes_to_perform_insert = %d", r.database, bytes)))
	}
	enough := r.proxy.noSpace.Load() + 3
	demandFree(1 << 60)
	r.feed()
	r.await("inserts to fail for lack of space", func() bool { return r.proxy.noSpace.Load() >= enough })
	demandFree(0)
}

// killBroker leaves a consumer with a stored batch that it cannot commit.
func (r *rig) killBroker() {
	e := r.catchInsert("receipt_rows")
	r.broker.Kill()
	r.letSucceed(e)
	e.end <- wholeReply
	r.broker.Start()
}

func (r *rig) loseRegistry() {
	refused := r.registry.refused.Load()
	r.registry.away.Store(true)
	r.registry.renumber()
	r.feed()
	r.await("consumers to ask the registry", func() bool { return r.registry.refused.Load() >= refused+5 })
	r.registry.away.Store(false)
}

func (r *rig) sendPoison() {
	r.producePoison(r.producer, r.poisons()...)
	r.feed()
}

// abortTransaction interleaves a transaction that is aborted with one that is committed.
func (r *rig) abortTransaction() {
	aborting := r.broker.Client(r.t, kgo.TransactionalID(r.name+"-aborting"), kgo.TransactionTimeout(10*time.Minute))
	defer aborting.Close()
	committing := r.broker.Client(r.t, kgo.TransactionalID(r.name+"-committing"), kgo.TransactionTimeout(10*time.Minute))
	defer committing.Close()
	haunt := func() { kafkatest.Produce(r.t, aborting, r.topic, r.encodeAll(r.traffic.ghosts(50))...) }

	must(r.t, aborting.BeginTransaction())
	haunt()
	must(r.t, committing.BeginTransaction())
	r.feedWith(committing)
	haunt()
	must(r.t, committing.EndTransaction(r.t.Context(), kgo.TryCommit))
	must(r.t, aborting.EndTransaction(r.t.Context(), kgo.TryAbort))
}

// compactTopic has Kafka's cleaner remove whole batches, and parts of others, before the
// consumers get to them. The key is the event's id, so one copy of each event stays.
func (r *rig) compactTopic() {
	r.stopConsumers()
	events := r.traffic.next(r.slice)
	send := func(from, to int) (first int64) {
		var records []*kgo.Record
		for i := from; i < to; i++ {
			id := identity(&events[i].Event)
			records = append(records, &kgo.Record{Topic: r.compacted, Key: id[:], Value: r.encode(&events[i])})
		}
		must(r.t, r.producer.ProduceSync(r.t.Context(), records...).FirstErr())
		return records[0].Offset
	}
	first := send(0, 100)
	send(0, 100)
	send(0, len(events))
	send(0, 150)
	r.await("Kafka to compact the topic", func() bool {
		send(0, 1) // only a segment that has a successor is cleaned
		time.Sleep(500 * time.Millisecond)
		return r.firstRecordFrom(first) >= first+200
	})
	for _, protocol := range protocols {
		r.addConsumer(protocol)
	}
}

func (r *rig) firstRecordFrom(offset int64) int64 {
	reader := r.broker.Client(r.t, kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{r.compacted: {0: kgo.NewOffset().At(offset)}}))
	defer reader.Close()
	ctx, cancel := context.WithTimeout(r.t.Context(), *patience)
	defer cancel()
	fetches := reader.PollRecords(ctx, 1)
	must(r.t, fetches.Err())
	return fetches.Records()[0].Offset
}
