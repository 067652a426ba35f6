package limits

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// content writes an input piece by piece. A child's peak memory starts at its parent's, so this
// process has to stay small.
type content func(io.Writer) error

func (c content) write(t *testing.T, name string) string {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), name))
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(c(file), file.Close()); err != nil {
		t.Fatal(err)
	}
	return file.Name()
}

func text(s string) content { return repeat(s, 1) }

func repeat(s string, count int) content {
	return func(w io.Writer) (err error) {
		const atOnce = 1 << 16
		for left := count; left > 0 && err == nil; left -= atOnce {
			_, err = io.WriteString(w, strings.Repeat(s, min(left, atOnce)))
		}
		return err
	}
}

func join(parts ...content) content {
	return func(w io.Writer) (err error) {
		for _, part := range parts {
			err = errors.Join(err, part(w))
		}
		return err
	}
}

func compressed(c content, open func(io.Writer) io.WriteCloser) content {
	return func(w io.Writer) error {
		compressor := open(w)
		return errors.Join(c(compressor), compressor.Close())
	}
}

func gzipped(c content) content {
	return compressed(c, func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) })
}

func deflated(c content) content {
	return compressed(c, func(w io.Writer) io.WriteCloser {
		compressor, _ := flate.NewWriter(w, flate.BestSpeed) // the level is valid
		return compressor
	})
}

// sized puts a length before the content.
func sized(c content, length func(int) string) content {
	return func(w io.Writer) error {
		var whole bytes.Buffer
		return errors.Join(c(&whole), text(length(whole.Len())+whole.String())(w))
	}
}

// staticFrame is a UIC barcode of version 2 with a made-up signature.
func staticFrame(records content) content {
	packed := compressed(records, func(w io.Writer) io.WriteCloser { return zlib.NewWriter(w) })
	return join(text("#UT02999900001"), repeat("\x01", 64), sized(packed, func(n int) string { return fmt.Sprintf("%04d", n) }))
}

func avroLong(n int) string { return string(binary.AppendVarint(nil, int64(n))) }

// avroContainer has one block, which claims to hold one record.
func avroContainer(schema, codec string, block content) content {
	const sync = "0123456789abcdef"
	header := "Obj\x01" + avroLong(2)
	for _, s := range []string{"avro.schema", schema, "avro.codec", codec} {
		header += avroLong(len(s)) + s
	}
	return join(text(header+avroLong(0)+sync+avroLong(1)), sized(block, avroLong), text(sync))
}

// pngHeader is the start of a grey picture.
func pngHeader(width, height uint32) content {
	chunk := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32([]byte("IHDR"), width), height)
	chunk = append(chunk, 8, 0, 0, 0, 0)
	return text("\x89PNG\r\n\x1a\n\x00\x00\x00\x0d" + string(binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(chunk))))
}

// zipClaiming has empty files, of which the last says that it inflates to size.
func zipClaiming(size uint64, names ...string) content {
	return func(w io.Writer) error {
		archive := zip.NewWriter(w)
		for i, name := range names {
			header := &zip.FileHeader{Name: name}
			if i == len(names)-1 {
				header.Method, header.UncompressedSize64 = zip.Deflate, size
			}
			if _, err := archive.CreateRaw(header); err != nil {
				return err
			}
		}
		return archive.Close()
	}
}

// flexRecord is an FCB 3, issued on day 300 of 2026, whose list of documents is these bits.
func flexRecord(documents string) content {
	const issuing = "0 0100 0 0000000000000 00001010 100101011 00000000000 000"
	bits := strings.ReplaceAll(issuing+documents, " ", "")
	data := make([]byte, len(bits)/8+1)
	for i, bit := range bits {
		data[i/8] |= byte(bit-'0') << (7 - i%8)
	}
	return text(fmt.Sprintf("U_FLEX03%04d%s", 12+len(data), data))
}
