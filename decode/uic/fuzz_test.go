package uic_test

import (
	"encoding/binary"
	"encoding/json"
	"hash/adler32"
	"reflect"
	"strings"
	"testing"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/uic/fdc"
	"kontrollwerk/internal/lab/testenv"
)

// exercise parses data and uses the result in every way.
func exercise(t *testing.T, data []byte) {
	testenv.LimitAllocation(t)
	b, err := uic.Parse(data)
	if err != nil {
		return
	}
	if b.Length > len(data) || len(b.Records) == 0 || len(b.Records) > uic.MaxRecords {
		t.Fatalf("%d records in %d of %d bytes", len(b.Records), b.Length, len(data))
	}
	for _, layout := range b.Layouts {
		if strings.ContainsAny(layout.Draw(), "\x00\x1b\r") {
			t.Fatal("a control character was drawn")
		}
		layout.Read()
	}
	if b.DOSIPAS != nil {
		b.DOSIPAS.Expiry(head.IssuedAt)
	}
	if _, err := json.Marshal(b); err != nil {
		t.Fatal(err)
	}
}

// FuzzParse covers both frames, the signatures and inflating.
func FuzzParse(f *testing.F) {
	for _, version := range []int{1, 2} {
		f.Add(static(version, allRecords(fcb.V3)...))
		f.Add(must(dosipas(version).Encode(signWithFiller, signWithFiller)))
	}
	f.Fuzz(exercise)
}

// stored is a zlib stream without compression, which costs the fuzzer nothing to make.
func stored(content []byte) []byte {
	stream := binary.LittleEndian.AppendUint16([]byte{0x78, 0x01, 0x01}, uint16(len(content)))
	stream = binary.LittleEndian.AppendUint16(stream, ^uint16(len(content)))
	return binary.BigEndian.AppendUint32(append(stream, content...), adler32.Checksum(content))
}

// FuzzRecords covers every record's parser, which FuzzParse seldom reaches through the checksum.
func FuzzRecords(f *testing.F) {
	var all string
	for _, record := range append(allRecords(fcb.V3), must(plai.Record())) {
		one := rawRecord(record.ID, record.Version, string(record.Data))
		f.Add([]byte(one))
		all += one
	}
	f.Add([]byte(all))
	f.Fuzz(func(t *testing.T, content []byte) { exercise(t, rawFrame(stored(content))) })
}

// checkStable requires that a decoded value survives encoding, unless it holds something
// from a later edition, which cannot be encoded.
func checkStable[T any](t *testing.T, value *T, encode func(*T) ([]byte, error), decode func([]byte) (*T, error)) {
	data, err := encode(value)
	if err != nil {
		if !strings.Contains(err.Error(), `"unknown" is none of`) && !strings.Contains(err.Error(), "exactly one alternative") {
			t.Fatal(err)
		}
		return
	}
	if again, err := decode(data); err != nil || !reflect.DeepEqual(again, value) {
		t.Fatalf("changed by encoding: %v", err)
	}
}

func FuzzFCB(f *testing.F) {
	for _, version := range []fcb.Version{fcb.V1, fcb.V2, fcb.V3} {
		f.Add(int(version), must(fcb.Encode(version, deutschlandticket(version))))
	}
	f.Fuzz(func(t *testing.T, number int, data []byte) {
		testenv.LimitAllocation(t)
		version := fcb.Version(number & 3)
		decode := func(data []byte) (*fcb.UicRailTicketData, error) { return fcb.Decode(version, data) }
		if tree, err := decode(data); err == nil {
			uic.NewTicket(version, tree)
			checkStable(t, tree, func(tree *fcb.UicRailTicketData) ([]byte, error) { return fcb.Encode(version, tree) }, decode)
		}
	})
}

func FuzzDynamicContent(f *testing.F) {
	f.Add([]byte(dosipas(2).Level2Record.Data))
	f.Fuzz(func(t *testing.T, data []byte) {
		testenv.LimitAllocation(t)
		if content, err := fdc.Decode(data); err == nil {
			checkStable(t, content, fdc.Encode, fdc.Decode)
		}
	})
}
