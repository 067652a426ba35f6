package uic

import (
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"kontrollwerk/decode/uic/fcb"
)

// The ids of the records that a static frame is known to hold.
const (
	RecordHead     = "U_HEAD"
	RecordLayout   = "U_TLAY"
	RecordFlex     = "U_FLEX"
	RecordBooking  = "0080BL"
	RecordIdentity = "0080ID"
	RecordVU       = "0080VU"
)

// recordOwnLayout is U_TLAY under the id of issuer 3606.
const recordOwnLayout = "3606AA"

var knownRecords = []string{RecordHead, RecordLayout, RecordFlex, RecordBooking, RecordIdentity, RecordVU}

// A record starts with its id, two digits of version and four of length, these twelve bytes included.
const (
	recordIDSize     = 6
	recordHeaderSize = 12
)

var errRepeated = errors.New("repeated, and only the first is read")

func (b *Barcode) splitRecords(content []byte) error {
	b.Records = make([]Record, 0, 4)
	for rest := content; !isPadding(rest); {
		if !startsRecord(rest) && !startsKnownRecord(rest) {
			b.warn("%d bytes after the records were ignored", len(rest))
			break
		}
		if len(b.Records) == MaxRecords {
			return fmt.Errorf("%w: over %d records", ErrTooLarge, MaxRecords)
		}
		record := Record{ID: knownID(rest)}
		if record.ID == "" {
			record.ID = string(rest[:recordIDSize])
		}
		record.Version, _ = number(rest[recordIDSize : recordIDSize+2])
		size := b.recordSize(record.ID, rest)
		record.Data, rest = rest[recordHeaderSize:size:size], rest[size:]
		b.Records = append(b.Records, record)
	}
	return nil
}

// recordSize finds the end of the record that rest starts with, even if its length is wrong.
func (b *Barcode) recordSize(id string, rest []byte) int {
	size, _ := number(rest[recordIDSize+2 : recordHeaderSize])
	fits := size >= recordHeaderSize && size <= len(rest)
	if fits && endsRecord(rest[size:]) {
		return size
	}
	if fits && (id == RecordLayout || vendorReaderOf(id) != nil) {
		if inBytes := skipCharacters(rest, size); endsRecord(rest[inBytes:]) {
			b.warn("record %s: its length counts characters, not bytes", id)
			return inBytes
		}
	}
	next := recordHeaderSize
	for next < len(rest) && !startsKnownRecord(rest[next:]) {
		next++
	}
	if fits && next == len(rest) && id != RecordLayout {
		return size // the length holds, and what follows is no record
	}
	b.warn("record %s: its length is wrong, and %d bytes were read", id, next)
	return next
}

func skipCharacters(data []byte, count int) (size int) {
	for ; count > 0 && size < len(data); count-- {
		_, width := utf8.DecodeRune(data[size:])
		size += width
	}
	return size
}

func endsRecord(rest []byte) bool {
	return isPadding(rest) || startsRecord(rest) || startsKnownRecord(rest)
}

func knownID(header []byte) string {
	if i := slices.Index(knownRecords, string(header[:recordIDSize])); i >= 0 {
		return knownRecords[i]
	}
	return ""
}

func startsKnownRecord(data []byte) bool {
	return len(data) >= recordHeaderSize && knownID(data) != ""
}

// startsRecord says whether data starts with a header of any id whose length can be right.
func startsRecord(data []byte) bool {
	if len(data) < recordHeaderSize || slices.ContainsFunc(data[:recordIDSize], func(c byte) bool { return c < ' ' || c > '~' }) {
		return false
	}
	_, versionOK := number(data[recordIDSize : recordIDSize+2])
	size, _ := number(data[recordIDSize+2 : recordHeaderSize])
	return versionOK && size >= recordHeaderSize && size <= len(data)
}

func (b *Barcode) readStaticRecord(record Record) error {
	switch record.ID {
	case RecordHead:
		return readOnce(&b.Head, record, b.parseHead)
	case RecordBooking:
		return readOnce(&b.Booking, record, b.parseBooking)
	case RecordIdentity:
		return readOnce(&b.Identity, record, parseIdentity)
	case RecordVU:
		return readOnce(&b.VU, record, parseVU)
	case RecordLayout, recordOwnLayout:
		return b.readLayout(record)
	case RecordFlex:
		version, known := flexVersions[record.Version]
		if !known {
			return unknownVersion(record.Version)
		}
		return b.readFCB(version, record.Data)
	}
	if read := vendorReaderOf(record.ID); read != nil {
		return b.readVendor(record, read)
	}
	return nil
}

var flexVersions = map[int]fcb.Version{1: fcb.V1, 13: fcb.V1, 2: fcb.V2, 3: fcb.V3}

func readOnce[T any](target **T, record Record, parse func(Record) (*T, error)) (err error) {
	if *target != nil {
		return errRepeated
	}
	*target, err = parse(record)
	return err
}

// FlexRecord writes an FCB as the record U_FLEX of a static frame.
func FlexRecord(version fcb.Version, tree *fcb.UicRailTicketData) (Record, error) {
	data, err := fcb.Encode(version, tree)
	record := Record{ID: RecordFlex, Version: int(version), Data: data}
	if version == fcb.V1 {
		record.Version = 13
	}
	return record, err
}

func joinRecords(records []Record) ([]byte, error) {
	var w fieldWriter
	for _, record := range records {
		w.check(len(record.ID) == recordIDSize, "id")
		w.padded("id", record.ID, recordIDSize)
		w.digits("version", record.Version, 2)
		w.digits("length", recordHeaderSize+len(record.Data), 4)
		if w.err != nil {
			return nil, fmt.Errorf("record %s: %w", record.ID, w.err)
		}
		w.data = append(w.data, record.Data...)
	}
	return w.data, nil
}
