package inspect_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"strings"
	"testing"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/internal/app/inspect"
)

func TestDocumentsAreNamed(t *testing.T) {
	var pass bytes.Buffer
	archive := zip.NewWriter(&pass)
	if _, err := archive.Create("pass.json"); err != nil || archive.Close() != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{
		"a PDF": "%PDF-1.7\n" + strings.Repeat("x", decode.MaxPayloadSize), "a wallet pass": pass.String(), "image/gif": "GIF89a",
	} {
		report := inspect.Read(decode.NewDecoder(nil, decode.Options{}), "ticket", strings.NewReader(content), time.Time{})
		if !errors.Is(report.Err, decode.ErrUnknownFormat) || !strings.Contains(report.Err.Error(), name) {
			t.Errorf("%s: %v", name, report.Err)
		}
	}
}
