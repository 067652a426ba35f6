package store

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"

	"kontrollwerk/internal/store/shared"
)

const (
	defaultData     = "./kontrollwerk-data"
	defaultDatabase = "kontrollwerk"
	defaultSpillMiB = 1024
	timezone        = "Europe/Berlin"
)

// Settings choose the store. Without a DSN it is embedded.
type Settings struct {
	// Data is the directory of the embedded store.
	Data string `env:"DATA, default=./kontrollwerk-data"`
	// Library is the path of libchdb. Without it the engine is fetched on first use.
	Library string `env:"CHDB_LIB"`
	// SpillMiB is the memory at which one sort, grouping or join of the embedded
	// engine goes on on disk.
	SpillMiB uint32 `env:"CHDB_SPILL_MIB, default=1024"`
	// MemoryMiB is the memory past which one query fails. 0 leaves a server's limit as it is, and
	// gives the embedded engine half of the machine's or the container's memory.
	MemoryMiB uint32 `env:"QUERY_MEMORY_MIB"`

	// DSN names a ClickHouse server: clickhouse://, http:// or https://.
	DSN string `env:"CLICKHOUSE_DSN"`
	// Database replaces the DSN's database, or the embedded store's "kontrollwerk".
	Database string `env:"CLICKHOUSE_DATABASE"`
	// PasswordFile holds the password, in place of one in the DSN.
	PasswordFile string `env:"CLICKHOUSE_PASSWORD_FILE"`
	// CAFile holds the PEM certificates to trust instead of the system's.
	CAFile string `env:"CLICKHOUSE_TLS_CA_FILE"`
	// CertFile and KeyFile are a PEM client certificate and its key.
	CertFile string `env:"CLICKHOUSE_TLS_CERT_FILE"`
	KeyFile  string `env:"CLICKHOUSE_TLS_KEY_FILE"`
	// Cluster names a cluster of one shard, on which a missing database is created as a Replicated one.
	Cluster string `env:"CLICKHOUSE_CLUSTER"`
	// Lease is how long a dead process keeps a lock on a server. All processes need the same value.
	Lease time.Duration `env:"CLICKHOUSE_LEASE, default=30s"`
}

// Embedded reports whether the settings choose the embedded store.
func (s Settings) Embedded() bool { return s.DSN == "" }

func (s Settings) serverOptions() (*clickhouse.Options, error) {
	if s.Lease != 0 && s.Lease < shortestLease {
		return nil, fmt.Errorf("KONTROLLWERK_CLICKHOUSE_LEASE is %s: want at least %s", s.Lease, shortestLease)
	}
	scheme, _, _ := strings.Cut(s.DSN, "://")
	dsn := s.DSN
	if scheme == "https" && !strings.Contains(dsn, "secure") { // the driver wants to be told twice
		separator := "?"
		if strings.Contains(dsn, "?") {
			separator = "&"
		}
		dsn += separator + "secure=true"
	}
	options, err := clickhouse.ParseDSN(dsn)
	if err != nil || !knownScheme(scheme) {
		// The parser's error can quote the DSN with its password.
		return nil, errors.New("KONTROLLWERK_CLICKHOUSE_DSN is not valid: expected clickhouse://user:password@host:9000/database, " +
			"or the same with http:// or https://, and special characters percent-encoded")
	}
	if s.PasswordFile != "" {
		password, err := os.ReadFile(s.PasswordFile)
		if err != nil {
			return nil, fmt.Errorf("KONTROLLWERK_CLICKHOUSE_PASSWORD_FILE: %w", err)
		}
		options.Auth.Password = strings.TrimRight(string(password), "\r\n")
	}
	if s.CAFile+s.CertFile+s.KeyFile == "" {
		return options, nil
	}
	if scheme == "http" {
		return nil, errors.New("KONTROLLWERK_CLICKHOUSE_TLS_* is set, but KONTROLLWERK_CLICKHOUSE_DSN starts with http:// and not https://")
	}
	if options.TLS == nil {
		options.TLS = new(tls.Config)
	}
	return options, s.addCertificates(options.TLS)
}

func knownScheme(scheme string) bool {
	return scheme == "clickhouse" || scheme == "tcp" || scheme == "http" || scheme == "https"
}

func (s Settings) addCertificates(config *tls.Config) error {
	if s.CAFile != "" {
		pem, err := os.ReadFile(s.CAFile)
		if err != nil {
			return fmt.Errorf("KONTROLLWERK_CLICKHOUSE_TLS_CA_FILE: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return fmt.Errorf("KONTROLLWERK_CLICKHOUSE_TLS_CA_FILE: %s holds no PEM certificate", s.CAFile)
		}
	}
	if s.CertFile != "" || s.KeyFile != "" {
		certificate, err := tls.LoadX509KeyPair(s.CertFile, s.KeyFile)
		if err != nil {
			return fmt.Errorf("KONTROLLWERK_CLICKHOUSE_TLS_CERT_FILE and _KEY_FILE: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return nil
}

// statementSettings are the ClickHouse settings that results depend on. They go
// with every statement, unless the DSN names them.
func (s Settings) statementSettings() clickhouse.Settings {
	settings := clickhouse.Settings{
		"session_timezone": timezone,
		// An insert that has returned is stored.
		"async_insert": 0,
		// One batch of an old file can span years.
		"max_partitions_per_insert_block": 0,
	}
	if limit := uint64(s.MemoryMiB) << 20; limit > 0 && !s.Embedded() {
		settings["max_memory_usage"] = limit
		// A step needs room to write out what it holds, and to merge it again.
		settings["max_bytes_before_external_group_by"] = limit / 3
		settings["max_bytes_before_external_sort"] = limit / 3
		settings["max_bytes_ratio_before_external_sort"] = 0
	}
	return settings
}

// IsAbsent reports an embedded store that opening would create.
func IsAbsent(s Settings) bool {
	_, err := os.Stat(filepath.Join(s.Data, shared.TablesFolder))
	return s.Embedded() && errors.Is(err, fs.ErrNotExist)
}
