package uic

import (
	"errors"
	"fmt"

	"kontrollwerk/decode/internal/cursor"
)

const (
	keyIDSize        = 5
	derFieldSize     = 50 // frame 1
	rawNumberSize    = 32 // frame 2 has r and s side by side
	messageTypeUIC   = "#UT"
	messageTypeDB    = "OTI" // DB's domestic tickets; the same in all else
	messageTypeSize  = 3
	frameVersionSize = 2
)

func messageType(data []byte) string {
	switch string(data[:min(messageTypeSize, len(data))]) {
	case messageTypeUIC:
		return messageTypeUIC
	case messageTypeDB:
		return messageTypeDB
	}
	return ""
}

func parseStatic(data []byte) (*Barcode, error) {
	b := &Barcode{Format: FormatStatic, MessageType: messageType(data)}
	if err := b.readStaticFrame(data); err != nil {
		return nil, fmt.Errorf("static frame: %w", err)
	}
	content, err := b.inflate(b.Seal.Signed)
	if err != nil {
		return b, fmt.Errorf("static frame: %w", err)
	}
	if err := b.splitRecords(content); err != nil {
		return b, err
	}
	return b, b.readRecords(b.readStaticRecord)
}

func (b *Barcode) readStaticFrame(data []byte) error {
	c := cursor.New(data)
	c.Bytes(messageTypeSize)
	version := c.Bytes(frameVersionSize)
	if b.Version, _ = number(version); c.Err() == nil && b.Version != 1 && b.Version != 2 {
		return fmt.Errorf("%w %q", ErrUnknownVersion, version)
	}
	provider := c.Bytes(4)
	if code, ok := number(provider); ok {
		b.Provider = code
	} else {
		b.ProviderText = asUTF8(string(provider))
	}
	b.KeyID = asUTF8(string(c.Bytes(keyIDSize)))
	if b.Version == 1 {
		b.Seal.Raw = c.Bytes(derFieldSize)
	} else {
		b.Seal.Raw = c.Bytes(2 * rawNumberSize)
	}
	size, ok := number(c.Bytes(4))
	if !ok {
		c.Fail(errors.New("the length before the content is not a number"))
	}
	b.Seal.Signed = c.Bytes(size)
	if err := c.Err(); err != nil {
		return err
	}
	b.Length = c.Offset()
	// Frame 2 should not hold DER, but some issuers put it there.
	b.Seal.Candidates = derCandidates(b.Seal.Raw)
	if b.Version == 2 {
		b.Seal.Candidates = append(b.Seal.Candidates, Signature{R: b.Seal.Raw[:rawNumberSize], S: b.Seal.Raw[rawNumberSize:]})
	}
	return nil
}

// StaticFrame is a barcode to be written in the static frame.
type StaticFrame struct {
	// MessageType is "#UT" when empty.
	MessageType string
	// Version is 1, whose signature field is large enough for DSA-1024 only, or 2.
	Version  int
	Provider int
	// KeyID has five characters, such as "00007".
	KeyID   string
	Records []Record
}

// Encode compresses the records, has sign sign them, and returns the barcode.
func (f StaticFrame) Encode(sign Signer) ([]byte, error) {
	if f.Version != 1 && f.Version != 2 {
		return nil, fmt.Errorf("static frame: %w", unknownVersion(f.Version))
	}
	content, err := joinRecords(f.Records)
	if err != nil {
		return nil, err
	}
	signed := deflate(content)
	der, err := sign(signed)
	if err != nil {
		return nil, fmt.Errorf("sign static frame: %w", err)
	}
	if f.MessageType == "" {
		f.MessageType = messageTypeUIC
	}
	var w fieldWriter
	w.padded("message type", f.MessageType, messageTypeSize)
	w.digits("version", f.Version, frameVersionSize)
	w.digits("provider", f.Provider, 4)
	w.check(len(f.KeyID) == keyIDSize, "key id")
	w.padded("key id", f.KeyID, keyIDSize)
	if f.Version == 1 {
		w.padded("signature", string(der), derFieldSize)
	} else {
		w.rawSignature(der)
	}
	w.counted("compressed content", string(signed))
	if w.err != nil {
		return nil, fmt.Errorf("static frame: %w", w.err)
	}
	return w.data, nil
}

func (w *fieldWriter) rawSignature(der []byte) {
	candidates := derCandidates(der)
	w.check(len(candidates) == 1, "a signature that is not DER")
	for _, signature := range candidates {
		for _, value := range [][]byte{signature.R, signature.S} {
			for len(value) > rawNumberSize && value[0] == 0 {
				value = value[1:]
			}
			w.padded("signature", "", rawNumberSize-len(value))
			w.data = append(w.data, value...)
		}
	}
}
