package faults

import (
	"syscall"
	"time"
)

// Every slice of traffic has rows for each of these tables.
var (
	eventTables = []string{"control_rows", "control_rows", "issuance_rows", "return_rows"}
	allTables   = append([]string{"payload_rows", "reject_rows", "receipt_rows"}, eventTables...)
)

// catchInsert feeds the consumers, and holds their next insert into one of the tables.
func (r *rig) catchInsert(tables ...string) *exchange {
	trap := r.proxy.arm("consumer", "^INSERT INTO \\W?"+tables[r.random.IntN(len(tables))], 0)
	r.feed()
	return r.awaitCatch(trap)
}

func (r *rig) letSucceed(e *exchange) {
	if !e.forward(r.t.Context()) {
		r.t.Fatalf("the engine refused %s: %s", e.statement(), e.reply)
	}
}

// interrupt strikes within milliseconds after the request is on its way to the engine.
func (r *rig) interrupt(e *exchange, strike func()) {
	forwarded := make(chan bool)
	go func() { forwarded <- e.forward(r.t.Context()) }()
	time.Sleep(time.Duration(r.random.IntN(20_000)) * time.Microsecond)
	strike()
	<-forwarded
	e.end <- noReply
}

func (r *rig) replaceConsumer(name string) {
	r.removeConsumer(name).kill()
	r.addConsumer()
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
	r.addConsumer()
	leaving := r.removeConsumer(e.sender)
	leaving.signal(syscall.SIGTERM)
	r.letSucceed(e)
	e.end <- wholeReply
	r.stop(leaving)
}

// pauseConsumer lets an insert arrive after another consumer has stored and committed its events.
func (r *rig) pauseConsumer() {
	e := r.catchInsert(eventTables...)
	sleeper := r.removeConsumer(e.sender)
	sleeper.signal(syscall.SIGSTOP)
	r.awaitCommits()
	r.letSucceed(e)
	e.end <- wholeReply
	sleeper.signal(syscall.SIGCONT)
	r.consumers = append(r.consumers, sleeper)
}

func (r *rig) cutInsert() {
	e := r.catchInsert(allTables...)
	must(r.t, e.forwardPart(r.t.Context(), r.random.IntN(len(e.body))))
	e.end <- noReply
}

func (r *rig) loseReply() {
	e := r.catchInsert("control_rows")
	r.letSucceed(e)
	e.end <- noReply
}

// cutResult cuts the answer to the question which of a batch's events are known. The batch is
// all repeats, so that the answer has rows.
func (r *rig) cutResult() {
	events := r.traffic.next(r.slice)
	r.produce(r.producer, r.encodeAll(events))
	r.awaitCommits()
	trap := r.proxy.arm("consumer", `(?s)toUInt32\(stored_at\).*FROM control_rows`, 0)
	r.produce(r.producer, r.encodeAll(events[:min(len(events), 1000)]))
	e := r.awaitCatch(trap)
	r.letSucceed(e)
	e.end <- halfReply
}
