package decode

import (
	"bytes"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"kontrollwerk/decode/internal/signature"
	"kontrollwerk/decode/vdv"
)

// MaxKeyFileSize is the limit on one key file, in bytes. UIC's whole list is about 100 KiB.
const MaxKeyFileSize = 16 << 20

// LoadKeys reads a key file, or all files in and below a folder except hidden
// ones. The error is for a path that cannot be read at all.
func LoadKeys(path string) (keys []Key, problems []KeyProblem, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, nil, err
	}
	if !info.IsDir() {
		return loadKeyFile(path)
	}
	err = fs.WalkDir(os.DirFS(path), ".", func(name string, entry fs.DirEntry, err error) error {
		if name == "." {
			return err
		}
		file := filepath.Join(path, name)
		switch hidden := strings.HasPrefix(entry.Name(), "."); {
		case hidden && entry.IsDir():
			return fs.SkipDir
		case err == nil && !hidden && !entry.IsDir():
			var found []Key
			var skipped []KeyProblem
			found, skipped, err = loadKeyFile(file)
			keys, problems = append(keys, found...), append(problems, skipped...)
		}
		if err != nil {
			problems = append(problems, KeyProblem{file, err.Error()})
		}
		return nil
	})
	return keys, problems, err
}

func loadKeyFile(path string) ([]Key, []KeyProblem, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, MaxKeyFileSize+1))
	if err != nil {
		return nil, nil, err
	}
	keys, problems := ParseKeys(path, content)
	return keys, problems, nil
}

// ParseKeys reads UIC's XML key list, an LDIF export of VDV's directory, a VDV
// certificate, or an X.509 certificate or public key in PEM or DER. The content
// decides which it is. Only the last kind needs fileName, which must then give the
// RICS code and key id, as in 108000007.pem or 0080-00007.pem.
func ParseKeys(fileName string, content []byte) ([]Key, []KeyProblem) {
	found := keyCollector{file: fileName}
	if len(content) > MaxKeyFileSize {
		found.skip("", fmt.Errorf("larger than the limit of %d MiB", MaxKeyFileSize>>20))
		return nil, found.problems
	}
	stem := fileStem(fileName)
	switch binary, text := asBinary(content), asText(content); {
	case bytes.HasPrefix(binary, []byte{0x7F, 0x21}):
		found.add("")(vdvKey(stem, binary))
	case len(binary) > 1 && binary[0] == 0x30 && isDER(binary):
		found.add("")(namedUICKey(stem, binary))
	case bytes.HasPrefix(text, []byte("<")):
		found.readKeyList(text)
	case ldifCertificate.Match(text):
		found.readLDIF(text)
	case bytes.Contains(text, []byte("-----BEGIN ")):
		found.readPEM(stem, text)
	default:
		found.skip("", errors.New("not a UIC key list, PEM or DER key, VDV certificate or LDIF export"))
	}
	return found.keys, found.problems
}

// keyCollector gathers what one file holds.
type keyCollector struct {
	file     string
	keys     []Key
	problems []KeyProblem
}

func (c *keyCollector) add(entry string) func(Key, error) {
	return func(key Key, err error) {
		if err != nil {
			c.skip(entry, err)
			return
		}
		c.keys = append(c.keys, key)
	}
}

func (c *keyCollector) skip(entry string, reason error) {
	source := c.file
	if entry != "" {
		source += ", " + entry
	}
	c.problems = append(c.problems, KeyProblem{source, "skipped: " + reason.Error()})
}

// readPEM takes the first key only: certificates after it are those of its CAs,
// which must not pass for the signer of tickets.
func (c *keyCollector) readPEM(stem string, text []byte) {
	text = lineEnd.ReplaceAll(text, []byte("\n"))
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		switch {
		case strings.Contains(block.Type, "PRIVATE"):
			c.skip("", errors.New("a private key; only public keys belong here"))
		case strings.HasSuffix(block.Type, "PARAMETERS"):
		case len(c.keys) > 0:
			c.skip("", errors.New("a further PEM block; one file holds one key"))
		default:
			if c.add("")(namedUICKey(stem, block.Bytes)); len(c.keys) == 0 {
				return
			}
		}
	}
	if len(c.keys) == 0 && len(c.problems) == 0 {
		c.skip("", errors.New("no readable PEM block"))
	}
}

var (
	lineEnd    = regexp.MustCompile(`[ \t]*(\r\n|\r|\n)[ \t]*`)
	uicKeyStem = regexp.MustCompile(`^(\d{1,5})(?:[-_ ]([[:alnum:]]{1,5})|([[:alnum:]]{5}))$`)
)

// fileStem is the name without its extensions and a browser's "(1)".
func fileStem(path string) string {
	stem, _, _ := strings.Cut(filepath.Base(path), ".")
	stem, _, _ = strings.Cut(stem, "(")
	return strings.TrimSpace(stem)
}

func asBinary(content []byte) []byte {
	binary, _ := unwrap(content, unwrapOnce)
	return binary
}

// asText converts UTF-16 and Windows-1252 to UTF-8.
func asText(content []byte) []byte {
	fallback := unicode.UTF8.NewDecoder()
	if !utf8.Valid(content) {
		fallback = charmap.Windows1252.NewDecoder()
	}
	text, _, _ := transform.Bytes(unicode.BOMOverride(fallback), content) // these decoders replace, and never fail
	return bytes.TrimSpace(text)
}

func isDER(data []byte) bool {
	rest, err := asn1.Unmarshal(data, new(asn1.RawValue))
	return err == nil && len(bytes.Trim(rest, lineEnds)) == 0
}

func namedUICKey(stem string, der []byte) (Key, error) {
	key, err := uicKey(der)
	if err != nil {
		return Key{}, err
	}
	match := uicKeyStem.FindStringSubmatch(stem)
	if match == nil {
		return Key{}, errors.New("the file name must give the RICS code and key id, as in 108000007.pem or 0080-00007.pem")
	}
	provider, _ := strconv.Atoi(match[1]) // at most five digits
	key.Name = UICKeyName(provider, match[2]+match[3])
	return key, nil
}

// uicKey reads a certificate or a bare public key. A certificate is only a
// wrapper here, so faults that crypto/x509 refuses, such as a negative serial
// number, do no harm. Its own signature says nothing about the tickets' hash.
func uicKey(der []byte) (Key, error) {
	var certificate struct {
		Body struct {
			Version                   int `asn1:"optional,explicit,tag:0"`
			Serial, Algorithm, Issuer asn1.RawValue
			Validity                  struct{ From, Until time.Time }
			Subject, PublicKey        asn1.RawValue
		}
	}
	var key Key
	if _, err := asn1.Unmarshal(der, &certificate); err == nil {
		body := &certificate.Body
		der = body.PublicKey.FullBytes
		key = Key{Owner: ownerOf(body.Subject.FullBytes), ValidFrom: body.Validity.From.UTC(), ValidUntil: body.Validity.Until.UTC()}
	} else if rest, err := asn1.Unmarshal(der, new(asn1.RawValue)); err == nil {
		der = der[:len(der)-len(rest)]
	}
	key.Material = bytes.Clone(der)
	_, err := signature.ParsePublicKey(key.Material)
	return key, err
}

// ownerOf is the subject's organisation. Its common name is often a person's.
func ownerOf(subject []byte) string {
	var sequence pkix.RDNSequence
	var name pkix.Name
	if _, err := asn1.Unmarshal(subject, &sequence); err == nil {
		name.FillFromRDNSequence(&sequence)
	}
	return strings.ToValidUTF8(strings.Join(name.Organization, ", "), "?")
}

// vdvKey keeps the certificate as it is, since its root may be imported later.
func vdvKey(publishedAs string, file []byte) (Key, error) {
	signed, err := vdv.ParseCertificate(file)
	for err != nil && endsInLineEnd(file) {
		file = file[:len(file)-1]
		signed, err = vdv.ParseCertificate(file)
	}
	if err != nil {
		return Key{}, err
	}
	key := Key{Name: "vdv:", Material: bytes.Clone(file)}
	if name, err := ParseKeyName(publishedAs); err == nil && name.IsVDV() {
		key.Name = name
	}
	if signed.Content == nil {
		return key, nil
	}
	certificate, err := vdv.ParseCertificateContent(signed.Content)
	if err != nil {
		return Key{}, err
	}
	if holder := VDVKeyName(certificate.CA); !sameButForCountry(key.Name, holder) {
		key.Name = holder
	}
	return key, nil
}

func endsInLineEnd(data []byte) bool {
	return len(data) > 0 && strings.IndexByte(lineEnds, data[len(data)-1]) >= 0
}

// sameButForCountry allows for Luxembourg's keys, which are published under LU
// and name a holder in DE. Any other difference is a misnamed file.
func sameButForCountry(a, b KeyName) bool {
	const country = len("vdv:4445")
	return len(a) == len(b) && len(a) > country && a[country:] == b[country:]
}
