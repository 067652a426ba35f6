package uic_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/fcb"
)

func TestStaticFrameRoundTrips(t *testing.T) {
	for _, c := range []struct {
		messageType string
		frame       int
		fcb         fcb.Version
	}{{"#UT", 1, fcb.V1}, {"OTI", 1, fcb.V2}, {"#UT", 2, fcb.V3}} {
		frame := uic.StaticFrame{MessageType: c.messageType, Version: c.frame, Provider: 80, KeyID: "00007", Records: allRecords(c.fcb)}
		var signed []byte
		b := mustParse(t, must(frame.Encode(func(data []byte) ([]byte, error) {
			signed = data
			return filler.DER(), nil
		})))
		equal(t, "frame", uic.StaticFrame{MessageType: b.MessageType, Version: b.Version, Provider: b.Provider, KeyID: b.KeyID, Records: b.Records}, frame)
		equal(t, "signed bytes", b.Seal.Signed, signed)
		equal(t, "signature", b.Seal.Candidates[0].DER(), filler.DER())
		equal(t, "head", *b.Head, head)
		equal(t, "layouts", b.Layouts, []uic.Layout{rct2})
		equal(t, "booking", *b.Booking, booking)
		equal(t, "identity", *b.Identity, identity)
		equal(t, "VU", *b.VU, vu)
		equal(t, "FCB version", b.Tickets[0].Version, c.fcb)
		equal(t, "warnings", b.Warnings, nil)
	}
}

func TestRealRecordsAreWrittenAsTheyWereRead(t *testing.T) {
	for _, name := range []string{"db-2012-return-umlauts", "db-918-3-quer-durchs-land"} {
		b := mustParse(t, sample(t, name))
		written := []uic.Record{must(b.Head.Record()), must(b.Booking.Record()), must(b.VU.Record())}
		if b.Identity != nil {
			written = slices.Insert(written, 1, must(b.Identity.Record()))
		} else {
			written = slices.Insert(written, 2, must(b.Layouts[0].Record()))
		}
		equal(t, name, written, b.Records)
	}
}

func TestIdentityOfVersion1IsRead(t *testing.T) {
	b := parseContent(t, rawRecord("0080ID", 1, "093444")+rawRecord("U_TLAY", 1, "PLAI0000"))
	equal(t, "identity", b.Identity, &identity)
}

func TestSignatureQuirks(t *testing.T) {
	r, s := bytes.Repeat([]byte{0x91}, 20), append(bytes.Repeat([]byte{0x22}, 19), 0)
	unsigned := slices.Concat([]byte{0x30, 44, 2, 20}, r, []byte{2, 20}, s)
	padded := func(field []byte, size int) []byte { return slices.Concat(field, make([]byte, size-len(field))) }
	for name, c := range map[string]struct {
		field []byte
		want  []uic.Signature
	}{
		"top bit set, and s ends in zero": {padded(unsigned, 50), []uic.Signature{{R: r, S: s}}},
		"no DER":                          {padded(r, 50), nil},
		"DER longer than the field":       {padded([]byte{0x30, 60, 2, 20}, 50), nil},
		"DER in frame 2":                  {padded(unsigned, 64), []uic.Signature{{R: r, S: s}, {R: unsigned[:32], S: padded(unsigned[32:], 32)}}},
		"raw numbers that start like DER": {padded([]byte{0x30, 9}, 64), []uic.Signature{{R: padded([]byte{0x30, 9}, 32), S: make([]byte, 32)}}},
	} {
		data := static(len(c.field)/32, must(rct2.Record()))
		copy(data[14:], c.field)
		equal(t, name, mustParse(t, data).Seal.Candidates, c.want)
	}
}

func TestFrameQuirks(t *testing.T) {
	compressed := compress(rawRecord("U_TLAY", 1, "PLAI0000"))
	sound := rawFrame(compressed)
	for name, c := range map[string]struct {
		data     []byte
		ignored  int
		warnings []string
	}{
		"zeros after the stream": {data: rawFrame(slices.Concat(compressed, make([]byte, 9)))},
		"spaces in the length":   {data: slices.Concat(sound[:64], []byte("  "), sound[66:])},
		"a line end":             {data: slices.Concat(sound, []byte("\r\n")), ignored: 2},
		"other bytes after it":   {slices.Concat(sound, []byte("abc")), 3, []string{"3 bytes after the barcode were ignored"}},
		"no checksum":            {data: rawFrame(compressed[:len(compressed)-4]), warnings: []string{"the compressed content has no checksum"}},
	} {
		b := mustParse(t, c.data)
		equal(t, name, b.Warnings, c.warnings)
		equal(t, name, len(c.data)-b.Length, c.ignored)
	}
}

func TestUnreadableBarcodesNameTheCause(t *testing.T) {
	sound := static(1, must(rct2.Record()))
	damaged := slices.Clone(sound)
	damaged[len(damaged)-1]++
	content := func(text string) []byte { return rawFrame(compress(text)) }
	futureFCB := dosipas(2)
	futureFCB.Records[0].ID = "FCB4"
	for want, c := range map[string]struct {
		data  []byte
		is    error
		frame bool // the key and the seal are still given
	}{
		"neither a UIC static frame nor DOSIPAS": {[]byte("hello"), uic.ErrUnknownFormat, false},
		`static frame: unknown version "03"`:     {slices.Concat([]byte("#UT03"), sound[5:]), uic.ErrUnknownVersion, false},
		"DOSIPAS: unknown version U3":            {[]byte{0x01, 0x55, 0x66}, uic.ErrUnknownVersion, false},
		"at byte 68: need":                       {sound[:100], nil, false},
		"not compressed as the standard says":    {rawFrame([]byte("U_TLAY010020PLAI0000")), uic.ErrUnknownFormat, true},
		"wrong checksum":                         {damaged, nil, true},
		"record U_FLEX: unknown version 04":      {content(rawRecord("U_FLEX", 4, "later")), uic.ErrUnknownVersion, true},
		"record FCB4: unknown version":           {must(futureFCB.Encode(nil, nil)), uic.ErrUnknownVersion, true},
		"record U_FLEX: FCB 3: IssuingData at":   {content(rawRecord("U_FLEX", 3, "\x00\x00")), nil, true},
		"record 0080VU: at byte 7":               {content(rawRecord("0080VU", 1, "\x00\x00\x00\x00\x00\x01\xFF")), nil, true},
		`no known record among "1154UT"`:         {static(1, unknownRecord), uic.ErrUnknownFormat, true},
		`no known record among ""`:               {content(""), uic.ErrUnknownFormat, true},
		"inflates to over 65536 bytes":           {content(strings.Repeat("\x00", uic.MaxInflatedSize+1)), uic.ErrTooLarge, true},
		"over 32 records":                        {content(strings.Repeat("1154UT010012", uic.MaxRecords+1)), uic.ErrTooLarge, true},
	} {
		b, err := uic.Parse(c.data)
		if err == nil || !strings.Contains(err.Error(), want) || c.is != nil && !errors.Is(err, c.is) {
			t.Errorf("error %v, want %s", err, want)
		}
		equal(t, want+": frame", b != nil && len(b.Seal.Signed) > 0, c.frame)
	}
}

func TestContentAtTheLimitIsRead(t *testing.T) {
	layout := rawRecord("U_TLAY", 1, "PLAI0000")
	equal(t, "records", len(parseContent(t, layout+strings.Repeat("\x00", uic.MaxInflatedSize-len(layout))).Records), 1)
}

func TestEveryTruncationFails(t *testing.T) {
	for _, data := range [][]byte{static(1, allRecords(fcb.V3)...), must(dosipas(2).Encode(signWithFiller, signWithFiller))} {
		for size := range len(data) {
			if _, err := uic.Parse(data[:size]); err == nil {
				t.Fatalf("read %d of %d bytes without an error", size, len(data))
			}
		}
	}
}

func TestFaultyRecordsLeaveTheOthersReadable(t *testing.T) {
	const field = "PLAI00010000011000006Grüße"
	flex := rawRecord("U_FLEX", 3, string(must(fcb.Encode(fcb.V3, deutschlandticket(fcb.V3)))))
	body := strings.Replace(field, "0006", "0007", 1)
	for _, length := range []string{"0038", "0044", "9999", "0021", "00x0", "0000"} {
		b := parseContent(t, "U_TLAY01"+length+body+flex)
		equal(t, length+": text", b.Layouts[0].Fields[0].Text, "Grüße")
		equal(t, length+": ticket", b.Summary.TicketID, "SYNTH001")
		equal(t, length+": warnings", len(b.Warnings), 1)
	}
	headRecord := rawRecord("U_HEAD", 1, string(must(head.Record()).Data))
	for content, want := range map[string]string{
		rawRecord("U_TLAY", 2, body) + flex:                   "record U_TLAY: unknown version 02",
		rawRecord("U_HEAD", 1, "0080") + flex:                 "record U_HEAD: at byte 4: need 20 bytes, have 0",
		headRecord + headRecord + flex:                        "record U_HEAD: repeated, and only the first is read",
		strings.Replace(headRecord, "2710", "3102", 1) + flex: "record U_HEAD: the time of issue is unreadable",
		rawRecord("0080BL", 3, "00002S0010001a") + flex:       "record 0080BL: 1 of 2 fields were read: at byte 14: need 4 bytes, have 0",
		flex + "junk": "4 bytes after the records were ignored",
	} {
		b := parseContent(t, content)
		equal(t, "warnings", b.Warnings, []string{want})
		equal(t, want+": source", b.Summary.Source, uic.SourceFCB)
	}
}

func TestEncodersRefuseWhatDoesNotFit(t *testing.T) {
	long := uic.Signature{R: bytes.Repeat([]byte{1}, 33), S: []byte{1}}
	signLong := func([]byte) ([]byte, error) { return slices.Concat(long.DER(), make([]byte, 20)), nil }
	for _, version := range []int{1, 2} {
		_, err := uic.StaticFrame{Version: version, KeyID: "00001"}.Encode(signLong)
		equal(t, "error", fmt.Sprint(err), "static frame: signature does not fit its field")
	}
	_, err := uic.Head{Issuer: 10000}.Record()
	equal(t, "error", fmt.Sprint(err), "record U_HEAD: issuer does not fit its field")
}
