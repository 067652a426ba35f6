package faults

import (
	"sync"
	"syscall"
	"time"

	"kontrollwerk/internal/store/storetest"
)

// Every slice of traffic has rows for each of these tables.
var (
	eventTables = []string{"control_rows", "control_rows", "issuance_rows", "return_rows"}
	allTables   = append([]string{"payload_rows", "reject_rows", "receipt_rows"}, eventTables...)
)

func (r *rig) insertInto(tables []string) string {
	return `^INSERT INTO \W?` + tables[r.random.IntN(len(tables))]
}

// catchOver holds a statement of the consumer that speaks a protocol. That may have no partition
// just now, so it sends again if the other has taken everything.
func (r *rig) catchOver(protocol storetest.Protocol, statement string, send func()) *exchange {
	trap := r.proxy.arm("consumer-"+string(protocol), statement, 0)
	for pause := time.Duration(0); len(trap.caught) == 0 && pause < 10*time.Second; pause += time.Second {
		time.Sleep(pause)
		send()
		r.await("a consumer to send "+statement, func() bool { return len(trap.caught) > 0 || r.committed(r.topic, partitions) })
	}
	return r.awaitCatch(trap)
}

// catchInsert feeds the consumers, and holds their next insert into one of the tables.
func (r *rig) catchInsert(tables ...string) *exchange {
	trap := r.proxy.arm("consumer", r.insertInto(tables), 0)
	r.feed()
	return r.awaitCatch(trap)
}

func (r *rig) letSucceed(e *exchange) {
	if reply, ok := e.forward(r.t.Context()); !ok {
		r.t.Fatalf("the server refused %s: %q", e.statement, reply)
	}
}

// interrupt strikes within milliseconds after the request is on its way to the server.
func (r *rig) interrupt(e *exchange, strike func()) {
	var forwarding sync.WaitGroup
	forwarding.Go(func() { e.forward(r.t.Context()) })
	time.Sleep(time.Duration(r.random.IntN(20_000)) * time.Microsecond)
	strike()
	forwarding.Wait()
	e.end <- noReply
}

func (r *rig) replaceConsumer(old sender) {
	r.removeConsumer(old.name).kill()
	r.addConsumer(old.protocol)
}

func (r *rig) killConsumerBeforeInsert() {
	r.replaceConsumer(r.catchInsert(eventTables...).sender)
}

func (r *rig) killConsumerAfterInsert() {
	e := r.catchInsert(allTables...)
	r.letSucceed(e)
	r.replaceConsumer(e.sender)
}

// joinAndLeave rebalances the group twice while a batch is half written.
func (r *rig) joinAndLeave() {
	e := r.catchInsert(allTables...)
	r.addConsumer(e.protocol)
	leaving := r.removeConsumer(e.name)
	leaving.signal(syscall.SIGTERM)
	r.letSucceed(e)
	e.end <- wholeReply
	r.stop(leaving)
}

// pauseConsumer lets an insert arrive after another consumer has stored and committed its events.
func (r *rig) pauseConsumer() {
	e := r.catchInsert(eventTables...)
	sleeper := r.removeConsumer(e.name)
	sleeper.signal(syscall.SIGSTOP)
	r.awaitCommits()
	r.letSucceed(e)
	e.end <- wholeReply
	sleeper.signal(syscall.SIGCONT)
	r.consumers = append(r.consumers, sleeper)
}

func cutInsert(protocol storetest.Protocol) func(*rig) {
	return func(r *rig) {
		e := r.catchOver(protocol, r.insertInto(allTables), r.feed)
		must(r.t, e.forwardPart(r.random.IntN(e.size)))
		e.end <- noReply
	}
}

func loseReply(protocol storetest.Protocol) func(*rig) {
	return func(r *rig) {
		e := r.catchOver(protocol, r.insertInto([]string{"control_rows"}), r.feed)
		r.letSucceed(e)
		e.end <- noReply
	}
}

// cutResult cuts the answer to the question which of a batch's events are known. The batch is
// all repeats, so that the answer has rows.
func cutResult(protocol storetest.Protocol) func(*rig) {
	return func(r *rig) {
		events := r.traffic.next(r.slice)
		r.produce(r.producer, r.encodeAll(events))
		r.awaitCommits()
		e := r.catchOver(protocol, `(?s)^SELECT event_id.*FROM control_rows`, func() { r.produce(r.producer, r.encodeAll(events[:min(len(events), 1000)])) })
		r.letSucceed(e)
		e.end <- halfReply
	}
}
