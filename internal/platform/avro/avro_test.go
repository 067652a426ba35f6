package avro

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
)

func long(n int) string { return string(binary.AppendVarint(nil, int64(n))) }

func recordOf(fieldType string) string {
	return `{"type":"record","name":"R","namespace":"a","fields":[{"name":"x","type":` + fieldType + `}]}`
}

func schemaOf(t testing.TB, fieldType string, referenced ...string) *Schema {
	t.Helper()
	schema, err := NewSchema(recordOf(fieldType), referenced...)
	if err != nil {
		t.Fatalf("%s: %v", fieldType, err)
	}
	return schema
}

// The bytes are written by hand from the specification.
func TestValuesAreThoseTheWriterMeant(t *testing.T) {
	const millis, instant = 1793712600250, "2026-11-03 13:30:00.25 +0000 UTC"
	logical := func(name string) string { return `{"type":"long","logicalType":"` + name + `"}` }
	for _, c := range []struct{ fieldType, data, want string }{
		{`["string","null"],"default":null`, "\x00\x04ok", "ok"},
		{`{"type":"fixed","name":"F","size":1},"default":"\u00ff"`, "\x07", "[7]"},
		{`{"type":"record","name":"P","fields":[{"name":"u","type":["null","int"]}]},"default":{"u":null}`, "\x02\x06", "{P map[u:3]}"},
		{`{"type":"string","size":"large"},"size":"large"`, "\x02a", "a"},
		{`"int"`, long(1<<40 + 7), "1099511627783"},
		{`["int","long"]`, "\x02\x08", "4"},
		{`{"type":"map","values":["null","long"]}`, "\x02\x08long\x02\x02\x00", "{ map[long:1]}"},
		{`{"type":"array","items":"null"}`, "\x00", "[]"},
		{`["null","R"]`, "\x02\x02\x00", "{R map[x:{R map[x:<nil>]}]}"},
		{`"b.Place"`, "\x02", "{Place map[kind:Bus]}"},
		{`{"type":"bytes","logicalType":"decimal","precision":4}`, "\x02\xfe", "-2"},
		{`{"type":"fixed","name":"D","size":2,"logicalType":"decimal","precision":4,"scale":2}`, "\x14\x1e", "51.5"},
		{`{"type":"int","logicalType":"date"}`, long(20760), "2026-11-03"},
		{`{"type":"int","logicalType":"time-millis"}`, long(52200250), "14:30:00.250"},
		{`["null",` + logical("timestamp-millis") + `]`, "\x02" + long(millis), instant},
		{logical("timestamp-nanos"), long(millis * 1e6), instant},
		{logical("local-timestamp-micros"), long((millis + 3600e3) * 1e3), "2026-11-03 14:30:00.25 +0100 CET"},
	} {
		record, err := schemaOf(t, c.fieldType, `{"type":"enum","name":"b.Kind","symbols":["Tram","Bus"]}`,
			`{"type":"record","name":"Place","namespace":"b","fields":[{"name":"kind","type":"Kind"},{"name":"none","type":"null"}]}`).Decode([]byte(c.data))
		if got := fmt.Sprint(record.Fields["x"]); err != nil || got != c.want || record.Name != "R" {
			t.Errorf("%s: got %s, %v; want %s", c.fieldType, got, err, c.want)
		}
	}
}

// doubling is a type of a few lines that stands for 2^levels leaves.
func doubling(leaf string, levels int) string {
	for level := range levels {
		second := fmt.Sprintf(`"L%d"`, level-1)
		if level == 0 {
			second = leaf
		}
		leaf = fmt.Sprintf(`{"type":"record","name":"L%d","fields":[{"name":"a","type":%s},{"name":"b","type":%s}]}`, level, leaf, second)
	}
	return leaf
}

func TestLimitsHoldBeforeMuchIsAllocated(t *testing.T) {
	const longs = `{"type":"array","items":"long"}`
	full := long(MaxItems) + strings.Repeat("\x00", MaxItems)
	chain := `"long"`
	for level := range 29 {
		chain = fmt.Sprintf(`{"type":"record","name":"C%d","fields":[{"name":"a","type":%s}]}`, level, chain)
	}
	for _, c := range []struct {
		fieldType, data, want string
		mebibytes             uint64
	}{
		{longs, full + "\x00", "<nil>", 4},
		{longs, full + "\x02\x00\x00", "limit of 65536", 4},
		{longs, long(1<<31 - 1), "limit of 65536", 1},
		{`{"type":"map","values":"long"}`, long(1<<31 - 1), "limit of 65536", 1},
		{`"bytes"`, long(1<<31 - 1), "past the end", 1},
		{`{"type":"array","items":"null"}`, strings.Repeat(long(1000), 5000), "hold nothing", 1},
		{`{"type":"array","items":` + doubling(`"null"`, 29) + `}`, "\x02\x00", "hold nothing", 1},
		{`["null","R"]`, strings.Repeat("\x02", MaxNesting-1) + "\x00", "<nil>", 1},
		{`["null","R"]`, strings.Repeat("\x02", MaxNesting) + "\x00", "limit of 32", 1},
		{`["null","R"]`, strings.Repeat("\x02", MaxRecordBytes), "limit of 32", 1},
		{`"R"`, "", "limit of 32", 1},
		{`{"type":"array","items":` + chain + `}`, strings.Repeat(full, 15), "limit of 17 KiB", 200},
	} {
		schema := schemaOf(t, c.fieldType)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := schema.Decode([]byte(c.data))
		runtime.ReadMemStats(&after)
		if allocated := (after.TotalAlloc - before.TotalAlloc) >> 20; !strings.Contains(fmt.Sprint(err), c.want) || allocated > c.mebibytes {
			t.Errorf("%.60s: %v after allocating %d MiB; want %s", c.fieldType, err, allocated, c.want)
		}
	}
}

// The values are those of Python's fastavro.
func TestFingerprintFollowsTheSpecification(t *testing.T) {
	for text, want := range map[string]string{
		recordOf(`{"type":"long","logicalType":"timestamp-millis"},"default":0`):                                                                                                            "e6c4c8a2199e3dc7",
		recordOf(`{"type":"record","name":"P","namespace":"b","doc":"d","fields":[{"name":"k","type":{"type":"enum","name":"K","symbols":["A"]}},{"name":"l","type":["null","K","a.R"]}]}`): "0a475001093cf7f1",
	} {
		got, err := Fingerprint(text)
		if fmt.Sprintf("%x", binary.LittleEndian.AppendUint64(nil, got)) != want || err != nil {
			t.Errorf("%s: %x, %v", text, got, err)
		}
	}
}

func containerOf(schema, codec string, blocks ...string) string {
	const sync = "0123456789abcdef"
	file := ContainerMagic + long(2)
	for _, text := range []string{"avro.schema", schema, "avro.codec", codec} {
		file += long(len(text)) + text
	}
	return file + long(0) + sync + strings.Join(blocks, sync) + sync
}

func block(count int, data string) string { return long(count) + long(len(data)) + data }

func readAll(file string) (results []string) {
	c, err := OpenContainer(strings.NewReader(file))
	for err == nil {
		var record []byte
		var fault error
		if record, fault, err = c.Next(); fault != nil {
			results = append(results, "fault")
		} else if err == nil {
			results = append(results, fmt.Sprintf("%.4x", record))
		}
	}
	if !errors.Is(err, io.EOF) {
		results = append(results, err.Error())
	}
	return results
}

func TestContainers(t *testing.T) {
	schema := recordOf(`["string","null"],"default":null`)
	encoder, _ := zstd.NewWriter(nil)
	packed := func(data string) string { return string(encoder.EncodeAll([]byte(data), nil)) }
	large := "\x00" + long(2*MaxRecordBytes) + strings.Repeat("x", 2*MaxRecordBytes)
	good := containerOf(schema, "null", block(2, "\x02\x00\x02a"), block(0, ""), block(1, "\x02"))
	for file, want := range map[string]string{
		good:                     "[02 000261 02]",
		good[:len(good)-1]:       "[02 000261 unexpected EOF]",
		good[:len(good)-1] + "?": "[02 000261 the sync marker is missing]",
		containerOf(schema, "null", block(3, "\x02\x09\x02"), block(1, "\x02\x02")):      "[02 fault 02 fault]",
		containerOf(schema, "null", block(2, large+"\x02")):                              "[00808080 02]",
		containerOf(schema, "zstandard", block(1, "junk"), block(1, packed("\x02"))):     "[fault 02]",
		containerOf(schema, "snappy", block(1, ""), block(1, "\xff\xff\xff\x7f\x00crc")): "[fault fault]",
		containerOf(schema, "xz"): `[the Avro codec "xz" is not supported: use null, deflate, snappy or zstandard]`,
	} {
		if got := fmt.Sprint(readAll(file)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzSchemaAndRecord(f *testing.F) {
	f.Add(recordOf(`["null","R",{"type":"map","values":{"type":"long","logicalType":"date"}}]`), []byte("\x02\x04\x02\x02k\x02\x00"))
	f.Add(recordOf(doubling(`{"type":"array","items":"float"}`, 2)), []byte("\x00\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, text string, data []byte) {
		_, _ = Fingerprints(text) // it must only not panic
		schema, err := NewSchema(text)
		if err != nil {
			return
		}
		if _, err := schema.Decode(data); err != nil || len(data) == 0 {
			return
		}
		c, err := OpenContainer(bytes.NewReader(schema.Container(data)))
		if err != nil {
			t.Fatal(err)
		}
		if record, fault, err := c.Next(); !bytes.Equal(record, data) || fault != nil || err != nil {
			t.Fatalf("from its container: %x, %v, %v", record, fault, err)
		}
	})
}
