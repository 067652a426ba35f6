package monthbench

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/bench"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/tariffs"
)

const (
	// Two rounds of `aggregate run` fall into this time.
	liveSeconds     = 130
	eventsPerSecond = 100
	patience        = 30 * time.Second
	// The numbers of tickets that the month has not seen.
	firstBlocked, firstForged, firstScanned = 900_000_000, 910_000_000, 920_000_000
)

var liveKey, forgersKey = ticketgen.NewKey(ticketgen.DSA1024, 9999, "00001"), ticketgen.NewKey(ticketgen.DSA2048, 9999, "00001")

// liveBench runs ingest, aggregate and the dashboard on top of a month, against a broker in this process.
type liveBench struct {
	controls int
	programs string

	once      sync.Once
	err       error
	delays    []time.Duration
	cpu, wall time.Duration
}

// plant is a ticket that should get a finding.
type plant struct {
	rule, ticket string
}

func (b *liveBench) delay(ctx context.Context) (bench.Result, error) {
	if b.measure(ctx); b.err != nil {
		return bench.Result{}, b.err
	}
	slices.Sort(b.delays)
	return bench.Result{Work: bench.Sample{Operations: 1, Time: b.delays[len(b.delays)*95/100]}, Baseline: bench.Sample{Operations: 1, Time: 10 * time.Second}}, nil
}

func (b *liveBench) load(ctx context.Context) (bench.Result, error) {
	b.measure(ctx)
	const events = liveSeconds * eventsPerSecond
	return bench.Result{Work: bench.Sample{Operations: events, Time: b.cpu}, Baseline: bench.Sample{Operations: events, Time: b.wall}}, b.err
}

func (b *liveBench) measure(ctx context.Context) {
	b.once.Do(func() {
		b.err = withStore(ctx, func(db *store.Store) error { return b.fill(ctx, db) }, func(dir string) error { return b.run(ctx, dir) })
	})
}

func (b *liveBench) fill(ctx context.Context, db *store.Store) error {
	list := "ticket\n"
	for i := range liveSeconds {
		list += fmt.Sprintf("vdv:%d:%d\n", 1+(firstBlocked+i)%50, firstBlocked+i)
	}
	keys, blocked := filepath.Join(db.DataDir(), "keys"), filepath.Join(db.DataDir(), "planted-2026-01-26.csv")
	if err := errors.Join(month{db: db, controls: b.controls}.fill(ctx), ticketgen.WriteKeys(keys, liveKey), os.WriteFile(blocked, []byte(list), 0o600)); err != nil {
		return err
	}
	_, keysErr := importer.Import(ctx, db, tariffs.Keys.Importer(), importer.Options{Paths: []string{keys}})
	_, err := importer.Import(ctx, db, tariffs.Blocklist.Importer(), importer.Options{Paths: []string{blocked}})
	// The month was stored long ago, and is merged.
	return errors.Join(keysErr, err, db.Exec(ctx, "SYSTEM START MERGES control_rows"), db.Exec(ctx, "OPTIMIZE TABLE control_rows FINAL"))
}

func (b *liveBench) run(ctx context.Context, dir string) (err error) {
	if err := command(ctx, b.programs, dir, "aggregate run --once").Run(); err != nil {
		return fmt.Errorf("the first run: %w", err)
	}
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, "events"))
	if err != nil {
		return err
	}
	defer cluster.Close()
	client, err := kgo.NewClient(kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.DefaultProduceTopic("events"), kgo.ConsumeTopics("bench.findings"), kgo.MetadataMinAge(time.Second))
	if err != nil {
		return err
	}
	defer client.Close()
	ctx, stop := context.WithCancel(ctx)
	var commands []*exec.Cmd
	defer func() {
		stop()
		for _, cmd := range commands {
			_ = cmd.Wait() // it was killed
		}
	}()
	for _, line := range []string{"ingest run", "aggregate run", "aggregate serve --listen 127.0.0.1:0"} {
		cmd := command(ctx, b.programs, dir, line)
		cmd.Env = append(cmd.Env, "KONTROLLWERK_KAFKA_BROKERS="+cluster.ListenAddrs()[0], "KONTROLLWERK_KAFKA_TOPICS=events", "KONTROLLWERK_PUBLISH_PREFIX=bench")
		if err := cmd.Start(); err != nil {
			return err
		}
		commands = append(commands, cmd)
	}
	seconds, plants, err := b.traffic()
	if err != nil {
		return err
	}
	// The month's own findings show that the first round is over.
	started, cancel := context.WithTimeout(ctx, 5*time.Minute)
	defer cancel()
	for client.PollFetches(started).NumRecords() == 0 {
		if started.Err() != nil {
			return errors.New("no finding of the month reached the topic")
		}
	}
	b.cpu, b.wall = -cpuOf(commands), liveSeconds*time.Second
	b.stream(ctx, client, seconds, plants, func() { b.cpu += cpuOf(commands) })
	return ctx.Err()
}

// traffic gives each second's events, half cards and half barcodes, with one planted ticket in front.
func (b *liveBench) traffic() (seconds [][]string, plants []plant, err error) {
	scan := func(key *ticketgen.Key, number int, at string) string {
		payload, failure := key.Deutschlandticket(ticketgen.NewDeutschlandticket(vdv.EntitlementID{KVP: 1, Number: uint32(number)}, january))
		err = errors.Join(err, failure)
		return fmt.Sprintf(`{"type":"scan","time":%q,"operator":1,"terminal":"s%d","payload":%q}`, at, number%1000, base64.StdEncoding.EncodeToString(payload))
	}
	cards := month{controls: b.controls}.tickets() / 7
	for s := range liveSeconds {
		at, card := time.Date(2026, time.January, 30, 23, 10, s, 0, time.UTC).Format("2006-01-02T15:04:05"), 7*(1+s)
		ticket := func(number int) string { return fmt.Sprintf("vdv:%d:%d", 1+number%50, number) }
		var events []string
		switch s % 4 {
		case 0:
			events, plants = append(events, cardControl(firstBlocked+s, s%50, 1, at)), append(plants, plant{rule: "used_after_block", ticket: ticket(firstBlocked + s)})
		case 1:
			events, plants = append(events, scan(forgersKey, firstForged+s, at)), append(plants, plant{rule: "forged", ticket: fmt.Sprint("vdv:1:", firstForged+s)})
		case 2:
			events, plants = append(events, cardControl(card, card%50, 35_000, at)), append(plants, plant{rule: "cloned_card", ticket: ticket(card)})
		case 3:
			events = append(events, cardControl(card, card%50, 0, at), cardControl(card, (card+25)%50, 0, at))
			plants = append(plants, plant{rule: "impossible_travel", ticket: ticket(card)})
		}
		for i := s * eventsPerSecond; len(events) < eventsPerSecond; i++ {
			honest := 7*(i*7919%cards) + 1
			if i%2 == 0 {
				events = append(events, cardControl(honest, honest%50, 61_000+s, at))
			} else {
				events = append(events, scan(liveKey, firstScanned+i, at))
			}
		}
		seconds = append(seconds, events)
	}
	return seconds, plants, err
}

// stream produces the events evenly, and times each plant until its finding is read. One that never comes counts as an hour.
func (b *liveBench) stream(ctx context.Context, client *kgo.Client, seconds [][]string, plants []plant, streamed func()) {
	start := time.Now()
	b.delays = slices.Repeat([]time.Duration{time.Hour}, len(plants))
	var producer sync.WaitGroup
	producer.Go(func() {
		for i, event := range slices.Concat(seconds...) {
			time.Sleep(time.Until(start.Add(time.Duration(i) * time.Second / eventsPerSecond)))
			client.Produce(ctx, kgo.StringRecord(event), nil)
		}
		time.Sleep(time.Until(start.Add(b.wall)))
		streamed()
	})
	reading, cancel := context.WithDeadline(ctx, start.Add(b.wall+patience))
	defer cancel()
	for reading.Err() == nil && slices.Contains(b.delays, time.Hour) {
		for _, record := range client.PollFetches(reading).Records() {
			for s, p := range plants {
				delay := time.Since(start) - time.Duration(s)*time.Second
				if delay > 0 && bytes.Contains(record.Value, []byte(p.rule)) && bytes.Contains(record.Value, []byte(p.ticket+" ")) {
					b.delays[s] = min(b.delays[s], delay)
				}
			}
		}
	}
	producer.Wait()
}

// cpuOf is the processor time that running programs have used, by Linux's /proc.
func cpuOf(commands []*exec.Cmd) (total time.Duration) {
	const tick, userField = 10 * time.Millisecond, 11
	for _, cmd := range commands {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", cmd.Process.Pid))
		if fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:])); len(fields) > userField+1 {
			user, _ := strconv.Atoi(fields[userField])
			system, _ := strconv.Atoi(fields[userField+1])
			total += time.Duration(user+system) * tick
		}
	}
	return total
}
