package faults

import (
	"bytes"
	"runtime"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// memoryStaysBounded gives a consumer whose store is away a backlog that is larger than its bound.
func memoryStaysBounded(r *rig) {
	if runtime.GOOS != "linux" {
		r.t.Skip("reads the consumer's memory from /proc")
	}
	const backlogMiB, boundMiB, messageKiB = 256, 200, 64
	r.slice, r.traffic = 500, newTraffic(r.t, *seed, 10_000, 1)
	r.addConsumer(r.anyProtocol())
	r.feed()
	r.awaitCommits()

	r.proxy.away.Store(true)
	producer, padding := r.broker.Client(r.t, kgo.ProducerBatchCompression(kgo.NoCompression())), bytes.Repeat([]byte(" "), messageKiB<<10)
	for range backlogMiB / 8 {
		var values [][]byte
		for _, event := range r.traffic.next(8 << 10 / messageKiB) {
			values = append(values, append(event.AppendJSON(nil), padding...))
		}
		r.produce(producer, values)
	}
	consumer, readMiB := r.consumers[0], -1
	r.await("the consumer to stop fetching", func() bool {
		time.Sleep(2 * time.Second)
		before := readMiB
		readMiB = consumer.figure(r.t, "io", "rchar") >> 20
		return readMiB == before
	})
	peakMiB := consumer.figure(r.t, "status", "VmHWM") >> 10
	r.t.Logf("of a backlog of %d MiB the consumer fetched %d MiB, and its memory peaked at %d MiB", backlogMiB, readMiB, peakMiB)
	if readMiB > backlogMiB/3 || peakMiB > boundMiB {
		r.t.Errorf("want at most %d MiB fetched and %d MiB of memory", backlogMiB/3, boundMiB)
	}

	r.proxy.away.Store(false)
	r.awaitCommits()
	r.checkAccounts()
}

func lostOffsetsStopTheConsumer(r *rig) {
	const lost = 7
	r.slice, r.traffic = 500, newTraffic(r.t, *seed, 10_000, 1)
	r.feed()
	r.run("ingest", "run", "--until-caught-up")
	var committed int
	for _, a := range r.reconcile() {
		if a.Partition == 0 {
			committed = a.Received
		}
	}
	r.feed()
	request := kmsg.NewPtrDeleteRecordsRequest()
	request.Topics = []kmsg.DeleteRecordsRequestTopic{{Topic: r.topic, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Offset: int64(committed + lost)}}}}
	_, err := request.RequestWith(r.t.Context(), r.producer)
	must(r.t, err)

	for range 2 { // a restart does not get past it
		outcome := r.finish(r.start("command", r.anyProtocol(), "ingest", "run"))
		if outcome.ExitCode != 1 || !strings.Contains(outcome.Stderr, "deleted before they were read") || !strings.Contains(outcome.Stderr, "--skip-lost-offsets") {
			r.t.Fatalf("want exit code 1, the cause and the way on; got %+v", outcome)
		}
	}
	r.run("ingest", "run", "--until-caught-up", "--skip-lost-offsets")
	var received, skipped int
	for _, a := range r.reconcile() {
		received, skipped = received+a.Received, skipped+a.Skipped
	}
	if skipped != lost || received != r.produced-lost {
		r.t.Errorf("reconcile has %d received and %d skipped; want %d and %d", received, skipped, r.produced-lost, lost)
	}
}
