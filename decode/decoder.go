package decode

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"kontrollwerk/decode/internal/signature"
	"kontrollwerk/decode/uic"
)

// MaxPayloadSize is the limit on a payload as received, in bytes. The largest
// Aztec code holds under 2 KiB.
const MaxPayloadSize = 64 << 10

// Causes of an unreadable payload, for [errors.Is].
var (
	ErrUnknownFormat  = uic.ErrUnknownFormat
	ErrUnknownVersion = uic.ErrUnknownVersion
	ErrTooLarge       = uic.ErrTooLarge
	// ErrSealed means that a VDV barcode's content lies inside a signature that fails.
	ErrSealed = errors.New("the content is inside a signature that fails")
)

// Options tune a [Decoder]. The zero value is usable. No cache or table changes a result.
type Options struct {
	// CacheSize is how many verified tickets are kept, at about 8 KiB each.
	// The default is 8192, and a negative number turns the cache off.
	CacheSize int
	// TableMemory caps the tables that speed up DSA, in bytes. A key in use takes
	// up to 4 MiB. The default is 128 MiB, and a negative number leaves all
	// signatures to the standard library.
	TableMemory int
	// MoticsMaxAge is how far a Motics time stamp may lie from the time of the
	// control. By default that is not checked.
	MoticsMaxAge time.Duration
}

// Decoder decodes and verifies payloads under one keyring. It is safe for
// concurrent use and gets faster with use, so share one. New keys take a new Decoder.
type Decoder struct {
	ring         *Keyring
	verifier     *signature.Verifier
	tickets      cache[Ticket]
	sams         cache[openedSAM]
	moticsMaxAge time.Duration
}

// NewDecoder makes a Decoder. With a nil keyring it verifies nothing.
func NewDecoder(ring *Keyring, options Options) *Decoder {
	const samSlots = 1 << 14
	return &Decoder{
		ring:         ring,
		verifier:     signature.NewVerifier(cmp.Or(options.TableMemory, 128<<20)),
		tickets:      newCache[Ticket](cmp.Or(options.CacheSize, 8192)),
		sams:         newCache[openedSAM](samSlots),
		moticsMaxAge: options.MoticsMaxAge,
	}
}

// Decode reads a payload as it stood at the time of a control. The zero time
// leaves out dated revocations and the age of a Motics container.
//
// The Ticket is never nil and does not refer to payload. An error means that the
// content is unreadable; the Ticket then has what could be learnt, such as the
// format, the key and the signature's status. A failed signature or a missing key
// is no error by itself, though a VDV barcode without its key has no content.
func (d *Decoder) Decode(payload []byte, control time.Time) (*Ticket, error) {
	if len(payload) > MaxPayloadSize {
		ticket := &Ticket{Signature: SignatureUnchecked, Warnings: []string{}}
		return ticket, fmt.Errorf("%w: the payload has over %d bytes", ErrTooLarge, MaxPayloadSize)
	}
	var key Digest
	if d.tickets.enabled() {
		key = sha256.Sum256(payload)
	}
	if ticket := d.tickets.get(key); ticket != nil {
		return d.at(ticket, control), nil
	}
	ticket, err := d.decode(bytes.Clone(payload))
	// Only an issuer can make a ticket that is kept, which bounds their size.
	if err == nil && ticket.Signer != nil && len(payload) <= maxCachedPayload {
		d.tickets.offer(key, ticket)
	}
	return d.at(ticket, control), err
}

const maxCachedPayload = 4 << 10

// decode gives all that does not depend on the time of the control.
func (d *Decoder) decode(payload []byte) (*Ticket, error) {
	ticket, err := parseRepairing(payload)
	switch {
	case ticket.UIC != nil:
		d.readUIC(ticket, err != nil)
	case ticket.VDV != nil:
		err = d.readVDV(ticket)
	case ticket.Card != nil:
		err = readCard(ticket)
	}
	ticket.finish()
	return ticket, err
}

// at copies the ticket if the time changes anything, since the cache may hold it.
func (d *Decoder) at(ticket *Ticket, control time.Time) *Ticket {
	status := ticket.SignatureAt(control)
	if status == ticket.Signature && (ticket.MoticsChecks == nil || control.IsZero()) {
		return ticket
	}
	timed := *ticket
	timed.Signature = status
	if ticket.MoticsChecks != nil && !control.IsZero() {
		checks := *ticket.MoticsChecks
		checks.TimeStamp = ticket.Motics.CheckTimeStamp(control, d.moticsMaxAge)
		checks.CertificateValidity = ticket.Motics.CheckCertificateValidity(control)
		timed.MoticsChecks = &checks
	}
	return &timed
}
