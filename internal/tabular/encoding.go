package tabular

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

const bufferSize = 256 << 10

// Unwrap undoes gzip, turns UTF-16 and UTF-32 into UTF-8 and drops a byte-order
// mark. Other bytes, text or not, pass unchanged.
func Unwrap(r io.Reader) (*bufio.Reader, error) {
	in := bufio.NewReaderSize(r, bufferSize)
	head, err := in.Peek(4)
	if bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		inflated, gzipErr := gzip.NewReader(in)
		if gzipErr != nil {
			return nil, fmt.Errorf("damaged gzip file: %w", gzipErr)
		}
		in = bufio.NewReaderSize(inflated, bufferSize)
		head, err = in.Peek(4)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if wide := wideEncoding(head); wide != nil {
		return bufio.NewReaderSize(wide.NewDecoder().Reader(in), bufferSize), nil
	}
	if bytes.HasPrefix(head, []byte("\ufeff")) {
		_, err = in.Discard(len("\ufeff"))
		return in, err
	}
	return in, nil
}

func wideEncoding(head []byte) encoding.Encoding {
	switch {
	case string(head) == "\xff\xfe\x00\x00", string(head) == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")):
		return utf.UTF16(utf.LittleEndian, utf.UseBOM)
	case len(head) < 4:
		return nil
	case head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0:
		return utf.UTF16(utf.LittleEndian, utf.IgnoreBOM)
	case head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0:
		return utf.UTF16(utf.BigEndian, utf.IgnoreBOM)
	}
	return nil
}

// ToUTF8 reads text as UTF-8 if it is valid, and otherwise as Windows-1252.
func ToUTF8(text []byte) string {
	if utf8.Valid(text) {
		return string(text)
	}
	var out strings.Builder
	out.Grow(len(text) + 16)
	for _, b := range text {
		out.WriteRune(charmap.Windows1252.DecodeByte(b))
	}
	return out.String()
}

var fixedSpaces = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ")

// Clean removes the padding around a value, and gives accents and spaces one spelling.
func Clean(text string) string {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			text = norm.NFC.String(fixedSpaces.Replace(text))
			break
		}
	}
	return strings.TrimFunc(text, isPadding)
}

func isPadding(r rune) bool {
	return r == 0 || r == '\ufeff' || r == '\u200b' || r == '\x1a' || unicode.IsSpace(r)
}
