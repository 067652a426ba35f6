// Package chdb calls libchdb, ClickHouse's embedded build, without cgo.
package chdb

import (
	"fmt"
	"sync"

	"github.com/ebitengine/purego"
)

// Handles that belong to the library.
type (
	connection   uintptr
	result       uintptr
	insertStream uintptr
)

type queryFunc func(c connection, sql string, sqlLen int, format string, formatLen int,
	names **byte, nameLens *int, values **byte, valueLens *int, count int) result

// Library is the loaded libchdb.
type Library struct {
	setSignalHandlers func(enabled int32)
	connect           func(argc int32, argv **byte) *connection
	disconnect        func(*connection)

	query, streamQuery queryFunc
	fetch              func(connection, result) result
	cancelQuery        func(connection, result)

	resultBuffer  func(result) *byte
	resultLength  func(result) int
	resultError   func(result) string
	destroyResult func(result)

	insert        func(c connection, sql, format string) insertStream
	appendInsert  func(s insertStream, data *byte, length int) int32
	finishInsert  func(insertStream) result
	insertError   func(insertStream) string
	destroyInsert func(insertStream)
}

var loaded struct {
	sync.Mutex
	library *Library
}

// load opens the library at path. A process holds one copy, so later calls
// return the first.
func load(path string) (*Library, error) {
	loaded.Lock()
	defer loaded.Unlock()
	if loaded.library != nil {
		return loaded.library, nil
	}
	handle, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return nil, fmt.Errorf("load the embedded ClickHouse engine: %w", err)
	}
	l := new(Library)
	for name, function := range l.symbols() {
		address, err := purego.Dlsym(handle, name)
		if err != nil {
			return nil, fmt.Errorf("%s is not libchdb %s or later: it lacks %s", path, Version, name)
		}
		purego.RegisterFunc(function, address)
	}
	// Go needs its own handlers for faults and preemption.
	l.setSignalHandlers(0)
	loaded.library = l
	return l, nil
}

func (l *Library) symbols() map[string]any {
	return map[string]any{
		"chdb_set_signal_handlers_enabled": &l.setSignalHandlers,
		"chdb_connect":                     &l.connect,
		"chdb_close_conn":                  &l.disconnect,
		"chdb_query_with_params_n":         &l.query,
		"chdb_stream_query_with_params_n":  &l.streamQuery,
		"chdb_stream_fetch_result":         &l.fetch,
		"chdb_stream_cancel_query":         &l.cancelQuery,
		"chdb_result_buffer":               &l.resultBuffer,
		"chdb_result_length":               &l.resultLength,
		"chdb_result_error":                &l.resultError,
		"chdb_destroy_query_result":        &l.destroyResult,
		"chdb_stream_insert":               &l.insert,
		"chdb_stream_append":               &l.appendInsert,
		"chdb_stream_done":                 &l.finishInsert,
		"chdb_stream_insert_error":         &l.insertError,
		"chdb_destroy_insert_stream":       &l.destroyInsert,
	}
}
