package tabular

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
)

// table is a source with its header found, still positioned at its first line.
type table struct {
	name      string // of the sheet or the file in the ZIP
	source    source
	header    *header
	delimiter byte // 0 in a workbook
	date1904  bool
	closers   []io.Closer
}

func (t *table) close() error {
	var err error
	for _, closer := range t.closers {
		err = errors.Join(err, closer.Close())
	}
	t.closers = nil
	return err
}

func openArchive(data *io.SectionReader, layouts []*Layout, options Options) (*table, error) {
	archive, err := zip.NewReader(data, data.Size())
	if err != nil {
		return nil, fmt.Errorf("damaged or incomplete ZIP or XLSX file: %w", err)
	}
	var names []string
	members := map[string]*zip.File{}
	for _, file := range archive.File {
		if file.Name == "[Content_Types].xml" {
			return openWorkbook(data, archive, layouts, options)
		}
		if !file.FileInfo().IsDir() && !strings.HasPrefix(path.Base(file.Name), ".") {
			names, members[file.Name] = append(names, file.Name), file
		}
	}
	if members["mimetype"] != nil && members["content.xml"] != nil {
		return nil, errors.New("this is an OpenDocument file: save it as XLSX or CSV")
	}
	return chooseTable(names, options.Sheet, func(name string) (*table, error) {
		return openMember(members[name], layouts, options)
	})
}

func checkInflatedSize(files ...*zip.File) error {
	room := uint64(MaxInflatedBytes)
	for _, file := range files {
		if file.UncompressedSize64 > room {
			return fmt.Errorf("it inflates to more than %d GiB", MaxInflatedBytes>>30)
		}
		room -= file.UncompressedSize64
	}
	return nil
}

func openMember(file *zip.File, layouts []*Layout, options Options) (*table, error) {
	if err := checkInflatedSize(file); err != nil {
		return nil, err
	}
	content, err := file.Open()
	if err != nil {
		return nil, err
	}
	in, err := Unwrap(content)
	if err != nil {
		return nil, errors.Join(err, content.Close())
	}
	t, err := openDelimited(in, layouts, options)
	if err != nil {
		return nil, errors.Join(err, content.Close())
	}
	t.closers = append(t.closers, content)
	return t, nil
}

// chooseTable picks the one part that fits. Taking the first of two would lose the second unseen.
func chooseTable(names []string, wanted string, open func(name string) (*table, error)) (*table, error) {
	if wanted != "" {
		at := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) })
		if at < 0 {
			return nil, fmt.Errorf("--sheet %q: there are only %q", wanted, names)
		}
		names = names[at : at+1]
	}
	best := &table{}
	for _, name := range names {
		t, err := open(name)
		if errors.Is(err, ErrNoTable) {
			continue
		} else if err != nil {
			return nil, errors.Join(fmt.Errorf("%s: %w", name, err), best.close())
		}
		t.name = name
		if t.header.complete() && best.header != nil && best.header.complete() {
			return nil, errors.Join(fmt.Errorf("both %q and %q hold such a table: choose one with --sheet", best.name, name), t.close(), best.close())
		}
		if t.header.betterThan(best.header) {
			best, t = t, best
		}
		_ = t.close() // only read from
	}
	if best.header == nil {
		return nil, fmt.Errorf("the file is empty: %w", ErrNoTable)
	}
	return best, nil
}
