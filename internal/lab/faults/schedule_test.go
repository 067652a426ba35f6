package faults

import (
	"flag"
	"maps"
	"slices"
	"testing"
	"time"

	"kontrollwerk/internal/store/storetest"
)

var (
	seed       = flag.Uint64("seed", 1, "of the schedule and the events")
	long       = flag.Bool("long", false, "inject over 200 faults")
	longEvents = flag.Int("events", 2_000_000, "in the long schedule")
	timeout    = flag.Duration("session", 4*time.Second, "after which a silent process loses its partitions and locks")
	patience   = flag.Duration("patience", 4*time.Minute, "for any one step")
)

// fault is a kind of fault. It comes once in the short schedule, and as often as times says in the long one.
type fault struct {
	name   string
	times  int
	inject func(*rig)
}

var (
	whileMigrating = []fault{
		{"kill a migration", 3, (*rig).killMigration},
	}
	serverInMigration = fault{"kill the server in a migration", 1, (*rig).killServerInMigration}
	ofConsumers       = []fault{
		{"kill a consumer before an insert", 20, (*rig).killConsumerBeforeInsert},
		{"kill a consumer after an insert", 20, (*rig).killConsumerAfterInsert},
		{"one consumer joins, one leaves", 16, (*rig).joinAndLeave},
		{"pause a consumer", 8, (*rig).pauseConsumer},
		{"cut an insert over HTTP", 16, cutInsert(storetest.HTTP)},
		{"cut a native insert", 16, cutInsert(storetest.Native)},
		{"lose an insert's reply over HTTP", 12, loseReply(storetest.HTTP)},
		{"lose a native insert's reply", 12, loseReply(storetest.Native)},
		{"cut a result over HTTP", 4, cutResult(storetest.HTTP)},
		{"cut a native result", 4, cutResult(storetest.Native)},
	}
	whileConsuming = slices.Concat(ofConsumers, []fault{
		{"kill the server in an insert", 12, (*rig).killServer},
		{"refuse inserts for lack of space", 10, (*rig).refuseInserts},
		{"kill the broker", 3, (*rig).killBroker},
		{"abort a transaction", 14, (*rig).abortTransaction},
		{"compact a topic", 4, (*rig).compactTopic},
		{"send poison", 14, (*rig).sendPoison},
		{"lose the registry", 12, (*rig).loseRegistry},
		{"kill a replay", 3, strikeReplay(killCommand)},
		{"kill the server in a replay", 2, strikeReplay(killServerUnder)},
		{"kill aggregate", 3, strikeAggregate(killCommand)},
		{"kill the server under aggregate", 2, strikeAggregate(killServerUnder)},
		{"lose a reply to aggregate", 1, strikeAggregate(loseReplyTo)},
		{"pause aggregate", 1, strikeAggregate(pauseAggregate)},
	})
	whileClosing = []fault{
		{"kill a closing", 2, strikeClosing(killCommand)},
		{"kill the server in a closing", 1, strikeClosing(killServerUnder)},
	}
	closingAtClaim = fault{"kill a closing at its claim", 1, (*rig).killClosingAtClaim}
)

// schedule injects faults and counts them.
type schedule struct {
	*rig
	injected map[string]int
}

func newSchedule(r *rig) *schedule {
	events, days := 20_000, 3
	if *long {
		events, days = *longEvents, 26
	}
	r.slice, r.traffic = events/len(repeated(whileConsuming)), newTraffic(r.t, *seed, events, days)
	return &schedule{rig: r, injected: map[string]int{}}
}

func repeated(kinds []fault) (faults []fault) {
	if !*long {
		return slices.Clone(kinds)
	}
	for _, kind := range kinds {
		faults = append(faults, slices.Repeat([]fault{kind}, kind.times)...)
	}
	return faults
}

func (s *schedule) shuffled(kinds []fault) []fault {
	faults := repeated(kinds)
	s.random.Shuffle(len(faults), func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
	return faults
}

func (s *schedule) inject(faults ...fault) {
	for _, f := range faults {
		start := time.Now()
		f.inject(s.rig)
		s.injected[f.name]++
		s.t.Logf("%s (%.1f s, %d events so far)", f.name, time.Since(start).Seconds(), s.traffic.made)
	}
}

// consume takes a new store through a month of events. The keys come after the first of them,
// so that the replays change verdicts.
func (s *schedule) consume(kinds []fault) {
	faults := s.shuffled(kinds)
	s.inject(s.shuffled(whileMigrating)...)
	s.inject(serverInMigration)
	s.addConsumer(storetest.Native)
	s.feed()
	s.awaitCommits()
	s.run("ingest", "import", "keys", s.traffic.keys)
	s.inject(faults...)
	s.awaitCommits()
	s.stopConsumers()
	s.stopAggregator()
}

func (s *schedule) report() {
	total := 0
	for _, name := range slices.Sorted(maps.Keys(s.injected)) {
		s.t.Logf("%4d  %s", s.injected[name], name)
		total += s.injected[name]
	}
	s.t.Logf("seed %d: %d faults, %d events, %d poison messages; requests held: %v", *seed, total, len(s.traffic.ids), s.poisoned, s.struck)
}

func TestFaults(t *testing.T) {
	servers := startServers(t)
	t.Run("schedule", func(t *testing.T) {
		s := newSchedule(newRig(t, servers, "schedule"))
		defer s.report()
		s.consume(whileConsuming)
		s.checkEvents()
		s.run("ingest", "replay", "--reason", "unknown_key")
		s.run("aggregate", "run", "--once")
		s.checkCounts()
		s.inject(s.shuffled(whileClosing)...)
		s.inject(closingAtClaim)
		s.checkStatement()
		s.compareWithCalmRun()
	})
	t.Run("disk", func(t *testing.T) { fullDiskLosesNothing(newRig(t, servers, "disk")) })
	t.Run("loss", func(t *testing.T) { lossesAreReported(newRig(t, servers, "loss")) })
	t.Run("outage", func(t *testing.T) { memoryStaysBounded(newRig(t, servers, "outage")) })
	t.Run("retention", func(t *testing.T) { lostOffsetsStopTheConsumer(newRig(t, servers, "retention")) })
}
