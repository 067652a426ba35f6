package engine

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"kontrollwerk/internal/store/chdb"
)

// Memory bounds the engine's statements, in MiB.
type Memory struct {
	// Limit is the most that one statement may take, and all together may take half as much
	// again. 0 means half of the machine's or the container's memory.
	Limit uint64
	// Spill is where one sort, grouping or join goes on on disk. 0 means never.
	Spill uint64
}

// The engine knows the container's memory, and derives this setting from it.
const machineMiBSQL = `SELECT toUInt64(getServerSetting('max_server_memory_usage') / getServerSetting('max_server_memory_usage_to_ram_ratio') / 1048576)`

func (e *Engine) withDefaultLimit(m Memory) (Memory, error) {
	if m.Limit > 0 {
		return m, nil
	}
	machine, err := e.askNumber(machineMiBSQL)
	if err != nil {
		return m, fmt.Errorf("ask the embedded engine for the size of the memory: %w", err)
	}
	m.Limit = machine / 2
	return m, nil
}

func (m Memory) settings() map[string]string {
	bytes := func(mib uint64) string { return strconv.FormatUint(mib<<20, 10) }
	// A step needs room to write out what it holds, and to merge it again.
	spill := bytes(min(m.Spill, m.Limit/3))
	return map[string]string{
		"max_memory_usage":                         bytes(m.Limit),
		"max_memory_usage_for_user":                bytes(m.Limit * 3 / 2),
		"max_bytes_before_external_group_by":       spill,
		"max_bytes_before_external_sort":           spill,
		"max_bytes_before_external_join":           spill,
		"max_bytes_ratio_before_external_group_by": "0",
		"max_bytes_ratio_before_external_sort":     "0",
		"max_bytes_ratio_before_external_join":     "0",
	}
}

// explain names the setting in the engine's refusal of memory.
func (m Memory) explain(err error) error {
	const refusal = "Code: 241. DB::Exception: %s. KONTROLLWERK_QUERY_MEMORY_MIB sets the limit, in the first command that runs on the data directory. (MEMORY_LIMIT_EXCEEDED)"
	exception, _ := errors.AsType[chdb.Exception](err)
	switch {
	case strings.Contains(string(exception), "Query memory limit exceeded"):
		return chdb.Exception(fmt.Sprintf(refusal, fmt.Sprintf("The query needs more than its %d MiB of memory", m.Limit)))
	case strings.Contains(string(exception), "User memory limit exceeded"):
		// In a server's words for a shortage that passes, so that a consumer tries again.
		return chdb.Exception(fmt.Sprintf(refusal, fmt.Sprintf("(total) memory limit exceeded: the running queries together need more than %d MiB", m.Limit*3/2)))
	}
	return err
}
