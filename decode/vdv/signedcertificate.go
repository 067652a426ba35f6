package vdv

import (
	"errors"
	"fmt"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv/internal/wire"
)

const (
	tagCertificate          = 0x7F21
	tagCertificateContent   = 0x5F4E
	tagCertificateSignature = 0x5F37
	tagCertificateRest      = 0x5F38
)

// SignedCertificate is tag 7F21, in one of three forms:
//   - Content and Signature: signed by PKCS #1 v1.5.
//   - Signature and Rest: the content lies inside an ISO 9796-2 signature.
//   - Content alone: a bare key.
//
// Content can be read unverified with [ParseCertificateContent].
type SignedCertificate struct {
	Content   Bytes `json:"content,omitempty"`
	Signature Bytes `json:"signature,omitempty"`
	Rest      Bytes `json:"rest,omitempty"`
}

// ParseCertificate reads a certificate file. A CA reference (tag 42) may follow it.
func ParseCertificate(data []byte) (SignedCertificate, error) {
	c := cursor.New(data)
	certificate := readCertificate(&c, wire.Expect(&c, tagCertificate))
	if wire.At(&c, tagCAR) {
		wire.Next(&c)
	}
	if wire.End(&c); c.Err() != nil {
		return SignedCertificate{}, fmt.Errorf("VDV certificate: %w", c.Err())
	}
	return certificate, nil
}

// readCertificate reads the value of tag 7F21 and reports a fault to outer.
func readCertificate(outer *cursor.Cursor, value []byte) (s SignedCertificate) {
	c := cursor.New(value)
	for c.Len() > 0 {
		switch tag, value := wire.Next(&c); {
		case tag == tagCertificateContent && s.Content == nil:
			s.Content = orNil(value)
		case tag == tagCertificateSignature && s.Signature == nil:
			s.Signature = orNil(value)
		case tag == tagCertificateRest && s.Rest == nil:
			s.Rest = orNil(value)
		default:
			c.Fail(fmt.Errorf("unexpected tag %02X", tag))
		}
	}
	if s.Content == nil && s.Signature == nil {
		c.Fail(errors.New("neither content nor signature"))
	}
	if s.Content != nil && s.Rest != nil {
		c.Fail(errors.New("both content and a rest"))
	}
	if c.Err() != nil {
		outer.Fail(fmt.Errorf("inside tag 7F21: %w", c.Err()))
	}
	return s
}

// Open verifies the signature and returns the content. Its errors include
// [ErrBadSignature], [ErrUnsigned] and [ErrHashMismatch], which comes with the content if
// that is readable. Dates and the holder's kind are left to the caller.
func (s *SignedCertificate) Open(signer *PublicKey) (Certificate, error) {
	content, err := s.signedContent(signer)
	if err != nil {
		claimed, _ := ParseCertificateContent(content) // tampering outranks the faults that it causes
		return claimed, err
	}
	return ParseCertificateContent(content)
}

func (s *SignedCertificate) signedContent(signer *PublicKey) ([]byte, error) {
	switch {
	case len(s.Signature) == 0:
		return nil, ErrUnsigned
	case len(s.Content) == 0:
		return signer.recoverMessage(s.Signature, s.Rest)
	}
	err := signer.verifyPKCS1(s.Signature, s.Content)
	if errors.Is(err, ErrBadSignature) {
		return nil, err
	}
	return s.Content, err
}

// Encode gives tag 7F21, as in a certificate file.
func (s *SignedCertificate) Encode() ([]byte, error) {
	var w wire.Writer
	w.Nested(tagCertificate, func() {
		w.Optional(tagCertificateContent, s.Content)
		w.Optional(tagCertificateSignature, s.Signature)
		w.Optional(tagCertificateRest, s.Rest)
	})
	return w.Result()
}
