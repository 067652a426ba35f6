package avro

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/linkedin/goavro/v2"
)

// ContainerMagic starts an object container file.
const ContainerMagic = "Obj\x01"

// The specification gives a container's header and blocks as Avro records, and goavro decodes
// them as such. Its OCFReader would inflate without a bound, refuse zstandard and legal
// defaults, and hide a record's bytes, which a reject has to keep.
var (
	headerCodec = frameCodec(`{"name":"magic","type":{"type":"fixed","name":"Magic","size":4}},{"name":"meta","type":{"type":"map","values":"bytes"}}`)
	blockCodec  = frameCodec(`{"name":"count","type":"long"},{"name":"data","type":"bytes"}`)
)

func frameCodec(fields string) *goavro.Codec {
	codec, err := goavro.NewCodec(`{"type":"record","name":"Frame","fields":[` + fields + `,{"name":"sync","type":{"type":"fixed","name":"Sync","size":16}}]}`)
	if err != nil {
		panic(err)
	}
	return codec
}

// Container yields the records of an object container file.
type Container struct {
	Schema *Schema

	frames  *bufio.Scanner
	codec   *goavro.Codec // of the next frame
	frame   object
	sync    []byte
	inflate func([]byte) ([]byte, error)

	block []byte // the records still to come
	left  int64
}

// OpenContainer reads the header.
func OpenContainer(in io.Reader) (*Container, error) {
	const framing = 64
	c := &Container{frames: bufio.NewScanner(in), codec: headerCodec}
	c.frames.Buffer(nil, MaxBlockBytes+framing)
	c.frames.Split(c.split)
	if err := c.nextFrame(); err != nil {
		return nil, fmt.Errorf("damaged Avro container header: %w", err)
	}
	meta, _ := c.frame["meta"].(object)
	c.codec, c.sync = blockCodec, bytes.Clone(bytesIn(c.frame, "sync"))
	name := cmp.Or(string(bytesIn(meta, "avro.codec")), "null")
	if c.inflate = inflaters[name]; c.inflate == nil {
		return nil, fmt.Errorf("the Avro codec %.20q is not supported: use null, deflate, snappy or zstandard", name)
	}
	var err error
	if c.Schema, err = NewSchema(string(bytesIn(meta, "avro.schema"))); err != nil {
		return nil, fmt.Errorf("the Avro container's schema cannot be used: %w", err)
	}
	return c, nil
}

func bytesIn(record object, name string) []byte {
	data, _ := record[name].([]byte)
	return data
}

func (c *Container) split(data []byte, atEOF bool) (int, []byte, error) {
	native, rest, err := c.codec.NativeFromBinary(data)
	switch {
	case err == nil:
		c.frame, _ = native.(object)
		return len(data) - len(rest), data[:0], nil
	case !isCutOff(err):
		return 0, nil, errors.New("a count or length is out of range")
	case atEOF && len(data) > 0:
		return 0, nil, io.ErrUnexpectedEOF
	}
	return 0, nil, nil
}

func (c *Container) nextFrame() error {
	if c.frames.Scan() {
		return nil
	}
	if errors.Is(c.frames.Err(), bufio.ErrTooLong) {
		return errBlockTooLarge
	}
	return cmp.Or(c.frames.Err(), io.EOF)
}

// Next returns a record's bytes, which are valid until the next call, and io.EOF after the last.
// With a fault, they are what could not be cut apart of a block, and the next block follows.
func (c *Container) Next() (record []byte, fault, err error) {
	for c.left == 0 && len(c.block) == 0 && fault == nil {
		if fault, err = c.nextBlock(); err != nil {
			return nil, nil, err
		}
	}
	size := 0
	if fault == nil {
		if _, size, fault = c.Schema.next(c.block); fault == nil && (c.left <= 0 || size == 0) {
			fault = errors.New("invalid Avro: the block's count does not fit its bytes")
		}
	}
	if fault != nil {
		record, fault = c.block, fmt.Errorf("%w (with the rest of its block, said to hold %d records)", fault, c.left)
		c.block, c.left = nil, 0
		return record, fault, nil
	}
	record, c.block, c.left = c.block[:size], c.block[size:], c.left-1
	return record, nil, nil
}

func (c *Container) nextBlock() (fault, err error) {
	if err := c.nextFrame(); err != nil {
		return nil, err
	}
	if !bytes.Equal(bytesIn(c.frame, "sync"), c.sync) {
		return nil, errors.New("the sync marker is missing")
	}
	c.left, _ = c.frame["count"].(int64)
	stored := bytesIn(c.frame, "data")
	if c.block, fault = c.inflate(stored); fault != nil {
		if c.block = stored; !errors.Is(fault, errBlockTooLarge) {
			fault = errors.New("the Avro block cannot be inflated")
		}
	}
	return fault, nil
}

// Container is a container file of one record. The same record gives the same bytes.
func (s *Schema) Container(record []byte) []byte {
	sync := make([]byte, 16)
	// Both values fit their schemas.
	file, _ := headerCodec.BinaryFromNative(nil, object{"magic": ContainerMagic, "meta": object{"avro.schema": s.Text}, "sync": sync})
	file, _ = blockCodec.BinaryFromNative(file, object{"count": 1, "data": record, "sync": sync})
	return file
}

var errBlockTooLarge = LimitError(fmt.Sprintf("the Avro block is larger than the limit of %d MiB", MaxBlockBytes>>20))

var inflaters = map[string]func(stored []byte) ([]byte, error){
	"null":    func(stored []byte) ([]byte, error) { return stored, nil },
	"deflate": func(stored []byte) ([]byte, error) { return readBlock(flate.NewReader(bytes.NewReader(stored))) },
	"zstandard": func(stored []byte) ([]byte, error) {
		decoder, err := zstd.NewReader(bytes.NewReader(stored), zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(MaxBlockBytes))
		if err != nil {
			return nil, err
		}
		defer decoder.Close()
		return readBlock(decoder)
	},
	"snappy": func(stored []byte) ([]byte, error) {
		end := max(0, len(stored)-crc32.Size)
		if size, err := snappy.DecodedLen(stored[:end]); err == nil && size > MaxBlockBytes {
			return nil, errBlockTooLarge
		}
		block, err := snappy.Decode(nil, stored[:end])
		if err == nil && crc32.ChecksumIEEE(block) != binary.BigEndian.Uint32(stored[end:]) {
			err = errors.New("wrong checksum")
		}
		return block, err
	},
}

func readBlock(inflater io.Reader) ([]byte, error) {
	block, err := io.ReadAll(io.LimitReader(inflater, MaxBlockBytes+1))
	if len(block) > MaxBlockBytes {
		return nil, errBlockTooLarge
	}
	return block, err
}
