package tabular

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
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
	_, err = in.Discard(len(head) - len(bytes.TrimPrefix(head, []byte("\ufeff"))))
	return in, err
}

// wideEncoding is not unicode.BOMOverride, which misreads UTF-32 and UTF-16 without a mark, and
// replaces a stray byte after UTF-8's mark. Stored event ids depend on the text of such files.
func wideEncoding(head []byte) encoding.Encoding {
	switch {
	case string(head) == "\xff\xfe\x00\x00", string(head) == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), len(head) == 4 && head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0:
		return utf.UTF16(utf.LittleEndian, utf.UseBOM)
	case bytes.HasPrefix(head, []byte("\xfe\xff")), len(head) == 4 && head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0:
		return utf.UTF16(utf.BigEndian, utf.UseBOM)
	}
	return nil
}

// ToUTF8 reads one cell or value as UTF-8 if it is valid, and otherwise as Windows-1252.
// Libraries decide by a stream's start, which would misread a late first umlaut.
func ToUTF8[T string | []byte](raw T) string {
	text := string(raw)
	if !utf8.ValidString(text) {
		text, _ = charmap.Windows1252.NewDecoder().String(text) // every byte is a character
	}
	return text
}

// ReadText reads a whole file that people type, such as a mapping.
func ReadText(r io.Reader, limit int) (string, error) {
	in, err := Unwrap(r)
	if err != nil {
		return "", err
	}
	content, err := io.ReadAll(io.LimitReader(in, int64(limit)+1))
	if len(content) > limit {
		return "", fmt.Errorf("it is larger than the limit of %d MiB", limit>>20)
	}
	return ToUTF8(content), err
}

// ReadTextFile is ReadText for a path.
func ReadTextFile(path string, limit int) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return ReadText(file, limit)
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

// OneLine is Clean for a name, which also loses line breaks and runs of spaces.
func OneLine(text string) string { return strings.Join(strings.Fields(Clean(text)), " ") }

var umlauts = strings.NewReplacer("ä", "ae", "ö", "oe", "ü", "ue", "ß", "ss")

// Fold is for comparing names: it makes "Gültig ab", "gueltig_ab" and "GUELTIG-AB " the same.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, umlauts.Replace(strings.ToLower(norm.NFKC.String(name))))
}

func isPadding(r rune) bool {
	return r == 0 || r == '\ufeff' || r == '\u200b' || r == '\x1a' || unicode.IsSpace(r)
}
