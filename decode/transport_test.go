package decode_test

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"

	"kontrollwerk/decode"
	"kontrollwerk/decode/vdv"
)

type step = func([]byte) []byte

type damage struct {
	steps   []step
	repairs string
}

func (d damage) apply(payload []byte) []byte {
	for _, step := range d.steps {
		payload = step(payload)
	}
	return payload
}

func toUTF8(b []byte) []byte   { return must(charmap.ISO8859_1.NewDecoder().Bytes(b)) }
func toHex(b []byte) []byte    { return hex.AppendEncode(nil, b) }
func toBase64(b []byte) []byte { return base64.StdEncoding.AppendEncode(nil, b) }

func toWindowsUTF8(b []byte) (text []byte) {
	for _, c := range b {
		character := charmap.Windows1252.DecodeByte(c)
		if character == '\uFFFD' { // Windows passes its five unassigned bytes through
			character = rune(c)
		}
		text = append(text, string(character)...)
	}
	return text
}

func around(before, after string) step {
	return func(b []byte) []byte { return slices.Concat([]byte(before), b, []byte(after)) }
}

func wrapped(b []byte) []byte { return bytes.Join(slices.Collect(slices.Chunk(b, 76)), []byte("\r\n")) }

var damages = map[string]damage{
	"LF":            {[]step{around("", "\n")}, "line_end"},
	"CR":            {[]step{around("", "\r")}, "line_end"},
	"CRLF twice":    {[]step{around("", "\r\n\r\n")}, "line_end"},
	"utf8":          {[]step{toUTF8}, "utf8"},
	"utf8 twice":    {[]step{toUTF8, toUTF8}, "utf8 utf8"},
	"Windows-1252":  {[]step{toWindowsUTF8}, "utf8"},
	"Notepad":       {[]step{toUTF8, around("\uFEFF", "\r\n")}, "prefix utf8 line_end"},
	"scanner":       {[]step{around("]z0", "\r")}, "prefix line_end"},
	"hex":           {[]step{toHex, around("", "\n")}, "hex"},
	"hex with 0x":   {[]step{toHex, bytes.ToUpper, around("0x", "")}, "hex"},
	"hex in pairs":  {[]step{func(b []byte) []byte { return fmt.Appendf(nil, "% X", b) }}, "hex"},
	"base64":        {[]step{toBase64}, "base64"},
	"base64 lines":  {[]step{toBase64, wrapped, around("", "\r\n")}, "base64"},
	"base64 in URL": {[]step{func(b []byte) []byte { return base64.RawURLEncoding.AppendEncode(nil, b) }}, "base64"},
	"utf8, base64":  {[]step{toUTF8, toBase64}, "base64 utf8"},
	"everything":    {[]step{around("", "\n"), toUTF8, toHex, toBase64}, "base64 hex utf8 line_end"},
}

func checkRepairs(t *testing.T, decoder *decode.Decoder, payload []byte) {
	t.Helper()
	intact := mustDecode(t, decoder, payload)
	equal(t, "repairs of the intact payload", len(intact.Repairs), 0)
	for name, damage := range damages {
		damaged := damage.apply(payload)
		equal(t, name+": canonical", string(decode.Canonical(damaged)), string(bytes.TrimRight(payload, "\r\n")))
		repaired := *mustDecode(t, decoder, damaged)
		equal(t, name+": repairs", strings.Trim(fmt.Sprint(repaired.Repairs), "[]"), damage.repairs)
		repaired.Repairs = nil
		equal(t, name, outcome(&repaired, nil), outcome(intact, nil))
	}
}

func TestDamagedFormsGiveTheSameTicket(t *testing.T) {
	decoder := decoderFor(t, allKeys()...)
	for name, payload := range signedForms() {
		t.Run(name, func(t *testing.T) { checkRepairs(t, decoder, payload) })
	}
	checkRepairs(t, decoder, cardDump(vdv.StatusOK))
}

func TestECIFormIsUndoneForDecodingOnly(t *testing.T) {
	decoder := decoderFor(t, allKeys()...)
	double := func(b []byte) []byte { return bytes.ReplaceAll(b, []byte(`\`), []byte(`\\`)) }
	var payload []byte
	for number := uint32(1); bytes.Count(payload, []byte(`\`)) < 2; number++ {
		payload = must(sam().Barcode(vdvTicket(number)))
	}
	for name, form := range map[string]damage{
		"with an escape":   {[]step{double, around(`]z3\000001`, "")}, "eci"},
		"without":          {[]step{double, around(`]z3`, "\r\n")}, "eci line_end"},
		"no identifier":    {[]step{double, around(`\000899`, "")}, "eci"},
		"not doubled":      {[]step{around(`]z3\000003`, "")}, "eci"},
		"UTF-8, in base64": {[]step{toUTF8, double, around(`]z3\000026`, ""), toBase64}, "base64 eci utf8"},
	} {
		ticket := mustDecode(t, decoder, form.apply(payload))
		equal(t, name, fmt.Sprint(ticket.Verified(), ticket.Repairs), "true ["+form.repairs+"]")
	}
	scanned := slices.Concat([]byte(`]z3\000001`), double(payload))
	equal(t, "the bytes behind the event id", string(decode.Canonical(scanned)), string(scanned))
}

func TestDamagedRealTickets(t *testing.T) {
	decoder := decode.NewDecoder(sharedKeys(t, "corpus", "keys"), decode.Options{})
	for _, sample := range corpus(t) {
		t.Run(sample.File, func(t *testing.T) { checkRepairs(t, decoder, sample.payload) })
	}
}

func TestBarcodeThatEndsLikeALine(t *testing.T) {
	decoder := decoderFor(t, allKeys()...)
	for _, last := range []byte("\r\n") {
		var static []byte
		for number := uint32(1); len(static) == 0 || static[len(static)-1] != last; number++ {
			static = must(dsa2048.Deutschlandticket(uicTicket(number)))
		}
		equal(t, "verified", mustDecode(t, decoder, static).Verified(), true)
		checkRepairs(t, decoder, static)

		envelope := bytes.Clone(signedForms()["VDV"])
		envelope[len(envelope)-1] = last // the end of the CA's name
		checkRepairs(t, decoder, envelope)
	}
}

// Stored event identities depend on these results. Never change one.
func TestCanonicalIsFrozen(t *testing.T) {
	const body = "\x9c\x00\xff0123456789abcdef"
	for _, start := range []string{"#UT", "OTI", "\x01U", "\x81U", "\x7fp", "\x9e", "\xef", "\xe0", "\xe8", "\xe9", "\xea", "\xf1", "\xf3", "\xf4", "\xf6", "\xf7", "\xf9", "\xfa"} {
		for name, damage := range damages {
			equal(t, name, string(decode.Canonical(damage.apply([]byte(start+body)))), start+body)
		}
	}
	for _, unknown := range []string{"", "\n", "#UT\n", "hello, world, once more\r\n", "00112233445566778899aabbccddeeff", "QUJDREVGR0hJSktMTU5PUFFSU1Q=", "Grüße aus Köln am Rhein\n", "\x02U" + body + "\n"} {
		equal(t, "unknown bytes", string(decode.Canonical([]byte(unknown))), unknown)
	}
}
