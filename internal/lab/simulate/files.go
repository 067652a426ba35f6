package simulate

import (
	"bufio"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"kontrollwerk/pipeline/eventwriter"
)

// Format is the format of an event file, and its extension.
type Format string

// The formats of an event file.
const (
	JSONLines Format = "jsonl"
	CSV       Format = "csv"
	Avro      Format = "avro"
	HUSST     Format = "husst" // result data 3.8; the extension is xml
)

// The files in a world's folder.
const (
	LabelsFile    = "labels.jsonl"
	SchemeFile    = "scheme.yaml"
	TrueUsageFile = "true-usage.csv"
	MasterFolder  = "master"
	noticeFile    = "SYNTHETIC.txt"
)

var (
	//go:embed scheme.yaml
	scheme []byte

	notice = []byte(`Everything in this folder is synthetic. It was written by Kontrollwerk's simulator.
The private keys behind master/keys are public: never import them into a store that holds real controls.
`)
)

// EventsFile is the name of the event file in this format.
func (f Format) EventsFile() string {
	if f == HUSST {
		return "events.xml"
	}
	return "events." + string(f)
}

func (f Format) newWriter(out io.Writer) (eventwriter.Writer, error) {
	switch f {
	case JSONLines:
		return eventwriter.NewJSONWriter(out), nil
	case CSV:
		return eventwriter.NewCSVWriter(out), nil
	case Avro:
		return eventwriter.NewAvroWriter(out)
	}
	return nil, fmt.Errorf("format %q: want jsonl, csv, avro or husst", string(f))
}

// Validate refuses an unknown format.
func (f Format) Validate() error {
	if f == HUSST {
		return nil
	}
	_, err := f.newWriter(io.Discard)
	return err
}

// WriteDir writes a month's events, with its master data and its truth, into a folder.
func WriteDir(ctx context.Context, dir string, options Options, format Format) (summary Summary, err error) {
	w, err := Prepare(dir, options)
	if err != nil {
		return summary, err
	}
	err = writeFile(filepath.Join(dir, format.EventsFile()), func(out io.Writer) error {
		if format == HUSST {
			summary, err = w.writeShifts(ctx, dir, out)
			return err
		}
		events, err := format.newWriter(out)
		if err != nil {
			return err
		}
		if summary, err = w.Run(ctx, func(m *Message) error { return events.Write(&m.Outgoing) }); err != nil {
			return err
		}
		return events.Flush()
	})
	if err != nil {
		return summary, err
	}
	return summary, w.WriteTruth(dir)
}

// Prepare builds a world and writes what is known of it before the month begins. The folder
// must be new, empty or that of an earlier world, whose files are replaced.
func Prepare(dir string, options Options) (*World, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if err := Adopt(dir); err != nil {
		return nil, err
	}
	for _, name := range []string{MasterFolder, LabelsFile, TrueUsageFile, JSONLines.EventsFile(), CSV.EventsFile(), Avro.EventsFile(), HUSST.EventsFile()} {
		if err := os.RemoveAll(filepath.Join(dir, name)); err != nil {
			return nil, err
		}
	}
	w, err := New(options)
	if err != nil {
		return nil, err
	}
	return w, errors.Join(writeBytes(filepath.Join(dir, SchemeFile), scheme), w.writeMasterData(dir))
}

// Adopt marks a folder as the simulator's. It refuses one that holds someone else's files.
func Adopt(dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if _, err := os.Stat(filepath.Join(dir, noticeFile)); err != nil && len(entries) > 0 {
		return fmt.Errorf("%s is not empty and was not written by the simulator: name another folder", dir)
	}
	return writeBytes(filepath.Join(dir, noticeFile), notice)
}

// WriteTruth writes what is known once the world has run: sales totals, boardings, the true
// usage and the labels.
func (w *World) WriteTruth(dir string) error {
	labels := writeFile(filepath.Join(dir, LabelsFile), func(out io.Writer) error {
		encoder := json.NewEncoder(out)
		for label := range w.Labels() {
			if err := encoder.Encode(label); err != nil {
				return err
			}
		}
		return nil
	})
	return errors.Join(labels, w.writeSales(dir), w.writeBoardings(dir))
}

func writeBytes(path string, content []byte) error {
	return writeFile(path, func(out io.Writer) error {
		_, err := out.Write(content)
		return err
	})
}

// writeFile leaves no file behind if it fails: half a month could pass for a whole one.
func writeFile(path string, write func(io.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(file, 64<<10)
	if err := errors.Join(write(out), out.Flush(), file.Close()); err != nil {
		return errors.Join(fmt.Errorf("write %s: %w", path, err), os.Remove(path))
	}
	return nil
}
