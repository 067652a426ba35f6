package decode

import (
	"bytes"
	"regexp"
)

var (
	// An Aztec code's identifier with one of these modifiers announces the ECI protocol. Some
	// programs drop the identifier and keep the escape, a backslash and six digits.
	eciStart  = regexp.MustCompile(`^(?:\]z[3459AB]|(?:\]z.)?\\\d{6})(?:\\\d{6})*`)
	eciEscape = regexp.MustCompile(`\\(?:\\|\d{6})?`)
)

// fromECI undoes the protocol by which a scanner reports Extended Channel Interpretations.
func fromECI(payload []byte) ([]byte, bool) {
	start := eciStart.Find(payload)
	if start == nil || bytes.IndexByte(payload, '\\') < 0 {
		return nil, false
	}
	data, doubled := payload[len(start):], true
	inner := eciEscape.ReplaceAllFunc(data, func(escape []byte) []byte {
		if doubled = doubled && len(escape) > 1; len(escape) == 2 {
			return escape[:1]
		}
		return nil
	})
	if !doubled { // a lone backslash: this scanner leaves the data as it is
		return data, true
	}
	return inner, true
}
