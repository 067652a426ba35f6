package tabular

import (
	"bufio"
	"bytes"
	"io"
	"math"
)

// Lines scans lines that end in LF or, with alsoCR, in CRLF or CR. Of a line past the limit it
// gives a start that is past the limit too, and goes on after its end.
func Lines(in io.Reader, limit int, alsoCR bool) *bufio.Scanner {
	var skipping, afterCR bool
	searched := 0
	lines := bufio.NewScanner(in)
	lines.Buffer(make([]byte, 64<<10), math.MaxInt)
	lines.Split(func(data []byte, atEOF bool) (advance int, line []byte, err error) {
		for start := 0; start < len(data); start = advance {
			rest := data[start:]
			end := searched + lineEnd(rest[searched:], alsoCR)
			ended := end < len(rest)
			// An error in reading leaves the last line cut off.
			if more := !atEOF || lines.Err() != nil; !ended && more && !skipping && end <= limit+1 {
				searched = end
				break
			}
			dropped := skipping || afterCR && rest[0] == '\n'
			searched, advance = 0, min(start+end+1, len(data))
			if skipping, afterCR = !ended, ended && rest[end] == '\r'; !dropped {
				return advance, bytes.TrimSuffix(rest[:end], []byte("\r")), nil
			}
		}
		return advance, nil, nil
	})
	return lines
}

// lineEnd searches piece by piece, or a file with only CR would be searched whole for each line.
func lineEnd(data []byte, alsoCR bool) int {
	const pieceSize = 1024
	for at := 0; at < len(data); at += pieceSize {
		piece := data[at:min(at+pieceSize, len(data))]
		end := bytes.IndexByte(piece, '\n')
		if end >= 0 {
			piece = piece[:end]
		}
		if alsoCR && bytes.IndexByte(piece, '\r') >= 0 {
			end = bytes.IndexByte(piece, '\r')
		}
		if end >= 0 {
			return at + end
		}
	}
	return len(data)
}
