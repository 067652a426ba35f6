package decode

import (
	"fmt"
	"regexp"
	"strings"
)

var (
	ldifCertificate = regexp.MustCompile(`(?im)^cACertificate(?:;binary)?::(.*)$`)
	ldifName        = regexp.MustCompile(`(?im)^(?:dn: *cn=|cn: *)([[:xdigit:]]{16})\b`)
)

// readLDIF reads an export of VDV's directory (RFC 2849).
func (c *keyCollector) readLDIF(text []byte) {
	unfolded := strings.ReplaceAll(strings.ReplaceAll(string(text), "\r\n", "\n"), "\n ", "")
	count := 0
	for record := range strings.SplitSeq(unfolded, "\n\n") {
		var name string
		if match := ldifName.FindStringSubmatch(record); match != nil {
			name = match[1]
		}
		for _, match := range ldifCertificate.FindAllStringSubmatch(record, -1) {
			count++
			entry := strings.TrimSpace(fmt.Sprintf("certificate %d %s", count, name))
			if file, err := decodeBase64(match[1]); err != nil {
				c.skip(entry, err)
			} else {
				c.add(entry)(vdvKey(name, file))
			}
		}
	}
}
