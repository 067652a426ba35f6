// Package fdc decodes and encodes FDC1, the dynamic content that a phone adds to a
// DOSIPAS barcode. The types are generated from UIC's ASN.1 module.
package fdc

import (
	"fmt"
	"time"

	"kontrollwerk/decode/uic/internal/uper"
)

// Decode reads the UPER encoding of dynamic content.
func Decode(data []byte) (*UicDynamicContentData, error) {
	content := new(UicDynamicContentData)
	r := uper.NewReader(data, 1)
	content.decode(&r)
	if err := r.Err(); err != nil {
		return nil, fmt.Errorf("FDC1: %w", err)
	}
	return content, nil
}

// Encode writes dynamic content as UPER.
func Encode(content *UicDynamicContentData) ([]byte, error) {
	w := uper.Writer{Version: 1}
	content.encode(&w)
	return w.Bytes()
}

// Near is the instant of the stamp, which is UTC and has no year, closest to reference.
func (v *TimeStampData) Near(reference time.Time) time.Time {
	var nearest time.Time
	year := reference.UTC().Year()
	for candidateYear := year - 1; candidateYear <= year+1; candidateYear++ {
		candidate := time.Date(candidateYear, time.January, v.Day, 0, 0, v.Time, 0, time.UTC)
		if nearest.IsZero() || candidate.Sub(reference).Abs() < nearest.Sub(reference).Abs() {
			nearest = candidate
		}
	}
	return nearest
}
