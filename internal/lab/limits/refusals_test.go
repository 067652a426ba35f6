package limits

import (
	"fmt"
	"io"
	"os"
	"strings"
)

// The sizes are those of docs/reference/limits.md, and on purpose not the code's constants.
const (
	kiB = 1 << 10
	miB = 1 << 20
	giB = 1 << 30
)

var (
	file     = []string{"ingest", "file"}
	inspect  = []string{"ingest", "inspect"}
	stops    = []string{"ingest", "import", "stops"}
	settle   = []string{"aggregate", "settle", "--month", "2026-11", "--scheme"}
	products = []string{"ingest", "import", "products"}
)

func scan(more ...content) content {
	return join(text(`{"type":"scan","operator":901,"terminal":"1","time":"2026-11-03T14:30:00"`), join(more...), text("}\n"))
}

func listOf(items string) string {
	return `{"type":"record","name":"Scan","fields":[{"name":"notes","type":{"type":"array","items":"` + items + `"}}]}`
}

func pools(count int) content {
	return func(w io.Writer) error {
		lines := []string{"pools:"}
		for i := range count {
			lines = append(lines, fmt.Sprintf(`  - {name: p%[1]d, products: ["70:%[1]d"], split: {by: seller}}`, i+1))
		}
		return text(strings.Join(lines, "\n"))(w)
	}
}

// aliasBomb is a scheme whose few lines stand for 10^9 splits.
func aliasBomb() content {
	split := "&s0 {by: seller}"
	for level := 1; level <= 9; level++ {
		shares, then := `"900": 1`, `"900": `+split
		for org := 901; org < 910; org++ {
			shares, then = shares+fmt.Sprintf(`, "%d": 1`, org), then+fmt.Sprintf(`, "%d": *s%d`, org, level-1)
		}
		split = fmt.Sprintf("&s%d {by: key, shares: {%s}, then: {%s}}", level, shares, then)
	}
	return text(`pools: [{name: all, products: ["*:*"], split: ` + split + "}]")
}

// nestedRoute is one open ticket whose region is a station, whose route is a station, and so on.
func nestedRoute(levels int) string {
	const one = "00000001"
	onlyRegion := strings.Repeat("0", 17) + "1" + strings.Repeat("0", 23)
	return one + "00 0 0010" + onlyRegion + "0" + one + "0 001" + strings.Repeat("0 00001 000000"+one, levels)
}

func refusals() []refusal {
	const (
		chain      = `{"type":"record","name":"Scan","fields":[{"name":"next","type":["null","Scan"]}]}`
		stopHeader = "stop,name,lat,lon\n"
	)
	return []refusal{
		{"message", file, "e.jsonl", join(text("{"), repeat(" ", miB-1), text("}\n")), "limit of 1 MiB"},
		{"payload field", file, "e.jsonl", scan(text(`,"payload":"`), repeat("00", 64*kiB+1), text(`"`)), "limit of 64 KiB"},
		{"text field", file, "e.jsonl", join(text(`{"type":"return","time":"2026-11-03","ticket":"uic:80:`), repeat("x", 250), text(`"}`)), "limit of 256 bytes"},
		{"mapping", []string{"ingest", "file", os.DevNull, "--mapping"}, "m.yaml", repeat("#", miB+1), "limit of 1 MiB"},
		{"optional text field", file, "e.jsonl", scan(text(`,"payload":"00","line":"`), repeat("x", 257), text(`"`)), "limit of 256 bytes"},
		{"JSON nesting", file, "e.jsonl", scan(text(`,"a":`), repeat("[", 33), repeat("]", 33)), "limit of 32"},
		{"Avro nesting", file, "e.avro", avroContainer(chain, "null", join(repeat("\x02", 33), text("\x00"))), "limit of 32"},
		{"Avro list", file, "e.avro", avroContainer(listOf("long"), "null", join(text(avroLong(65_537)), repeat("\x00", 65_538))), "limit of 65536"},
		{"Avro huge count", file, "e.avro", avroContainer(listOf("null"), "null", text(avroLong(1<<62)+"\x00")), "limit of 65536"},
		{"Avro block", file, "e.avro", avroContainer(listOf("long"), "deflate", deflated(repeat("\x00", 64*miB+1))), "limit of 64 MiB"},
		{"gzip bomb", file, "e.jsonl.gz", gzipped(join(text(`{"a":"`), repeat("x", 128*miB))), "limit of 1 MiB"},

		{"barcode", inspect, "b.bin", repeat("\x9e", 64*kiB+1), "over 65536 bytes"},
		{"inflated barcode", inspect, "b.bin", staticFrame(repeat("\x00", 64*kiB+1)), "inflates to over 65536"},
		{"zlib bomb", inspect, "b.bin", staticFrame(repeat("\x00", 9*miB)), "inflates to over 65536"},
		{"barcode records", inspect, "b.bin", staticFrame(repeat("9999XX010012", 33)), "over 32 records"},
		{"FCB list", inspect, "b.bin", staticFrame(flexRecord("10 00100000000001")), "limit of 2048"},
		{"FCB string", inspect, "b.bin", staticFrame(flexRecord("00000001 00 0 1010 11000001")), "limit of 16383"},
		{"FCB nesting", inspect, "b.bin", staticFrame(flexRecord(nestedRoute(33))), "limit of 32"},
		{"picture file", inspect, "b.png", join(pngHeader(1, 1), repeat("\x00", 32*miB-32)), "over 32 MiB"},
		{"picture pixels", inspect, "b.png", pngHeader(8000, 5001), "limit is 40 million"},
		{"key file", []string{"ingest", "import", "keys"}, "k.pem", repeat("A", 16*miB+1), "limit of 16 MiB"},

		{"row bytes", stops, "s.csv", join(text(stopHeader), repeat("x", 4*miB+1), text("\n")), "longer than 4 MiB"},
		{"row lines", stops, "s.csv", join(text(stopHeader+`de:05913:1,"`), repeat("x\n", 100), text(`",51.5,7.4`+"\n")), "100 lines"},
		{"columns", stops, "s.csv", join(text(stopHeader+"de:05913:1,x,51.5,7.4"), repeat(",x", 16_381), text("\n")), "16384"},
		{"inflated ZIP", stops, "s.zip", zipClaiming(8*giB+1, "s.csv"), "more than 8 GiB"},
		{"inflated workbook", stops, "s.xlsx", zipClaiming(8*giB+1, "[Content_Types].xml", "xl/workbook.xml", "xl/worksheets/sheet1.xml"), "8 GiB"},
		{"gzipped ZIP", stops, "s.zip.gz", gzipped(join(text("PK\x03\x04"), repeat("\x00", 64*miB-3))), "64 MiB at most"},
		{"master data JSON", products, "p.json", join(text("{"), repeat(" ", 64*miB-1), text("}")), "64 MiB at most"},

		{"scheme file", settle, "s.yaml", repeat("#", miB+1), "at most 1048576 bytes"},
		{"scheme pools", settle, "s.yaml", pools(1001), "at most 1000 pools"},
		{"scheme aliases", settle, "s.yaml", aliasBomb(), "more than 200000 parts"},
		{"SQL", []string{"aggregate", "sql", "-"}, "q.sql", join(text("SELECT 1"), repeat(" ", 256*kiB-7)), "limit of 262144 bytes"},
	}
}
