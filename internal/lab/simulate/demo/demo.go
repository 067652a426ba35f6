// Package demo runs a synthetic month through the real commands.
package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/lab/simulate"
	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/internal/store/filelock"
)

// Demo is one run.
type Demo struct {
	*cli.App
	World simulate.Options
	// Dir gets the world's files and the store. An earlier demo in it is replaced.
	Dir string
	// Commands is the folder of ingest and aggregate.
	Commands string
	// Serve ends with the dashboard, until the context does.
	Serve bool
}

func (d Demo) data() string { return filepath.Join(d.Dir, "data") }

// Run leaves no process behind.
func (d Demo) Run(ctx context.Context) error {
	for _, name := range []string{"ingest", "aggregate"} {
		if _, err := os.Stat(filepath.Join(d.Commands, name)); err != nil {
			return fmt.Errorf("the demo needs %s beside simulate, where `make build` puts it: %w", name, err)
		}
	}
	if err := simulate.Adopt(d.Dir); err != nil {
		return err
	}
	lock, err := filelock.Try(filepath.Join(d.Dir, "demo.lock"))
	if errors.Is(err, filelock.ErrHeld) {
		return fmt.Errorf("another demo is running in %s: stop it, or name another folder with --out", d.Dir)
	} else if err != nil {
		return err
	}
	defer lock.Release()
	if err := os.RemoveAll(d.data()); err != nil {
		return err
	}
	if err := d.load(ctx); err != nil {
		return err
	}
	if err := d.summarize(ctx); err != nil {
		return err
	}
	if d.Serve {
		return d.serve(ctx)
	}
	_, err = fmt.Fprintf(d.Stdout, "For the dashboard, run: %s serve --data %s\n", d.shortPath("aggregate"), d.data())
	return err
}

// load takes the world from the simulator through the broker into the store.
func (d Demo) load(ctx context.Context) error {
	d.announce("Creating the store")
	migrate := d.command(ctx, "ingest", "migrate")
	migrate.Stderr = d.Stderr // it says so if it must fetch the engine first
	if err := migrate.Run(); err != nil {
		return fmt.Errorf("ingest migrate: %w", err)
	}
	const partitions = 3
	broker, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(partitions, simulate.DefaultTopics...))
	if err != nil {
		return fmt.Errorf("start the broker: %w", err)
	}
	defer broker.Close()
	if err := d.produce(ctx, broker.ListenAddrs()); err != nil {
		return err
	}
	d.announce("Importing test keys and master data")
	for _, kind := range simulate.ImportKinds {
		if _, err := d.output(ctx, "ingest", "import", kind, filepath.Join(d.Dir, simulate.MasterFolder, kind)); err != nil {
			return err
		}
	}
	d.announce("Consuming, verifying and storing")
	brokers, topics := strings.Join(broker.ListenAddrs(), ","), strings.Join(simulate.DefaultTopics, ",")
	if _, err := d.output(ctx, "ingest", "run", "--brokers", brokers, "--topics", topics, "--until-caught-up"); err != nil {
		return err
	}
	d.announce("Aggregating and looking for fraud")
	_, err = d.output(ctx, "aggregate", "run", "--once")
	return err
}

func (d Demo) produce(ctx context.Context, brokers []string) error {
	d.announce("Sending a synthetic month to the broker at " + brokers[0])
	cluster, err := kafkaconn.New(kafkaconn.Settings{Brokers: brokers})
	if err != nil {
		return err
	}
	defer cluster.Close()
	to := simulate.Destination{Topics: simulate.DefaultTopics, Encoding: simulate.SingleObject}
	_, err = simulate.Produce(ctx, d.Dir, d.World, cluster, to, d.Log)
	return err
}

// serve prefers the usual port, and takes any other if that is in use.
func (d Demo) serve(ctx context.Context) error {
	address := "127.0.0.1:8080"
	if listener, err := net.Listen("tcp", address); err != nil || listener.Close() != nil {
		address = "127.0.0.1:0"
	}
	fmt.Fprintln(d.Stdout, "Press Ctrl-C to stop.")
	server := d.command(ctx, "aggregate", "serve", "--listen", address)
	server.Stdout, server.Stderr = d.Stdout, d.Stderr
	if err := server.Run(); err != nil && ctx.Err() == nil {
		return fmt.Errorf("aggregate serve: %w", err)
	}
	return nil
}

func (d Demo) announce(step string) { fmt.Fprintln(d.Stderr, step, "...") }

func (d Demo) shortPath(name string) string {
	path := filepath.Join(d.Commands, name)
	if here, err := os.Getwd(); err == nil {
		if inside, err := filepath.Rel(here, path); err == nil && filepath.IsLocal(inside) {
			return "./" + inside
		}
	}
	return path
}

// command gets none of the user's settings but the engine's location: test keys and
// synthetic controls must never reach a real store or broker.
func (d Demo) command(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, filepath.Join(d.Commands, name), append(args, "--data", d.data())...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "KONTROLLWERK_") && !strings.HasPrefix(variable, "KONTROLLWERK_CHDB_LIB=")
	})
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(syscall.SIGTERM) }, 10*time.Second
	return cmd
}

// output runs a command, and shows its log only if it fails.
func (d Demo) output(ctx context.Context, name string, args ...string) ([]byte, error) {
	var log bytes.Buffer
	cmd := d.command(ctx, name, args...)
	cmd.Stderr = &log
	out, err := cmd.Output()
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		_, _ = io.Copy(d.Stderr, &log)
		return nil, fmt.Errorf("%s %s: %w", name, args[0], err)
	}
	return out, nil
}
