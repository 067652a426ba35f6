package pipeline

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"kontrollwerk/internal/tabular"
	"kontrollwerk/pipeline/internal/eventformat"
	"kontrollwerk/pipeline/internal/feed"
	"kontrollwerk/sinks/eventstore"
)

// StandardInput is the path that stands for Files.Stdin.
const StandardInput = "-"

// firstPosition is that of a file's first line or record.
const firstPosition = 1

// Files are event files, in any of the formats.
type Files struct {
	Paths    []string
	Stdin    io.Reader
	Table    tabular.Options
	Progress io.Writer // if set, gets every byte that is read
	// Correct makes the files' events replace the stored ones, whatever their revision.
	Correct bool
}

// RunFiles stores the files' events. A file that cannot be read to its end is an error, but
// what came before is stored and counted, and so are the other files.
func (p *Pipeline) RunFiles(ctx context.Context, files Files) (counts Counts, err error) {
	read := func(ctx context.Context, out chan<- feed.Chunk) (failures error) {
		for _, path := range files.Paths {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			failures = errors.Join(failures, p.readPath(ctx, files, path, out))
		}
		return failures
	}
	err = p.loop(ctx, read, func(context.Context, *eventstore.Batch) error { return nil }, &counts)
	return counts, err
}

func (p *Pipeline) readPath(ctx context.Context, files Files, path string, out chan<- feed.Chunk) error {
	if path == StandardInput {
		return p.readFile(ctx, files, files.stream("stdin", ""), files.Stdin, out)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	hash, content, err := identify(file)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return p.readFile(ctx, files, files.stream(path, hash), content, out)
}

// stream knows a file again by its name and content, wherever it lies. A pipe has no hash, so it
// is new each time.
func (f Files) stream(path, hash string) *eventstore.Stream {
	stream := eventstore.NewStream(path, 0, "file "+cmp.Or(hash, rand.Text())+" "+filepath.Base(path))
	stream.File = &eventstore.File{SHA256: hash, Correct: f.Correct, IsSheet: f.Table.Sheet != ""}
	return stream
}

// identify hashes a file's content, unless it is a pipe and cannot be read twice.
func identify(file *os.File) (sum string, content io.Reader, err error) {
	info, err := file.Stat()
	switch {
	case err != nil:
		return "", nil, err
	case info.IsDir():
		return "", nil, errors.New("this is a folder: name the files in it")
	case !info.Mode().IsRegular():
		return "", file, nil
	}
	hash := sha256.New()
	size, err := io.Copy(hash, io.NewSectionReader(file, 0, info.Size()))
	// What is appended meanwhile is not part of this content.
	return fmt.Sprintf("%x", hash.Sum(nil)), io.NewSectionReader(file, 0, size), err
}

func (p *Pipeline) readFile(ctx context.Context, files Files, stream *eventstore.Stream, content io.Reader, out chan<- feed.Chunk) error {
	file, err := p.openFile(ctx, files, stream.Source, content)
	if err != nil {
		return fmt.Errorf("%s: %w", stream.Source, err)
	}
	if closer, ok := file.(io.Closer); ok {
		defer closer.Close()
	}
	cutter := feed.NewCutter(out, stream, firstPosition)
	if err := errors.Join(cutMessages(ctx, file, cutter), cutter.Flush(ctx)); err != nil {
		return fmt.Errorf("%s: %w", stream.Source, err)
	}
	if cutter.Next() == firstPosition {
		p.log.Warn().Str("source", stream.Source).Msg("the file holds no events")
	}
	p.logLeftOut(stream.Source, file)
	return nil
}

func cutMessages(ctx context.Context, file eventformat.File, cutter *feed.Cutter) error {
	for {
		message, err := file.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		message.Value = append(cutter.Buffer(len(message.Value))[:0], message.Value...)
		if err := cutter.Add(ctx, message); err != nil {
			return err
		}
	}
}

// logLeftOut names the columns and rows of a table that are no part of any event, and the
// sources that a mapping did not find.
func (p *Pipeline) logLeftOut(source string, file eventformat.File) {
	if mapped, ok := file.(interface{ Unmet() []string }); ok && len(mapped.Unmet()) > 0 {
		p.log.Warn().Str("source", source).Strs("paths", mapped.Unmet()).Msg("no event has these sources of the mapping")
	}
	if shifts, ok := file.(*eventformat.Shifts); ok {
		p.logShifts(source, shifts)
	}
	table, ok := file.(interface {
		Ignored() []string
		Skipped() []tabular.Skipped
	})
	if !ok {
		return
	}
	if columns := table.Ignored(); len(columns) > 0 {
		p.log.Warn().Str("source", source).Strs("columns", columns).Msg("ignored unknown columns")
	}
	for _, row := range table.Skipped() {
		p.rejectLog.Info().Str("source", source).Int("line", row.Line).Msg("skipped a row that " + row.Reason)
	}
}
