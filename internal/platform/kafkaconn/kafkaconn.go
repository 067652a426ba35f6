// Package kafkaconn connects to Kafka, with the same settings for every consumer and producer.
package kafkaconn

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"kontrollwerk/internal/platform/setting"
)

const (
	clientID       = "kontrollwerk"
	dialTimeout    = 10 * time.Second
	requestTimeout = 30 * time.Second
	// metadataTTL bounds how long a leader's move goes unnoticed.
	metadataTTL = 2 * time.Second
)

// Settings name the cluster and how to sign in.
type Settings struct {
	// Brokers are HOST:PORT, separated by commas.
	Brokers []string `env:"KAFKA_BROKERS"`
	// TLS encrypts the connections. Any of the three PEM settings implies it.
	TLS bool `env:"KAFKA_TLS"`
	// CA holds the certificates to trust in place of the system's.
	CA string `env:"KAFKA_TLS_CA"`
	// Cert and Key are a client certificate and its key.
	Cert string `env:"KAFKA_TLS_CERT"`
	Key  string `env:"KAFKA_TLS_KEY"`
	// Mechanism is PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER.
	Mechanism string `env:"KAFKA_SASL_MECHANISM"`
	// Username and Password are the OAuth client's id and secret under OAUTHBEARER.
	Username string `env:"KAFKA_SASL_USERNAME"`
	Password string `env:"KAFKA_SASL_PASSWORD"`
	// OAuthTokenURL is a token endpoint for the client credentials grant, or file:///PATH of a token.
	OAuthTokenURL string `env:"KAFKA_OAUTH_TOKEN_URL"`
	// OAuthScope is scopes, separated by spaces.
	OAuthScope string `env:"KAFKA_OAUTH_SCOPE"`
	// OAuthExtensions are name=value, separated by commas, and go to the broker with the token.
	OAuthExtensions []string `env:"KAFKA_OAUTH_EXTENSIONS"`
}

// Cluster makes clients of one cluster. It is safe for concurrent use.
type Cluster struct {
	Brokers   []string
	Dialer    *kafka.Dialer // for consumer groups
	Client    *kafka.Client // for all other requests
	transport *kafka.Transport
}

// New checks the settings. It does not connect yet. The cluster knows only the topics named here,
// which need not exist yet. Without any it asks for all of them every second or so, which a large
// cluster cannot answer in time.
func New(settings Settings, topics ...string) (*Cluster, error) {
	brokers, err := settings.brokers()
	if err != nil {
		return nil, err
	}
	tlsConfig, err := settings.tlsConfig()
	if err != nil {
		return nil, err
	}
	mechanism, err := settings.mechanism()
	if err != nil {
		return nil, err
	}
	transport := &kafka.Transport{
		ClientID: clientID, DialTimeout: dialTimeout, TLS: tlsConfig, SASL: mechanism,
		MetadataTTL: metadataTTL, MetadataTopics: slices.DeleteFunc(slices.Clone(topics), func(topic string) bool { return topic == "" }),
	}
	return &Cluster{
		Brokers:   brokers,
		Dialer:    &kafka.Dialer{ClientID: clientID, Timeout: dialTimeout, DualStack: true, TLS: tlsConfig, SASLMechanism: mechanism},
		Client:    &kafka.Client{Addr: kafka.TCP(brokers...), Transport: transport, Timeout: requestTimeout},
		transport: transport,
	}, nil
}

// Close closes the connections that are not in use.
func (c *Cluster) Close() { c.transport.CloseIdleConnections() }

// Writer waits for all replicas and keeps one key in one partition. Pass it many messages a
// call. With no topic, each message names its own. A retry may store a message twice.
func (c *Cluster) Writer(topic string) *kafka.Writer {
	return &kafka.Writer{
		Addr: c.Client.Addr, Transport: c.transport, Topic: topic,
		RequiredAcks: kafka.RequireAll, Balancer: kafka.Murmur2Balancer{},
		BatchSize: 1000, BatchBytes: 1_000_000, BatchTimeout: 5 * time.Millisecond,
	}
}

// ErrNoTopic means that a topic does not exist.
var ErrNoTopic = errors.New("does not exist")

// Describe returns the cluster's id and each topic's number of partitions. It creates no topic.
func (c *Cluster) Describe(ctx context.Context, topics ...string) (clusterID string, partitions map[string]int, err error) {
	metadata, err := c.Client.Metadata(ctx, &kafka.MetadataRequest{Topics: topics})
	if err != nil {
		return "", nil, err
	}
	partitions = map[string]int{}
	for _, topic := range metadata.Topics {
		if topic.Error != nil && !errors.Is(topic.Error, kafka.UnknownTopicOrPartition) {
			return "", nil, fmt.Errorf("topic %s: %w", topic.Name, topic.Error)
		}
		partitions[topic.Name] = len(topic.Partitions)
	}
	for _, topic := range topics {
		if partitions[topic] == 0 {
			return "", nil, fmt.Errorf("topic %s %w, or this user may not see it", topic, ErrNoTopic)
		}
	}
	return metadata.ClusterID, partitions, nil
}

func (s Settings) brokers() (brokers []string, err error) {
	for _, broker := range s.Brokers {
		if broker = strings.TrimSpace(broker); broker == "" {
			continue
		}
		if _, _, err := net.SplitHostPort(broker); err != nil || strings.Contains(broker, "/") {
			return nil, setting.Errorf("KAFKA_BROKERS", "%q is not HOST:PORT", broker)
		}
		brokers = append(brokers, broker)
	}
	if len(brokers) == 0 {
		return nil, errors.New("setting KONTROLLWERK_KAFKA_BROKERS is required: HOST:PORT, separated by commas")
	}
	return brokers, nil
}

func (s Settings) tlsConfig() (*tls.Config, error) {
	if !s.TLS && s.CA+s.Cert+s.Key == "" {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if s.CA != "" {
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM([]byte(s.CA)) {
			return nil, setting.Errorf("KAFKA_TLS_CA", "it holds no PEM certificate: for a path, use KONTROLLWERK_KAFKA_TLS_CA_FILE")
		}
	}
	if s.Cert+s.Key != "" {
		certificate, err := tls.X509KeyPair([]byte(s.Cert), []byte(s.Key))
		if err != nil {
			return nil, setting.Errorf("KAFKA_TLS_CERT", "it does not make a pair with _KEY: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return config, nil
}

func (s Settings) mechanism() (sasl.Mechanism, error) {
	switch {
	case strings.EqualFold(s.Mechanism, "OAUTHBEARER"):
		return s.oauthBearer()
	case s.OAuthTokenURL != "":
		return nil, setting.Errorf("KAFKA_SASL_MECHANISM", "want OAUTHBEARER, since a token URL is set")
	case s.Mechanism+s.Username+s.Password == "":
		return nil, nil
	case s.Username == "" || s.Password == "":
		return nil, setting.Errorf("KAFKA_SASL_USERNAME", "SASL needs both this and _PASSWORD")
	}
	algorithm := scram.SHA512
	switch strings.ToUpper(s.Mechanism) {
	case "PLAIN":
		return plain.Mechanism{Username: s.Username, Password: s.Password}, nil
	case "SCRAM-SHA-256":
		algorithm = scram.SHA256
	case "SCRAM-SHA-512":
	default:
		return nil, setting.Errorf("KAFKA_SASL_MECHANISM", "want PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER")
	}
	mechanism, err := scram.Mechanism(algorithm, s.Username, s.Password)
	if err != nil { // its text would quote the password
		return nil, setting.Errorf("KAFKA_SASL_USERNAME", "SCRAM forbids a character of this or of _PASSWORD")
	}
	return mechanism, nil
}
