package store

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"syscall"

	chproto "github.com/ClickHouse/ch-go/proto"
	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/rs/zerolog"

	"kontrollwerk/internal/platform/outage"
	"kontrollwerk/internal/store/shared"
)

// Retry calls do until it succeeds, fails with something other than an outage,
// or ctx ends. A write that failed may have happened, so do must be safe to repeat.
func Retry(ctx context.Context, log zerolog.Logger, do func() error) error {
	return outage.Retry(ctx, log, "the store", IsOutage, do)
}

// IsOutage reports whether the same call may succeed later with no change on our
// side: the store is unreachable, overloaded, out of space or without a quorum.
// Wrong SQL, data, credentials and certificates are no outage.
func IsOutage(err error) bool {
	if err == nil || errors.Is(err, context.Canceled) || is[*shared.StartError](err) || isTLSMismatch(err) {
		return false
	}
	if exception, ok := errors.AsType[*clickhouse.Exception](err); ok {
		return isPassing(exception)
	}
	if status, ok := errors.AsType[*clickhouse.HTTPError](err); ok {
		// No answer of ClickHouse's: a proxy stands in front of it.
		return status.StatusCode >= http.StatusInternalServerError ||
			status.StatusCode == http.StatusTooManyRequests || status.StatusCode == http.StatusRequestTimeout
	}
	if operation, ok := errors.AsType[*net.OpError](err); ok {
		return operation.Op != "remote error" // a TLS alert, such as a refused certificate
	}
	for _, known := range outageErrors {
		if errors.Is(err, known) {
			return true
		}
	}
	timeout, ok := errors.AsType[net.Error](err)
	return ok && timeout.Timeout() || is[cutConnection](err)
}

// isPassing also reads the message, since several codes have a lasting cause and a passing one.
func isPassing(exception *clickhouse.Exception) bool {
	const endOfFile, readOnly, unfinished = 32, 164, 341
	says := func(text string) bool { return strings.Contains(exception.Message, text) }
	switch exception.Code {
	case endOfFile: // of a connection, or of a text that a function reads
		return !says("while executing 'FUNCTION")
	case readOnly: // a replica that has lost its Keeper, or a read-only user
		return !says("in readonly mode")
	case unfinished: // a replica that is down, or a mutation that fails
		return !says("during execution of mutation")
	}
	// A full disk has many codes. A query that is too large by itself has the
	// same code as a server that is short of memory for the moment.
	return outageCodes[exception.Code] || says("No space left on device") || says("(total) memory limit exceeded")
}

func isTLSMismatch(err error) bool {
	return is[*tls.CertificateVerificationError](err) || is[tls.RecordHeaderError](err) || errors.Is(err, http.ErrSchemeMismatch)
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// Code is ClickHouse's code for an error, or 0 if it is not ClickHouse's.
func Code(err error) chproto.Error {
	if exception, ok := errors.AsType[*clickhouse.Exception](err); ok {
		return chproto.Error(exception.Code)
	}
	return 0
}

var outageErrors = []error{
	io.EOF, io.ErrUnexpectedEOF, syscall.ECONNRESET, syscall.EPIPE,
	clickhouse.ErrAcquireConnTimeout, shared.ErrOwnerLost, errReplicaBehind, errReplicaLost, errReplicaDown, ErrLockLost,
}

var outageCodes = map[int32]bool{
	3:   true, // UNEXPECTED_END_OF_FILE
	75:  true, // CANNOT_WRITE_TO_FILE_DESCRIPTOR, as on a full disk
	76:  true, // CANNOT_OPEN_FILE
	94:  true, // CANNOT_FSYNC
	159: true, // TIMEOUT_EXCEEDED
	202: true, // TOO_MANY_SIMULTANEOUS_QUERIES
	203: true, // NO_FREE_CONNECTION
	209: true, // SOCKET_TIMEOUT
	210: true, // NETWORK_ERROR
	225: true, // NO_ZOOKEEPER
	236: true, // ABORTED
	242: true, // TABLE_IS_READ_ONLY
	243: true, // NOT_ENOUGH_SPACE
	244: true, // UNEXPECTED_ZOOKEEPER_ERROR
	252: true, // TOO_MANY_PARTS
	279: true, // ALL_CONNECTION_TRIES_FAILED
	285: true, // TOO_FEW_LIVE_REPLICAS
	286: true, // UNSATISFIED_QUORUM_FOR_PREVIOUS_WRITE
	289: true, // REPLICA_IS_NOT_IN_QUORUM
	319: true, // UNKNOWN_STATUS_OF_INSERT
	394: true, // QUERY_WAS_CANCELLED, as by a server that shuts down
	439: true, // CANNOT_SCHEDULE_TASK
	473: true, // DEADLOCK_AVOIDED
	517: true, // CANNOT_ASSIGN_ALTER
	745: true, // SERVER_OVERLOADED
	999: true, // KEEPER_EXCEPTION
}
