package eventformat

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
)

const syncSize = 16

// container cuts an Avro object container file into records.
type container struct {
	in     *bufio.Reader
	schema *avroSchema
	codec  string
	sync   []byte

	block    []byte // the records still to be cut
	left     int64
	position uint64
}

func openContainer(in *bufio.Reader) (*container, error) {
	c := &container{in: in}
	metadata, err := c.readHeader()
	if err != nil {
		return nil, fmt.Errorf("damaged Avro container header: %w", err)
	}
	if c.codec = metadata["avro.codec"]; !slices.Contains([]string{"", "null", "deflate", "snappy", "zstandard"}, c.codec) {
		return nil, fmt.Errorf("the Avro codec %.20q is not supported: use null, deflate, snappy or zstandard", c.codec)
	}
	if c.schema, err = newAvroSchema(metadata["avro.schema"]); err != nil {
		return nil, fmt.Errorf("the Avro container's schema cannot be used: %w", err)
	}
	return c, nil
}

func (c *container) readHeader() (map[string]string, error) {
	const maxEntries = 64
	if _, err := c.in.Discard(len(containerMagic)); err != nil {
		return nil, err
	}
	metadata := map[string]string{}
	for entries := 0; ; {
		count, err := binary.ReadVarint(c.in)
		if count < 0 && err == nil {
			count = -count
			_, err = binary.ReadVarint(c.in)
		}
		if err != nil {
			return nil, err
		}
		if count == 0 {
			c.sync, err = c.readBytes(syncSize)
			return metadata, err
		}
		for range count {
			if entries++; entries > maxEntries {
				return nil, fmt.Errorf("it has more than %d entries", maxEntries)
			}
			key, keyErr := c.readSized(MaxTextBytes)
			content, err := c.readSized(MaxMessageBytes)
			if keyErr != nil || err != nil {
				return nil, errors.Join(keyErr, err)
			}
			metadata[string(key)] = string(content)
		}
	}
}

func (c *container) readSized(limit int64) ([]byte, error) {
	size, err := binary.ReadVarint(c.in)
	if err != nil {
		return nil, unexpectedEnd(err)
	}
	if size < 0 || size > limit {
		return nil, fmt.Errorf("a length of %d is outside the limit of %d bytes", size, limit)
	}
	return c.readBytes(size)
}

// readBytes grows with the input, so a false size allocates nothing.
func (c *container) readBytes(size int64) ([]byte, error) {
	data := bytes.NewBuffer(make([]byte, 0, min(size, MaxMessageBytes)+bytes.MinRead))
	_, err := io.CopyN(data, c.in, size)
	return data.Bytes(), unexpectedEnd(err)
}

func unexpectedEnd(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// Next implements File. What cannot be cut apart of a block is one message with a Problem.
func (c *container) Next() (Message, error) {
	var problem *Problem
	for c.left == 0 && len(c.block) == 0 && problem == nil {
		var err error
		if problem, err = c.readBlock(); err != nil {
			return Message{}, err
		}
	}
	c.position++
	size := 0
	if problem == nil {
		size, problem = c.measureRecord()
	}
	if problem != nil {
		rest := Message{Position: c.position, Value: c.block}.withinLimit()
		rest.Problem = problemf(problem.Code, "%s (with the rest of its block, said to hold %d records)", problem, c.left)
		c.block, c.left = nil, 0
		return rest, nil
	}
	record := Message{Position: c.position, Value: c.block[:size], schema: c.schema}
	c.block, c.left = c.block[size:], c.left-1
	return record.withinLimit(), nil
}

func (c *container) measureRecord() (int, *Problem) {
	a := avroReader{data: c.block}
	a.value(c.schema.root, 0)
	if c.left <= 0 || a.at == 0 {
		a.malformed("the block's count does not fit its bytes")
	}
	return a.at, a.problem
}

func (c *container) readBlock() (*Problem, error) {
	count, err := binary.ReadVarint(c.in)
	if errors.Is(err, io.EOF) {
		return nil, io.EOF
	}
	var stored, sync []byte
	if err == nil {
		stored, err = c.readSized(MaxBlockBytes)
	}
	if err == nil {
		sync, err = c.readBytes(syncSize)
	}
	if err == nil && !bytes.Equal(sync, c.sync) {
		err = errors.New("the sync marker is missing")
	}
	if err != nil {
		return nil, fmt.Errorf("damaged Avro block after record %d: %w", c.position, err)
	}
	c.left = count
	if c.block, err = inflate(c.codec, stored); errors.Is(err, errBlockTooLarge) {
		c.block = stored
		return problemf(TooLarge, "the Avro block inflates past the limit of %d MiB", MaxBlockBytes>>20), nil
	} else if err != nil {
		c.block = stored
		return problemf(Malformed, "the Avro block is not valid %s data", c.codec), nil
	}
	return nil, nil
}

var errBlockTooLarge = errors.New("block too large")

func inflate(codec string, stored []byte) ([]byte, error) {
	switch codec {
	case "deflate":
		return readBlockFrom(flate.NewReader(bytes.NewReader(stored)))
	case "zstandard":
		decoder, err := zstd.NewReader(bytes.NewReader(stored), zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(MaxBlockBytes))
		if err != nil {
			return nil, err
		}
		defer decoder.Close()
		return readBlockFrom(decoder)
	case "snappy":
		return inflateSnappy(stored)
	}
	return stored, nil
}

func readBlockFrom(inflater io.Reader) ([]byte, error) {
	block, err := io.ReadAll(io.LimitReader(inflater, MaxBlockBytes+1))
	if len(block) > MaxBlockBytes {
		return nil, errBlockTooLarge
	}
	return block, err
}

func inflateSnappy(stored []byte) ([]byte, error) {
	end := len(stored) - crc32.Size
	if end < 0 {
		return nil, io.ErrUnexpectedEOF
	}
	if size, err := snappy.DecodedLen(stored[:end]); err == nil && size > MaxBlockBytes {
		return nil, errBlockTooLarge
	}
	block, err := snappy.Decode(nil, stored[:end])
	if err == nil && crc32.ChecksumIEEE(block) != binary.BigEndian.Uint32(stored[end:]) {
		err = errors.New("wrong checksum")
	}
	return block, err
}

// containerOf is a container file of one record. The same record gives the same bytes.
func containerOf(schema *avroSchema, record []byte) []byte {
	sized := func(dst, data []byte) []byte { return append(binary.AppendVarint(dst, int64(len(data))), data...) }
	sync := make([]byte, syncSize)
	file := binary.AppendVarint([]byte(containerMagic), 1)
	file = sized(sized(file, []byte("avro.schema")), []byte(schema.text))
	file = append(binary.AppendVarint(file, 0), sync...)
	return append(sized(binary.AppendVarint(file, 1), record), sync...)
}
