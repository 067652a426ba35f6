package faults

import (
	"fmt"
	"syscall"

	"kontrollwerk/internal/store/storetest"
)

const scheme = "testdata/scheme.yaml"

// A strike ends a command's work at a request that is held.
type strike func(r *rig, p *process, e *exchange)

func killCommand(r *rig, p *process, e *exchange) { r.interrupt(e, p.kill) }

func killServerUnder(r *rig, _ *process, e *exchange) { r.interrupt(e, r.restartServer) }

func loseReplyTo(r *rig, _ *process, e *exchange) {
	r.letSucceed(e)
	e.end <- noReply
}

// strikeAt starts a command and strikes at one of its statements.
func (r *rig) strikeAt(statement string, skip int, hit strike, binary string, args ...string) *process {
	trap := r.proxy.arm("struck", statement, skip)
	p := r.start("struck", r.anyProtocol(), binary, args...)
	r.await(fmt.Sprint(args, " to send ", statement), func() bool { return len(trap.caught) > 0 || p.ended() })
	if len(trap.caught) == 0 {
		r.t.Fatalf("%v ended before it sent %s: %+v", args, statement, p.outcome())
	}
	hit(r, p, r.awaitCatch(trap))
	return p
}

// The migrations create dozens of tables and views. Each strike leaves most of them to the next.
const migrating = `(?m)^CREATE (TABLE IF NOT EXISTS|OR REPLACE VIEW) [a-z]`

func (r *rig) killMigration() { r.strikeAt(migrating, r.random.IntN(5), killCommand, "ingest", "run") }

func (r *rig) killServerInMigration() {
	trap := r.proxy.arm("consumer", migrating, 5+r.random.IntN(10))
	r.addConsumer(storetest.HTTP)
	r.interrupt(r.awaitCatch(trap), r.restartServer)
}

// strikeReplay breaks the replay of the first days, and then runs it to its end.
func strikeReplay(hit strike) func(*rig) {
	return func(r *rig) {
		r.feed()
		args := []string{"replay", "--from", month + "-01", "--to", fmt.Sprint(month, "-0", 1+r.random.IntN(2))}
		if r.finish(r.strikeAt(`^INSERT INTO \W?control_rows`, 0, hit, "ingest", args...)).ExitCode != 0 {
			r.run("ingest", args...)
		}
	}
}

// The steps by which `aggregate run` replaces days.
var aggregating = []string{`^\s*INSERT INTO derived_staging`, `^ALTER TABLE \w+ REPLACE PARTITION`, `^INSERT INTO \W?derived_days`}

// strikeAggregate leaves an `aggregate run` at work, which the following faults hit too.
func strikeAggregate(hit strike) func(*rig) {
	return func(r *rig) {
		r.stopAggregator()
		r.feed()
		r.awaitCommits()
		args := []string{"run", "--interval", "1h"}
		if r.aggregator = r.strikeAt(aggregating[r.random.IntN(len(aggregating))], 0, hit, "aggregate", args...); r.aggregator.ended() {
			r.aggregator = r.start("aggregator", r.anyProtocol(), "aggregate", args...)
		}
	}
}

func (r *rig) stopAggregator() {
	if r.aggregator == nil {
		return
	}
	if r.aggregator.ended() {
		r.t.Errorf("%s did not carry on:\n%s", r.aggregator.name, r.aggregator.log())
	}
	r.stop(r.aggregator)
	r.aggregator = nil
}

// pauseAggregate lets a statement arrive after another process has taken the lock and computed
// newer figures.
func pauseAggregate(r *rig, p *process, e *exchange) {
	p.signal(syscall.SIGSTOP)
	r.feed()
	r.awaitCommits()
	r.run("aggregate", "run", "--once")
	e.forward(r.t.Context()) // the server may refuse it by now
	e.end <- wholeReply
	p.signal(syscall.SIGCONT)
}

var closing = []string{"settle", "--month", month, "--scheme", scheme, "--close", "--format", "json"}

// strikeClosing breaks a closing before its claim, so the month must stay open.
func strikeClosing(hit strike) func(*rig) {
	return func(r *rig) {
		r.strikeAt(`^INSERT INTO \W?ledger_documents`, r.random.IntN(3), hit, "aggregate", closing...).kill()
	}
}

// killClosingAtClaim kills a closing that has succeeded and does not know it.
func (r *rig) killClosingAtClaim() {
	r.strikeAt(`^CREATE TABLE _claim_`, 0, func(r *rig, p *process, e *exchange) {
		r.letSucceed(e)
		p.kill()
	}, "aggregate", closing...)
}
