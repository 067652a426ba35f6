package pipelinebench

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"

	"github.com/twmb/franz-go/pkg/kfake"
)

// The broker runs in a copy of this program, so that its CPU time counts for neither side.
const brokerVariable = "KONTROLLWERK_BENCH_BROKER"

func init() {
	if os.Getenv(brokerVariable) == "" {
		return
	}
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, topic))
	if err != nil {
		panic(err)
	}
	fmt.Println(cluster.ListenAddrs()[0])
	_, _ = io.Copy(io.Discard, os.Stdin) // until the parent ends
	os.Exit(0)
}

func startBroker(ctx context.Context) (address string, stop func(), err error) {
	self, err := os.Executable()
	if err != nil {
		return "", nil, err
	}
	broker := exec.CommandContext(ctx, self)
	broker.Env, broker.Stderr = append(os.Environ(), brokerVariable+"=1"), os.Stderr
	in, err := broker.StdinPipe()
	if err != nil {
		return "", nil, err
	}
	out, err := broker.StdoutPipe()
	if err == nil {
		err = broker.Start()
	}
	if err == nil {
		address, err = bufio.NewReader(out).ReadString('\n')
	}
	return strings.TrimSpace(address), func() { in.Close(); _ = broker.Wait() }, err
}
