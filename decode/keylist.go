package decode

import (
	"bytes"
	"crypto"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/decode/internal/signature"
	"kontrollwerk/internal/platform/berlin"
)

// listedKey is an entry of UIC's key list.
type listedKey struct {
	IssuerName   string `xml:"issuerName"`
	IssuerCode   string `xml:"issuerCode"`
	ID           string `xml:"id"`
	Algorithm    string `xml:"signatureAlgorithm"`
	AlgorithmOID string `xml:"signatureAlgorithmOid"`
	PublicKey    string `xml:"publicKey"`
	StartDate    string `xml:"startDate"`
	EndDate      string `xml:"endDate"`
	Forged       string `xml:"keyForged"`
}

func (c *keyCollector) readKeyList(text []byte) {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	// The text is UTF-8 by now, whatever it declares.
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	for count := 0; ; {
		token, err := decoder.Token()
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "key" {
			var entry listedKey
			if err = decoder.DecodeElement(&entry, &start); err == nil {
				count++
				c.add(fmt.Sprintf("entry %d (%.8s/%.8s)", count, strings.TrimSpace(entry.IssuerCode), strings.TrimSpace(entry.ID)))(entry.key())
			}
		}
		switch {
		case err == nil:
			continue
		case !errors.Is(err, io.EOF):
			c.skip(fmt.Sprintf("all after entry %d", count), err)
		case count == 0:
			c.skip("", errors.New("XML without a <key> element"))
		}
		return
	}
}

func (e listedKey) key() (Key, error) {
	provider, err := strconv.ParseUint(strings.TrimSpace(e.IssuerCode), 10, 16)
	if err != nil || normalKeyID(e.ID) == "" {
		return Key{}, errors.New("issuerCode must be a RICS code, and id must be given")
	}
	der, err := decodeBase64(e.PublicKey)
	if err != nil {
		return Key{}, fmt.Errorf("publicKey: %w", err)
	}
	key, err := uicKey(der)
	if err != nil {
		return Key{}, fmt.Errorf("publicKey: %w", err)
	}
	key.Name, key.Hash, key.Owner = UICKeyName(int(provider), e.ID), e.hash(), strings.TrimSpace(e.IssuerName)
	if key.ValidFrom, err = listedTime(e.StartDate, 0, 0, 0, key.ValidFrom); err != nil {
		return Key{}, fmt.Errorf("startDate: %w", err)
	}
	if key.ValidUntil, err = listedTime(e.EndDate, 23, 59, 59, key.ValidUntil); err != nil {
		return Key{}, fmt.Errorf("endDate: %w", err)
	}
	if forged := strings.TrimSpace(e.Forged); forged != "" {
		if key.Forged, err = strconv.ParseBool(forged); err != nil {
			return Key{}, fmt.Errorf("keyForged %.20q: want true or false", forged)
		}
	}
	return key, nil
}

var (
	pemArmour = regexp.MustCompile(`-----[A-Z ]+-----`)
	hashName  = regexp.MustCompile(`(?i)SHA[-_ ]?(1|224|256|384|512)`)
)

var hashes = map[Hash]crypto.Hash{
	SHA1: crypto.SHA1, SHA224: crypto.SHA224, SHA256: crypto.SHA256, SHA384: crypto.SHA384, SHA512: crypto.SHA512,
}

// hash takes nothing else from the free text, whose key type can be wrong.
func (e listedKey) hash() Hash {
	if algorithm, known := signature.AlgorithmOf(strings.TrimSpace(e.AlgorithmOID)); known && algorithm.Hash != 0 {
		return Hash(algorithm.Hash.String())
	}
	if match := hashName.FindStringSubmatch(e.Algorithm); match != nil {
		return Hash("SHA-" + match[1])
	}
	return ""
}

func decodeBase64(text string) ([]byte, error) {
	text = strings.Join(strings.Fields(pemArmour.ReplaceAllString(text, "")), "")
	return base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "="))
}

// listedTime is a time of day on an xs:date, whose zone, if any, is ignored.
func listedTime(date string, hour, minute, second int, otherwise time.Time) (time.Time, error) {
	if date = strings.TrimSpace(date); date == "" {
		return otherwise, nil
	}
	day, err := time.Parse(time.DateOnly, date[:min(len(date), len(time.DateOnly))])
	if err != nil || day.Year() < 1 {
		return time.Time{}, fmt.Errorf("%.20q: want YYYY-MM-DD", date)
	}
	return berlin.Date(day.Year(), day.Month(), day.Day(), hour, minute, second).UTC(), nil
}
