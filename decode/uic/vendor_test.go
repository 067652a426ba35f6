package uic_test

import (
	"fmt"
	"strings"
	"testing"

	"kontrollwerk/decode/uic"
)

func textField(id string, lengthSize int, value string) string {
	return fmt.Sprintf("%s%0*d%s", id, lengthSize, len(value), value)
}

func ti(from, until string) string {
	return textField("001", 4, "Tageskarte Köln") + textField("002", 4, from) + textField("003", 4, until) + textField("004", 4, "null")
}

// layoutOf has one field a line.
func layoutOf(standard string, lines ...string) string {
	layout := uic.Layout{Standard: standard}
	for i, text := range lines {
		layout.Fields = append(layout.Fields, uic.LayoutField{Line: i, Column: 1, Height: 1, Width: 40, Text: text})
	}
	return string(must(layout.Record()).Data)
}

// vendorTickets are synthetic, and written from the layouts that the zuegli decoder reads.
var vendorTickets = map[string]struct{ content, want string }{
	"TI and PA": {
		rawRecord("5008PA", 1, textField("001", 4, "Jörg Muster")) + rawRecord("5008TI", 1, ti("2026-09-01 00:00", "2026-10-01 03:00")),
		"vendor||Tageskarte Köln|2026-09-01 00:00 2026-10-01 03:00|Jörg Muster 0",
	},
	"TI of any issuer, with offsets": {
		rawRecord("4321TI", 1, ti("2026-08-31T22:00:00.000Z", "2026-10-01T03:00+02:00")), "vendor||Tageskarte Köln|2026-09-01 00:00 2026-10-01 03:00| 0",
	},
	"TI with days, and lengths in characters": {
		rawRecord("5197TI", 1, "0010004Köln00200102026-09-0100300102026-09-30"), "vendor||Köln|2026-09-01 00:00 2026-09-30 23:59| 0",
	},
	"ČD": {
		rawRecord("1154UT", 1, "KJ010Jan NovákKK006ABC123OD01601.09.2026 08:00DO01602.09.2026 00:00"), "vendor|ABC123||2026-09-01 08:00 2026-09-02 00:00|Jan Novák 0",
	},
	"OneTicket": {
		rawRecord("3697OT", 1, "JP003EvaDN00812081964PO012010920260800PD012020920260000"), "vendor|||2026-09-01 08:00 2026-09-02 00:00|Eva 1964",
	},
	"ÖBB, in UTC": {rawRecord("118199", 1, `{"V":"2609010600","B":"2609012200","Z":"RJ 60"}`), "vendor|||2026-09-01 08:00 2026-09-02 00:00| 0"},
	"VOR": {
		rawRecord("3306FI", 1, fmt.Sprintf("01.09.2026 08:0002.09.2026 00:00A  %020d%-20s", 0, "R7")) + rawRecord("3306VD", 1, fmt.Sprintf("%48sW12081964%12sDr.|Eva||Muster|", "", "")),
		"vendor|R7||2026-09-01 08:00 2026-09-02 00:00|Muster 1964",
	},
	"IVU": {
		rawRecord("000IVU", 1, "\x01\x04\x00\x07\x0C\x17\x02\x13P00000000000001\x00\x00\x00\x01\x03\x08\x49\x21\x40\x00\x49\x22\x00\x00"),
		"vendor|P00000000000001||2026-09-01 08:00 2026-09-02 00:00| 0",
	},
	"ST01": {
		rawRecord("U_TLAY", 1, layoutOf("ST01", "T1", "Deutschlandticket", "", "", "bundesweit", "", "1964-08-12", "01.09.2026", "30.09.2026", "Eva Muster")),
		"vendor|T1|Deutschlandticket|2026-09-01 00:00 2026-09-30 23:59|Eva Muster 1964",
	},
	"PLAI without labels": {
		rawRecord("U_TLAY", 0, layoutOf("PLAI", "Fahrkarte", "Bayern-Ticket", "Von 01.09.2026 09:00", "Bis 02.09.2026 03:00", "", "", "", "", "Eva Muster, 12.08.1964")),
		"U_TLAY||Bayern-Ticket|2026-09-01 09:00 2026-09-02 03:00|Eva Muster 0",
	},
	"RTC2 in another record, with a Dutch row": {
		rawRecord("3606AA", 1, "RTC20002"+"0602011000010"+"0109260800"+"0653011000010"+"0109261000"), "U_TLAY|||2026-09-01 08:00 2026-09-01 10:00| 0",
	},
	"RCT2 with a labelled year": {
		rawRecord("U_TLAY", 1, "RCT20003"+"0301012000012"+"GYLDIG: 2026"+"0601010500005"+"01.09"+"0652010500005"+"02.09"), "U_TLAY|||2026-09-01 00:00 2026-09-02 23:59| 0",
	},
}

func TestVendorRecordsAndLayouts(t *testing.T) {
	const minute = "2006-01-02 15:04"
	for name, c := range vendorTickets {
		b := parseContent(t, c.content)
		s := b.Summary
		got := fmt.Sprintf("%s|%s|%s|%s %s|%s %d", s.Source, s.TicketID, s.ProductName,
			s.Validity.From.Format(minute), s.Validity.Until.Format(minute), s.Holder.LastName, s.Holder.Birth.Year)
		if got != c.want || len(b.Warnings) > 0 {
			t.Errorf("%s: %s, warnings %v\nwant %s", name, got, b.Warnings, c.want)
		}
	}
}

func TestAFaultyVendorRecordDescribesNothing(t *testing.T) {
	for cause, record := range map[string]string{
		"the validity is unreadable": rawRecord("5008TI", 1, ti("2026-09-01 00:00", "Erika")),
		"no known record":            rawRecord("5008TI", 1, "001Erika"),
		"unknown version":            rawRecord("5008TI", 2, ti("2026-09-01", "2026-09-30")),
		"no JSON object":             rawRecord("118199", 1, "Erika"),
		"tag 3":                      rawRecord("CXX___", 1, "\x03\x02ab"),
	} {
		_, err := uic.Parse(rawFrame(compress(record)))
		if err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "Erika") {
			t.Errorf("%v; want %q, and no content", err, cause)
		}
	}
}

func TestHeadFlagsAsADigitOrAByte(t *testing.T) {
	for flags, specimen := range map[string]bool{"4": true, "7": true, "\x04": true, "\x05": true, "3": false, "\x00": false, " ": false, "D": false} {
		b := parseContent(t, rawRecord("U_HEAD", 1, fmt.Sprintf("9999%-20s251020260900%sDEDE", "KEY", flags)))
		if b.Summary.Specimen != specimen {
			t.Errorf("flags %q: specimen %t", flags, b.Summary.Specimen)
		}
	}
}

func FuzzVendorRecords(f *testing.F) {
	for _, ticket := range vendorTickets {
		f.Add(ticket.content[:6], ticket.content[12:])
	}
	f.Fuzz(func(t *testing.T, id, data string) { exercise(t, rawFrame(stored([]byte(rawRecord(id, 1, data))))) })
}
