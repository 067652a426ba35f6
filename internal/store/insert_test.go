package store_test

import (
	"strings"
	"testing"
	"time"

	chproto "github.com/ClickHouse/ch-go/proto"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

const createKinds = `CREATE TABLE kinds (n UInt32, text String, label LowCardinality(String), coded LowCardinality(String),
	state Enum8('on' = 1, 'off' = 2), at DateTime64(3, 'UTC'), tags Array(LowCardinality(String)), price Nullable(Int64),
	id FixedString(2), list Array(UInt16)) ENGINE = MergeTree ORDER BY n`

func kindColumns() chproto.Input {
	text := func(values ...string) *chproto.ColStr {
		column := new(chproto.ColStr)
		column.AppendArr(values)
		return column
	}
	coded := new(chproto.ColStr).LowCardinality()
	coded.AppendArr([]string{"x", "y"})
	at := new(chproto.ColDateTime64).WithPrecision(chproto.PrecisionMilli)
	at.AppendArr([]time.Time{time.UnixMilli(1500), time.UnixMilli(86_400_000)})
	tags := new(chproto.ColStr).Array()
	tags.AppendArr([][]string{{"p", "q"}, nil})
	price := new(chproto.ColInt64).Nullable()
	price.AppendArr([]chproto.Nullable[int64]{chproto.NewNullable[int64](-5), chproto.Null[int64]()})
	list := new(chproto.ColUInt16).Array()
	list.AppendArr([][]uint16{nil, {7, 8}})
	return chproto.Input{
		{Name: "n", Data: &chproto.ColUInt32{1, 2}},
		{Name: "text", Data: text("a", "")},
		{Name: "label", Data: text("l", "l")},
		{Name: "coded", Data: coded},
		{Name: "state", Data: &chproto.ColInt8{1, 2}},
		{Name: "at", Data: at},
		{Name: "tags", Data: tags},
		{Name: "price", Data: price},
		{Name: "id", Data: &chproto.ColFixedStr{Size: 2, Buf: []byte("idID")}},
		{Name: "list", Data: list},
	}
}

func checkKinds(t *testing.T, db *store.Store) {
	t.Helper()
	const want = "1\ta\tl\tx\ton\t1970-01-01 00:00:01.500\t['p','q']\t-5\tid\t[]\n" +
		"2\t\tl\ty\toff\t1970-01-02 00:00:00.000\t[]\t\\N\tID\t[7,8]\n"
	if got := written(t, db, "TSV", "SELECT * FROM kinds ORDER BY n"); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestInsertColumns(t *testing.T) {
	eachTransport(t, func(t *testing.T, db *store.Store) {
		must(t, db.Exec(t.Context(), createKinds))
		must(t, db.InsertColumns(t.Context(), "kinds", kindColumns()))
		checkKinds(t, db)
	})
}

func TestColumnsCopiedForTheNativeProtocol(t *testing.T) {
	db := bare(t, storetest.Settings(t))
	must(t, db.Exec(t.Context(), createKinds))
	var encoded chproto.Buffer
	columns := kindColumns()
	must(t, chproto.Block{Columns: len(columns), Rows: 2}.EncodeRawBlock(&encoded, 0, columns))
	must(t, db.Insert(t.Context(), "kinds", nil, func(batch driver.Batch) error { return store.CopyBlock(batch, encoded.Buf) }))
	checkKinds(t, db)
}

func TestInsertsThatStoreNothingFail(t *testing.T) {
	eachTransport(t, func(t *testing.T, db *store.Store) {
		ctx := t.Context()
		must(t, db.Exec(ctx, "CREATE TABLE pairs (a UInt8, b UInt8, CONSTRAINT small CHECK a < 100) ENGINE = MergeTree ORDER BY a"))
		for name, c := range map[string]struct{ a, b chproto.ColUInt8 }{
			"empty first column": {nil, []uint8{1}},
			"short column":       {[]uint8{1, 2}, []uint8{1}},
			"refused row":        {[]uint8{1, 200}, []uint8{1, 2}},
		} {
			if db.InsertColumns(ctx, "pairs", chproto.Input{{Name: "a", Data: &c.a}, {Name: "b", Data: &c.b}}) == nil {
				t.Errorf("InsertColumns, %s: no error", name)
			}
			err := db.Insert(ctx, "pairs", []string{"a", "b"}, func(batch driver.Batch) error {
				must(t, batch.Column(0).Append([]uint8(c.a)))
				return batch.Column(1).Append([]uint8(c.b))
			})
			if err == nil || store.IsOutage(err) {
				t.Errorf("Insert, %s: got %v", name, err)
			}
		}
		for table, column := range map[string]string{"missing": "a", "pairs": "missing"} {
			err := db.InsertColumns(ctx, table, chproto.Input{{Name: column, Data: &chproto.ColUInt8{1}}})
			if store.Code(err) == 0 || !strings.Contains(err.Error(), "missing") {
				t.Errorf("%s.%s: got %v", table, column, err)
			}
		}
		if got := scalar[uint64](t, ctx, db, "SELECT count() FROM pairs"); got != 0 {
			t.Errorf("%d rows were stored", got)
		}
	})
}

func TestOneInsertMaySpanManyPartitions(t *testing.T) {
	db := bare(t, storetest.Settings(t))
	must(t, db.Exec(t.Context(), "CREATE TABLE spread (n UInt8) ENGINE = MergeTree PARTITION BY n ORDER BY n"))
	var column chproto.ColUInt8
	for n := range uint8(101) {
		column.Append(n)
	}
	must(t, db.InsertColumns(t.Context(), "spread", chproto.Input{{Name: "n", Data: &column}}))
	if got := scalar[uint64](t, t.Context(), db, "SELECT count() FROM spread"); got != 101 {
		t.Errorf("stored %d rows", got)
	}
}

func BenchmarkInsert(b *testing.B) {
	const rows = 50_000
	db := bare(b, storetest.Settings(b))
	must(b, db.Exec(b.Context(), "CREATE TABLE wide (n UInt64, code UInt32, text String, label LowCardinality(String)) ENGINE = MergeTree ORDER BY n"))
	perRow := func(b *testing.B) { b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows), "ns/row") }
	b.Run("rows", func(b *testing.B) {
		for b.Loop() {
			must(b, db.Insert(b.Context(), "wide", nil, func(batch driver.Batch) (err error) {
				for n := uint64(0); n < rows && err == nil; n++ {
					err = batch.Append(n, uint32(n), "vdv:6212:123456789", "scan")
				}
				return err
			}))
		}
		perRow(b)
	})
	b.Run("columns", func(b *testing.B) {
		var (
			numbers      chproto.ColUInt64
			codes        chproto.ColUInt32
			texts, label chproto.ColStr
		)
		input := chproto.Input{{Name: "n", Data: &numbers}, {Name: "code", Data: &codes}, {Name: "text", Data: &texts}, {Name: "label", Data: &label}}
		for b.Loop() {
			input.Reset()
			for n := range uint64(rows) {
				numbers.Append(n)
				codes.Append(uint32(n))
				texts.Append("vdv:6212:123456789")
				label.Append("scan")
			}
			must(b, db.InsertColumns(b.Context(), "wide", input))
		}
		perRow(b)
	})
}
