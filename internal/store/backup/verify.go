package backup

import (
	"archive/tar"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/go-faster/city"
)

// indexName is ClickHouse's list of the files in its backup.
const indexName = ".backup"

type index struct {
	Files []struct {
		Name     string `xml:"name"`
		Size     int64  `xml:"size"`
		Checksum string `xml:"checksum"`
		// DataFile is set where the content is stored under another file's name.
		DataFile string `xml:"data_file"`
	} `xml:"contents>file"`
}

// verify reads an archive to its end, and holds each file of the tables against ClickHouse's
// checksum. That is the one from when the part was written, so a part that has decayed in the
// store since then is found too.
func verify(ctx context.Context, file string) error {
	in, err := os.Open(file)
	if err != nil {
		return err
	}
	defer in.Close()
	var listed index
	checksums := map[string]string{}
	_, err = readArchive(ctx, in, func(header *tar.Header, content io.Reader) (err error) {
		switch name, ours := strings.CutPrefix(header.Name, tablesFolder+"/"); {
		case ours && name == indexName:
			err = xml.NewDecoder(content).Decode(&listed)
		case ours:
			checksums[name], err = checksum(content)
		}
		return err
	})
	if err != nil {
		return err
	}
	if len(listed.Files) == 0 {
		return errors.New("it lacks the list of its tables")
	}
	for _, f := range listed.Files {
		if f.Size > 0 && checksums[cmp.Or(f.DataFile, f.Name)] != f.Checksum {
			return fmt.Errorf("%s is missing or does not match its checksum", f.Name)
		}
	}
	return nil
}

// checksum is ClickHouse's for a file: CityHash128 1.0.2 of each block, seeded by the one before.
func checksum(content io.Reader) (string, error) {
	var state city.U128
	for block := make([]byte, 2048); ; {
		n, err := io.ReadFull(content, block)
		if n > 0 {
			state = city.CH128Seed(block[:n], state)
		}
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) { // the archive's reader reports a cut
			return fmt.Sprintf("%016x%016x", state.High, state.Low), nil
		} else if err != nil {
			return "", err
		}
	}
}
