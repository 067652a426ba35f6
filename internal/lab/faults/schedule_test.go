package faults

import (
	"flag"
	"maps"
	"slices"
	"testing"
	"time"
)

var (
	seed     = flag.Uint64("seed", 1, "of the schedule and the events")
	long     = flag.Bool("long", false, "inject over 200 faults into 2 million events")
	timeout  = flag.Duration("session", 4*time.Second, "after which a silent process loses its partitions and locks")
	patience = flag.Duration("patience", 4*time.Minute, "for any one step")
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
	engineInMigration = fault{"kill the engine in a migration", 1, (*rig).killEngineInMigration}
	ofConsumers       = []fault{
		{"kill a consumer before an insert", 20, (*rig).killConsumerBeforeInsert},
		{"kill a consumer after an insert", 20, (*rig).killConsumerAfterInsert},
		{"one consumer joins, one leaves", 16, (*rig).joinAndLeave},
		{"pause a consumer", 8, (*rig).pauseConsumer},
		{"cut an insert", 24, (*rig).cutInsert},
		{"lose an insert's reply", 24, (*rig).loseReply},
		{"cut a result", 8, (*rig).cutResult},
	}
	whileConsuming = slices.Concat(ofConsumers, []fault{
		{"kill the engine in an insert", 12, (*rig).killEngine},
		{"fill the disk", 10, (*rig).fillDisk},
		{"kill the broker", 3, (*rig).killBroker},
		{"abort a transaction", 14, (*rig).abortTransaction},
		{"compact a topic", 4, (*rig).compactTopic},
		{"send poison", 14, (*rig).sendPoison},
		{"lose the registry", 12, (*rig).loseRegistry},
		{"kill a replay", 3, strikeReplay(killCommand)},
		{"kill the engine in a replay", 2, strikeReplay(killEngineUnder)},
		{"kill aggregate", 3, strikeAggregate(killCommand)},
		{"kill the engine under aggregate", 2, strikeAggregate(killEngineUnder)},
		{"lose a reply to aggregate", 1, strikeAggregate(loseReplyTo)},
		{"pause aggregate", 1, strikeAggregate(pauseAggregate)},
	})
	whileClosing = []fault{
		{"kill a closing", 2, strikeClosing(killCommand)},
		{"kill the engine in a closing", 1, strikeClosing(killEngineUnder)},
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
		events, days = 2_000_000, 26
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
	s.inject(engineInMigration)
	s.addConsumer()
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
	s.t.Logf("seed %d: %d faults, %d events, %d poison messages; the full disk was real: %t", *seed, total, len(s.traffic.ids), s.poisoned, s.engine.onTmpfs)
}

func TestFaults(t *testing.T) {
	servers := startServers(t)
	t.Run("schedule", func(t *testing.T) {
		s := newSchedule(newRig(t, servers, "schedule"))
		defer s.report()
		s.consume(whileConsuming)
		if lost, doubled, foreign := s.compareIDs(); lost+doubled+foreign > 0 {
			t.Errorf("%d events are lost, %d doubled, and %d were never committed to Kafka", lost, doubled, foreign)
		}
		s.checkAccounts()
		s.run("ingest", "replay", "--reason", "unknown_key")
		s.run("aggregate", "run", "--once")
		s.checkCounts()
		s.inject(s.shuffled(whileClosing)...)
		s.inject(closingAtClaim)
		s.checkStatement()
		s.compareWithCalmRun()
	})
	t.Run("outage", func(t *testing.T) { memoryStaysBounded(newRig(t, servers, "outage")) })
	t.Run("retention", func(t *testing.T) { lostOffsetsStopTheConsumer(newRig(t, servers, "retention")) })
}
