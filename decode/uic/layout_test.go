package uic_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/internal/platform/berlin"
)

func at(line, column, height, width int, text string) uic.LayoutField {
	return uic.LayoutField{Line: line, Column: column, Height: height, Width: width, Text: text}
}

// The places and values of the two layouts are those of the Deutschlandticket specification, 6.2.3.
var (
	plai = uic.Layout{Standard: "PLAI", Fields: []uic.LayoutField{
		at(4, 0, 1, 20, "Name:"), at(5, 0, 1, 20, "Klasse:"), at(6, 0, 2, 20, "Pers.:"), at(2, 0, 1, 20, "Gültigkeit"),
		at(2, 19, 2, 20, "Von 01.05.2023 00:00\nBis 01.06.2023 03:00"), at(4, 19, 1, 20, "Leia Organa"),
		at(5, 19, 1, 20, "2"), at(6, 19, 2, 20, "1"), at(0, 0, 1, 80, "Fahrkarte"), at(1, 0, 1, 80, "Deutschland-Ticket"),
	}}
	rct2 = uic.Layout{Standard: "RCT2", Fields: []uic.LayoutField{
		at(0, 18, 1, 33, "Fahrkarte"), at(0, 52, 1, 9, "Organa"), at(0, 62, 62, 9, "Leia"), at(1, 18, 1, 33, "Deutschland-Ticket"),
		at(1, 52, 2, 2, "1"), at(1, 55, 1, 16, "Person(en)"), at(3, 1, 1, 4, "2023"),
		at(6, 1, 1, 5, "01.05"), at(6, 7, 1, 5, "00.00"), at(6, 52, 1, 5, "01.06"), at(6, 58, 1, 5, "03.00"), at(6, 66, 1, 5, "2"),
		at(12, 1, 2, 50, "Gültig vom 01.05.2023 bis 01.06.2023"), at(13, 52, 1, 3, "EUR"), at(13, 56, 1, 15, "49,00"),
	}}
)

func TestLayoutsOfTheSpecificationAreRead(t *testing.T) {
	want := uic.Printed{
		LastName: "Leia Organa", Product: "Deutschland-Ticket", Class: fcb.TravelClassSecond,
		Validity: uic.Validity{From: berlin.Date(2023, 5, 1, 0, 0, 0), Until: berlin.Date(2023, 6, 1, 3, 0, 0), HasFromTime: true, HasUntilTime: true},
	}
	equal(t, "PLAI", plai.Read(), want)
	want.FirstName, want.LastName, want.PriceCents, want.Currency = "Leia", "Organa", asn.Some[int64](4900), "EUR"
	equal(t, "RCT2", rct2.Read(), want)
	equal(t, "another standard", (&uic.Layout{Standard: "EOSU", Fields: plai.Fields}).Read(), uic.Printed{})
}

func TestRealLayoutsAreRead(t *testing.T) {
	for name, want := range map[string]string{
		"dticket-db-2023":           "Musterman|Deutschland-Ticket|2023-11-01T00:00:00+01:00 2023-12-01T03:00:00+01:00|0 ",
		"dticket-specimen-plai":     "Leia Organa|Deutschlandticket|2023-05-01T00:00:00+02:00 2023-06-01T03:00:00+02:00|0 ",
		"db-918-3-quer-durchs-land": "|QUER-DURCHS-LAND-TICKET|2021-01-14T00:00:00+01:00 2021-01-14T23:59:59+01:00|0 ",
		"ns-single-2016":            "Nine-Eighteen OPEN|Vervoerbewijs Enkel|2016-09-01T00:00:00+02:00 2016-09-01T23:59:59+02:00|108 EUR",
		"eurail-test-pass":          "R. Si***|COMPLEMENTARY PASS|2020-01-31T00:00:00+01:00 2020-01-31T23:59:59+01:00|0 ",
		"dsb-length-in-characters":  "|RESERVATION| |1000 DKK",
	} {
		p := mustParse(t, sample(t, name)).Layouts[0].Read()
		equal(t, name, fmt.Sprintf("%s|%s|%s|%d %s", p.LastName, p.Product, span(p.Validity), p.PriceCents.Value, p.Currency), want)
	}
}

// edited is rct2 with some of its texts replaced.
func edited(oldAndNew ...string) *uic.Layout {
	layout := uic.Layout{Standard: rct2.Standard, Fields: slices.Clone(rct2.Fields)}
	for i := range layout.Fields {
		layout.Fields[i].Text = strings.NewReplacer(oldAndNew...).Replace(layout.Fields[i].Text)
	}
	return &layout
}

func TestRCT2Validity(t *testing.T) {
	const sentence = "Gültig vom 01.05.2023 bis 01.06.2023"
	for want, layout := range map[string]*uic.Layout{
		"2023-12-01T00:00:00+01:00 2024-01-01T03:00:00+01:00": edited(sentence, "", "01.05", "01.12", "01.06", "01.01"),
		"2024-12-01T00:00:00+01:00 2025-01-01T03:00:00+01:00": edited(sentence, "Gültig vom 01.12.2024 bis 01.01.2025", "01.05", "01.12", "01.06", "01.01"),
		"2023-05-01T00:00:00+02:00 2024-06-01T03:00:00+02:00": edited(sentence, "Gültig vom 01.05.2023 bis 01.06.2024"),
		"2023-04-01T00:00:00+02:00 2023-07-01T23:59:59+02:00": edited(sentence, "Gültig vom 01.04.2023 bis 01.07.2023"),
		" ": edited(sentence, "", "01.05", "31.04"),
	} {
		equal(t, "validity", span(layout.Read().Validity), want)
	}
}

func TestPrintedPrices(t *testing.T) {
	for text, want := range map[string]asn.Optional[int64]{
		"****2.20": asn.Some[int64](220), "1.234,50": asn.Some[int64](123450), "0,00": asn.Some[int64](0),
		"********": {}, "49,000": {}, "01.05.2023": {},
	} {
		equal(t, text, edited("49,00", text).Read().PriceCents, want)
	}
}

func TestDraw(t *testing.T) {
	layout := uic.Layout{Fields: []uic.LayoutField{
		at(0, 2, 1, 3, "Grüße\x1b!"), at(0, 4, 1, 9, "overlap"), at(2, 1, 2, 8, "one two three four"), at(2, 20, 2, 5, "a\nb\n"),
	}}
	equal(t, "drawing", layout.Draw(), "  Grüße ! overlap\n\n one two            a\n three four         b\n")
}

func layoutTexts(b *uic.Barcode) (texts []string) {
	for _, field := range b.Layouts[0].Fields {
		texts = append(texts, field.Text)
	}
	return texts
}

func TestFaultyLayoutsKeepWhatCanBeRead(t *testing.T) {
	const box = "000001100"
	for name, c := range map[string]struct{ body, warning string }{
		"count too high":        {"0099" + box + "0005Köln" + box + "00042023", "announces 99 fields and has 2"},
		"count too low":         {"0001" + box + "0005Köln" + box + "00042023", "announces 1 fields and has 2"},
		"count unreadable":      {"two " + box + "0005Köln" + box + "00042023", "the number of fields is unreadable"},
		"characters":            {"0002" + box + "0004Köln" + box + "00042023", "field lengths count characters, not bytes"},
		"first length too high": {"0002" + box + "0009Köln" + box + "00042023", "a field's length is wrong"},
		"far too high":          {"0002" + box + "9999Köln" + box + "00042023", "a field's length is wrong"},
		"last length too high":  {"0002" + box + "0005Köln" + box + "00502023", "a field's length is wrong"},
		"spaces for zeros":      {"   2" + " 0 0 110    5Köln" + "0 0 1 1004   2023", "a field has badly formatted numbers"},
		"letters for numbers":   {"0002" + box + "0005Köln" + "-1??0110x" + "00042023", "a field has badly formatted numbers"},
		"Latin-1":               {"0002" + box + "0004K\xf6ln" + box + "00042023", "text that is not UTF-8 was read as Latin-1"},
		"bytes after the last":  {"0002" + box + "0005Köln" + box + "00042023junk", "4 bytes after the fields were ignored"},
	} {
		b := parseContent(t, rawRecord("U_TLAY", 1, "PLAI"+c.body))
		equal(t, name, layoutTexts(b), []string{"Köln", "2023"})
		equal(t, name, b.Warnings, []string{"record U_TLAY: " + c.warning})
	}
}

func TestLengthsInCharactersGiveTheSameFields(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	words := []string{"Gültig", "København", "€", "2023", "01.05", " ", "ÄÖÜ1", "7"}
	for range 200 {
		texts := make([]string, 1+random.IntN(12))
		body := fmt.Sprintf("RCT2%04d", len(texts))
		for i := range texts {
			for range random.IntN(4) {
				texts[i] += words[random.IntN(len(words))]
			}
			body += fmt.Sprintf("%02d%02d01200%04d%s", random.IntN(15), random.IntN(72), utf8.RuneCountInString(texts[i]), texts[i])
		}
		b := parseContent(t, fmt.Sprintf("U_TLAY01%04d%s1154UT010012", 12+utf8.RuneCountInString(body), body))
		equal(t, body, layoutTexts(b), texts)
	}
}
