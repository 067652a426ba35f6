package topics_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kfake"

	"kontrollwerk/sinks/topics"
)

// Publish a feed of our own to a stand-in for Kafka. The second round has nothing to write.
func Example() {
	cluster := kfake.MustCluster(kfake.NumBrokers(1))
	defer cluster.Close()
	settings := topics.Settings{Prefix: "example", Timeout: time.Minute}
	settings.Kafka.Brokers = cluster.ListenAddrs()

	publisher, err := topics.New(settings, zerolog.Nop(), topics.Feed{
		Name:         "lines",
		Schema:       `{"type":"record","name":"Line","fields":[{"name":"version","type":"long"},{"name":"controls","type":"long"}]}`,
		GroupOf:      func(string) string { return "all" },
		Fingerprints: func(context.Context) (map[string]uint64, error) { return map[string]uint64{"all": 1}, nil },
		Read: func(context.Context, string) ([]topics.Record, error) {
			return []topics.Record{{Key: "U42", Fields: topics.Fields{"controls": 17}}}, nil
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer publisher.Close()
	for range 2 {
		fmt.Println(publisher.Publish(context.Background()))
	}
	// Output:
	// 1 <nil>
	// 0 <nil>
}
