package decode

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"slices"
	"unicode/utf8"
)

// This file defines Canonical, which stored event identities depend on. It must
// never change its results, so it shares no rule with the parsers.

// Repair names one kind of transport damage that was undone.
type Repair string

// The kinds of transport damage.
const (
	RepairLineEnd Repair = "line_end" // CR or LF was appended
	RepairUTF8    Repair = "utf8"     // the bytes were taken for Latin-1 or Windows-1252 and written as UTF-8
	RepairHex     Repair = "hex"
	RepairBase64  Repair = "base64"
	RepairPrefix  Repair = "prefix" // a byte order mark or a scanner's symbology identifier came first
	RepairECI     Repair = "eci"    // a scanner announced a character set, and doubled each backslash
)

const (
	maxTransportLayers = 8
	minBarcodeSize     = 16
	lineEnds           = "\r\n"
)

// Canonical gives the same bytes for a barcode and for each form that transport
// makes of it: UTF-8 text, hex, base64, a prefix, added line ends, or several of
// these. Bytes that hold no known format are returned as they are. The result
// depends on no key and is the same in every release, so it leaves the ECI form
// as the first release did.
//
// It is meant for comparing and hashing, not for decoding: it drops every
// trailing CR and LF, even one that belongs to the barcode. It may share memory
// with payload.
func Canonical(payload []byte) []byte {
	inner, _ := unwrap(payload, unwrapOnce)
	if inner = bytes.TrimRight(inner, lineEnds); hasKnownStart(inner) {
		return inner
	}
	return payload
}

// Recognizes reports whether a payload starts like a barcode or a card's object, once transport
// damage is undone. It may still fail to decode.
func Recognizes(payload []byte) bool { return hasKnownStart(Canonical(payload)) }

// unwrap undoes text encodings from the outside in. Signatures make every
// barcode binary, so no intact one is mistaken for such text.
func unwrap(payload []byte, undo func([]byte) ([]byte, Repair)) (inner []byte, repairs []Repair) {
	for range maxTransportLayers {
		inner, repair := undo(payload)
		if repair == "" {
			break
		}
		payload, repairs = inner, append(repairs, repair)
	}
	return payload, repairs
}

func unwrapOnce(payload []byte) ([]byte, Repair) {
	if inner, ok := cutPrefix(payload); ok {
		return inner, RepairPrefix
	}
	if !utf8.Valid(payload) {
		return nil, ""
	}
	if inner, ok := fromUTF8(payload); ok {
		return inner, RepairUTF8
	}
	text := bytes.Join(bytes.Fields(payload), nil)
	if len(text) == 0 {
		return nil, ""
	}
	if inner, err := hex.AppendDecode(nil, bytes.TrimPrefix(text, []byte("0x"))); err == nil {
		return inner, RepairHex
	}
	for _, encoding := range []*base64.Encoding{base64.RawStdEncoding, base64.RawURLEncoding} {
		if inner, err := encoding.AppendDecode(nil, bytes.TrimRight(text, "=")); err == nil {
			return inner, RepairBase64
		}
	}
	return nil, ""
}

// cutPrefix removes a byte order mark, or "]z" and one character, by which a
// scanner announces an Aztec code.
func cutPrefix(payload []byte) ([]byte, bool) {
	if len(payload) > 3 && (string(payload[:3]) == "\uFEFF" || string(payload[:2]) == "]z") {
		return payload[3:], true
	}
	return nil, false
}

// windows1252 holds the characters of the bytes 0x80 to 0x9F.
var windows1252 = []rune("€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ")

// fromUTF8 turns each character back into one byte. It fails for plain ASCII.
func fromUTF8(text []byte) ([]byte, bool) {
	inner := make([]byte, 0, len(text))
	for _, character := range string(text) {
		if character > 0xFF {
			index := slices.Index(windows1252, character)
			if index < 0 {
				return nil, false
			}
			character = 0x80 + rune(index)
		}
		inner = append(inner, byte(character))
	}
	return inner, len(inner) < len(text)
}

func hasKnownStart(data []byte) bool {
	if len(data) < minBarcodeSize {
		return false
	}
	switch data[0] {
	case '#':
		return string(data[:3]) == "#UT"
	case 'O':
		return string(data[:3]) == "OTI"
	case 0x01, 0x81: // DOSIPAS: a presence bit, then a text of two characters that starts with U
		return data[1] == 0x55
	case 0x7F: // Motics
		return data[1] == 0x70
	case 0x9E, 0xEF: // VDV barcodes
		return true
	case 0xE0, 0xE8, 0xE9, 0xEA, 0xF1, 0xF3, 0xF4, 0xF6, 0xF7, 0xF9, 0xFA: // chip-card objects
		return true
	}
	return false
}
