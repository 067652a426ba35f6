package motics

import (
	"bytes"
	"time"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/internal/wire"
)

// Result is the outcome of one check.
type Result uint8

// The outcomes. Unchecked says nothing for or against the ticket.
const (
	Unchecked Result = iota
	Passed
	Failed
)

func (r Result) String() string {
	switch r {
	case Passed:
		return "passed"
	case Failed:
		return "failed"
	}
	return "unchecked"
}

// MarshalText writes [Result.String].
func (r Result) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

func resultOf(passed bool) Result {
	if passed {
		return Passed
	}
	return Failed
}

// Context is what a container is checked against. What is zero leaves its check unchecked.
type Context struct {
	// At is the time of the control.
	At time.Time
	// MaxAge is how far the time stamp may lie from At, either way. The value that the
	// standard permits is not public.
	MaxAge time.Duration
	// Entitlements come from the inner barcode.
	Entitlements []vdv.Entitlement
}

// Report has the result of each check.
type Report struct {
	// DeviceSignature: the key in the certificate signed the container.
	DeviceSignature Result `json:"device_signature"`
	// Binding: the entitlements' tag D6, the container and the certificate name one device.
	Binding   Result `json:"binding"`
	TimeStamp Result `json:"time_stamp"`
	// CertificateValidity: the control, or else the time stamp, lies within its dates.
	CertificateValidity Result `json:"certificate_validity"`
	// CertificateChain is always Unchecked, since neither the authorities' keys nor the
	// rules are public. Anyone can therefore make a container that passes the other checks.
	CertificateChain Result `json:"certificate_chain"`
}

// Check runs all checks. The inner barcode's own signature is not among them.
func (c *Container) Check(against Context) Report {
	return Report{
		DeviceSignature:     c.CheckSignature(),
		Binding:             c.CheckBinding(against.Entitlements),
		TimeStamp:           c.CheckTimeStamp(against.At, against.MaxAge),
		CertificateValidity: c.CheckCertificateValidity(against.At),
	}
}

// CheckBinding gives [Report.Binding].
func (c *Container) CheckBinding(entitlements []vdv.Entitlement) Result {
	certified, result := c.Certificate.DeviceID(), Unchecked
	if certified == nil {
		return Unchecked
	}
	if len(c.DeviceID) > 0 && !c.Certificate.names(c.DeviceID) {
		return Failed
	}
	for i := range entitlements {
		if bound := entitlements[i].Data.DeviceID; len(bound) > 0 {
			if !c.Certificate.names(bound) {
				return Failed
			}
			result = Passed
		}
	}
	return result
}

// names reports whether id is the holder's. It is not known whether an id carries the
// holder's kind and owner in front, so it may.
func (c *Certificate) names(id []byte) bool {
	return len(id) >= len(c.DeviceID()) && bytes.HasSuffix(c.Holder, id)
}

// CheckTimeStamp gives [Report.TimeStamp].
func (c *Container) CheckTimeStamp(at time.Time, maxAge time.Duration) Result {
	if at.IsZero() || maxAge <= 0 || c.TimeStamp.IsZero() {
		return Unchecked
	}
	fresh := at.Sub(c.TimeStamp).Abs() <= maxAge
	if !fresh && wire.FillStart(c.TimeOffset) > 0 {
		return Unchecked // the offset, which cannot be interpreted, may explain the gap
	}
	return resultOf(fresh)
}

// CheckCertificateValidity gives [Report.CertificateValidity].
func (c *Container) CheckCertificateValidity(at time.Time) Result {
	if at.IsZero() {
		at = c.TimeStamp
	}
	if c.Certificate == nil || at.IsZero() {
		return Unchecked
	}
	start, end := c.Certificate.ValidFrom.Start(), c.Certificate.ValidUntil.End()
	if start.IsZero() || end.IsZero() {
		return Unchecked
	}
	return resultOf(!at.Before(start) && at.Before(end))
}
