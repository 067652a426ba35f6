package decode_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"kontrollwerk/decode"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/lab/ticketgen/vdvgen"
)

func listEntry(id, key, more string) string {
	return fmt.Sprintf(`<key><issuerName>Südbahn</issuerName><issuerCode>0080</issuerCode><id>%s</id><publicKey keytype="CERTIFICATE">%s</publicKey>%s</key>`, id, key, more)
}

func keyList() string {
	good := string(wrapped(toBase64(dsa1024.Public().Material)))
	return `<?xml version="1.0" encoding="ISO-8859-1"?><keys>` +
		listEntry("007", good, "<signatureAlgorithm>DSA1024 SHA224</signatureAlgorithm><startDate>2026-01-01</startDate><endDate>2026-06-30Z</endDate><keyForged/>") +
		listEntry("2", "not base64!", "") +
		listEntry("3", good, "<endDate>30.06.2026</endDate>") +
		listEntry("dtx01", good, "<signatureAlgorithm>SHA256withECDSA</signatureAlgorithm><keyForged>1</keyForged>") + "</keys>"
}

func TestKeyList(t *testing.T) {
	material := dsa1024.Public().Material
	want := []decode.Key{
		{Name: "uic:80:7", Material: material, Hash: decode.SHA224, Owner: "Südbahn",
			ValidFrom: time.Date(2025, 12, 31, 23, 0, 0, 0, time.UTC), ValidUntil: time.Date(2026, 6, 30, 21, 59, 59, 0, time.UTC)},
		{Name: "uic:80:DTX01", Material: material, Hash: decode.SHA256, Owner: "Südbahn", Forged: true},
	}
	for name, file := range map[string]string{
		"UTF-8":   keyList(),
		"BOM":     "\uFEFF\r\n" + keyList(),
		"Latin-1": must(charmap.ISO8859_1.NewEncoder().String(keyList())),
		"UTF-16":  must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(keyList())),
	} {
		keys, problems := decode.ParseKeys("list.xml", []byte(file))
		if !reflect.DeepEqual(keys, want) {
			t.Errorf("%s: got %+v", name, keys)
		}
		equal(t, name, fmt.Sprint(problems), `[list.xml, entry 2 (0080/2): skipped: publicKey: illegal base64 data at input byte 9 `+
			`list.xml, entry 3 (0080/3): skipped: endDate: "30.06.2026": want YYYY-MM-DD]`)
	}
	keys, problems := decode.ParseKeys("cut.xml", []byte(keyList()[:len(keyList())-100]))
	equal(t, "keys before the cut", len(keys), 1)
	equal(t, "the cut is reported", problems[len(problems)-1].Source, "cut.xml, all after entry 3")
}

func certificatePEM(organisation string) []byte {
	private := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{SerialNumber: big.NewInt(1), Subject: pkix.Name{Organization: []string{organisation}}, NotBefore: november.Start(), NotAfter: november.End()}
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, template, private.Public(), private))})
}

func TestKeyFiles(t *testing.T) {
	der := dsa1024.Public().Material
	for name, c := range map[string]struct {
		content []byte
		want    decode.KeyName
	}{
		"108000007.pem":          {dsa1024.PEM(), "uic:1080:7"},
		"dtvg/0080-00007.pem":    {bytes.ReplaceAll(dsa1024.PEM(), []byte("\n"), []byte(" \r\n")), "uic:80:7"},
		"3634DTX03.cert":         {append([]byte("\uFEFFBag Attributes\n"), dsa1024.PEM()...), "uic:3634:DTX03"},
		"1080_00000 (1).der.txt": {toBase64(der), "uic:1080:0"},
		"521100001.DER":          {der, "uic:5211:1"},
	} {
		keys, problems := decode.ParseKeys(name, c.content)
		if !reflect.DeepEqual(keys, []decode.Key{{Name: c.want, Material: der}}) || len(problems) > 0 {
			t.Errorf("%s: %+v, %v", name, keys, problems)
		}
	}
	keys, problems := decode.ParseKeys("108000007.pem", append(certificatePEM("Issuer"), certificatePEM("Its CA")...))
	if len(keys) != 1 || keys[0].Owner != "Issuer" || !keys[0].ValidUntil.Equal(november.End()) || len(problems) != 1 {
		t.Errorf("a chain: %+v, %v", keys, problems)
	}
}

func TestBadKeyFilesNameTheirFault(t *testing.T) {
	for want, content := range map[string][]byte{
		"file name must give the RICS code": dsa1024.PEM(),
		"a private key":                     pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: []byte("secret")}),
		"no readable PEM block":             dsa1024.PEM()[:200],
		"neither a certificate nor":         {0x30, 0x03, 0x02, 0x01, 0x01},
		"VDV certificate:":                  pki().CA.File()[:100],
		"without a <key>":                   []byte("<html></html>"),
		"not a UIC key list":                nil,
		"limit of 16 MiB":                   make([]byte, decode.MaxKeyFileSize+1),
	} {
		if keys, problems := decode.ParseKeys("key.pem", content); len(keys) > 0 || !strings.Contains(fmt.Sprint(problems), want) {
			t.Errorf("want %q, got %d keys and %v", want, len(keys), problems)
		}
	}
}

func ldif() []byte {
	var text strings.Builder
	text.WriteString("# extended LDIF\r\nversion: 1\r\n\r\n")
	for _, authority := range []*vdvgen.Authority{&pki().CA, &pki().Root} {
		folded := bytes.ReplaceAll(wrapped(toBase64(authority.File())), []byte("\n"), []byte("\n "))
		fmt.Fprintf(&text, "dn: cn=%s,ou=VDV KA,c=de\r\ncACertificate;binary:: %s\r\n\r\n", authority.Certificate.CA, folded)
	}
	return []byte(text.String() + "dn: cn=4445564456110199\r\ncACertificate:: AAAA\r\n")
}

func TestLDIF(t *testing.T) {
	keys, problems := decode.ParseKeys("vdv.ldif", ldif())
	equal(t, "name from cn", keys[0].Name, decode.VDVKeyName(pki().CA.Certificate.CA))
	equal(t, "verified", mustDecode(t, decoderFor(t, keys...), signedForms()["VDV"]).Verified(), true)
	if len(problems) != 1 || problems[0].Source != "vdv.ldif, certificate 3 4445564456110199" {
		t.Error(problems)
	}
}

func TestLoadKeysSearchesFolders(t *testing.T) {
	dir := t.TempDir()
	for folder, key := range map[string]*ticketgen.Key{"": dsa1024, "a/b": dsa2048, ".git": p256} {
		equal(t, "writing", ticketgen.WriteKeys(filepath.Join(dir, folder), key), nil)
	}
	equal(t, "writing", os.WriteFile(filepath.Join(dir, "notes.txt"), []byte("ask DTVG"), 0o600), nil)
	keys, problems, err := decode.LoadKeys(dir)
	if !reflect.DeepEqual(keys, []decode.Key{dsa1024.Public(), dsa2048.Public()}) || len(problems) != 1 || err != nil {
		t.Errorf("%d keys, %v, %v", len(keys), problems, err)
	}
	if _, _, err := decode.LoadKeys(filepath.Join(dir, "missing")); !os.IsNotExist(err) {
		t.Errorf("a missing path: %v", err)
	}
}

func TestWhatAVDVCertificateIsTrustedFor(t *testing.T) {
	inClear := vdvgen.NewPKI(vdvgen.Options{ClearCA: true})
	barcode, clearBarcode := signedForms()["VDV"], must(inClear.NewSAM(901, 1).Barcode(vdvTicket(7)))
	altered := func(file []byte) []byte { return append(bytes.Clone(file[:len(file)-1]), file[len(file)-1]^2) }
	samAsKey := must((&vdv.SignedCertificate{Content: must(sam().Certificate.Encode())}).Encode())
	type files = [][]byte
	for name, c := range map[string]struct {
		files   files
		barcode []byte
		want    decode.SignatureStatus
		problem string
	}{
		"root after its sub-CA":   {files{pki().CA.File(), pki().Root.File()}, barcode, "valid", ""},
		"bare root":               {files{pki().Root.KeyOnlyFile(), pki().CA.File()}, barcode, "valid", ""},
		"bare sub-CA":             {files{pki().CA.KeyOnlyFile()}, barcode, "valid", ""},
		"line end added":          {files{append(pki().CA.KeyOnlyFile(), "\r\n"...)}, barcode, "valid", ""},
		"root alone":              {files{pki().Root.File()}, barcode, "unknown_key", ""},
		"sealed without its root": {files{pki().CA.File()}, barcode, "unknown_key", "root is missing"},
		"sealed by a false root":  {files{otherPKI().Root.File(), pki().CA.File()}, barcode, "unknown_key", "none of the known roots"},
		"sealed and altered":      {files{pki().Root.File(), altered(pki().CA.File())}, barcode, "unknown_key", "signature fails under root"},
		"altered root":            {files{altered(pki().Root.File()), pki().CA.File()}, barcode, "unknown_key", "root's own signature fails"},
		"clear":                   {files{inClear.Root.File(), inClear.CA.File()}, clearBarcode, "valid", ""},
		"clear without its root":  {files{inClear.CA.File()}, clearBarcode, "valid", "trusted without a check"},
		"clear and altered":       {files{inClear.Root.File(), altered(inClear.CA.File())}, clearBarcode, "unknown_key", "signature fails under root"},
		"a SAM's":                 {files{samAsKey}, barcode, "unknown_key", "of a SAM"},
	} {
		ring, problems := decode.NewKeyring(vdvKeys(c.files...), nil)
		equal(t, name, mustDecode(t, decode.NewDecoder(ring, decode.Options{}), c.barcode).Signature, c.want)
		if !strings.Contains(fmt.Sprint(problems), c.problem) || (c.problem == "") != (len(problems) == 0) {
			t.Errorf("%s: problems %v, want %q", name, problems, c.problem)
		}
	}
}

func TestTrustSetsBelongToTheKeyAndNotToItsName(t *testing.T) {
	inSet := func(key decode.Key, set string) decode.Key { key.TrustSets = []string{set}; return key }
	namesake := decode.Key{Name: dsa1024.Public().Name, Material: dsa2048.Public().Material}
	chain := vdvKeys(pki().Root.File(), pki().CA.File())
	ring := keyring(t, []decode.Key{inSet(dsa1024.Public(), "uic"), inSet(dsa1024.Public(), "own"), inSet(namesake, "dtvg"), inSet(chain[0], "vdv"), chain[1]})
	for form, want := range map[string]string{"frame 1": "own uic", "VDV": "vdv"} {
		signer := mustDecode(t, decode.NewDecoder(ring, decode.Options{}), signedForms()[form]).Signer
		equal(t, form, strings.Join(signer.TrustSets, " "), want)
	}
	equal(t, "has dtvg", ring.HasTrustSet("dtvg"), true)
	equal(t, "has another", ring.HasTrustSet("other"), false)
}

func TestRealKeysSurviveStorage(t *testing.T) {
	keys, problems, err := decode.LoadKeys(testenv.Shared(t, "corpus", "keys"))
	// 128 list entries, one of them broken; one PEM file; 37 VDV certificates.
	if len(keys) != 127+1+37 || len(problems) != 1 || !strings.Contains(problems[0].Source, "1182/2") || err != nil {
		t.Fatalf("%d keys, %v, %v", len(keys), problems, err)
	}
	var stored []decode.Key
	if err := json.Unmarshal(must(json.Marshal(keys)), &stored); err != nil || !reflect.DeepEqual(stored, keys) {
		t.Errorf("the keys changed: %v", err)
	}
	slices.Reverse(stored)
	if got, want := keyring(t, stored).Signers(), keyring(t, keys).Signers(); !reflect.DeepEqual(got, want) {
		t.Error("the keyring depends on the order of its keys")
	}
}

func TestLuxembourgKeyIsFoundUnderBothNames(t *testing.T) {
	keys, _ := decode.ParseKeys("4C55564456110921.vdv-cert", testenv.ReadShared(t, "corpus", "keys", "vdv", "key-only", "4C55564456110921.vdv-cert"))
	for name, want := range map[string]decode.SignatureStatus{"LUVDV\x11\x09\x21": "invalid", "DEVDV\x11\x09\x21": "invalid", "DEVDV\x11\x08\x21": "unknown_key"} {
		barcode := signedForms()["VDV"]
		ticket, _ := decoderFor(t, keys...).Decode(slices.Concat(barcode[:len(barcode)-8], []byte(name)), controlTime)
		equal(t, name, ticket.Signature, want)
	}
}

func TestParseKeyName(t *testing.T) {
	for text, want := range map[string]decode.KeyName{
		"5211/00001": "uic:5211:1", " UIC:0080:tt005": "uic:80:TT005", "1080-0": "uic:1080:0",
		"4c55564456110921": "vdv:4C55564456110921", "vdv:4445": "", "1080": "", "DB/1": "",
	} {
		got, err := decode.ParseKeyName(text)
		equal(t, text, got, want)
		equal(t, text+" fails", err != nil, want == "")
	}
}

func FuzzParseKeys(f *testing.F) {
	for _, file := range [][]byte{[]byte(keyList()), ldif(), dsa1024.PEM(), p256.Public().Material, certificatePEM("Issuer"), pki().CA.File(), pki().Root.File()} {
		f.Add(file)
	}
	root, payloads := vdvKeys(pki().Root.File()), [][]byte{signedForms()["frame 1"], signedForms()["VDV"]}
	f.Fuzz(func(t *testing.T, file []byte) {
		testenv.LimitAllocation(t)
		keys, problems := decode.ParseKeys("999900001.pem", file)
		if len(keys)+len(problems) == 0 {
			t.Error("neither a key nor a problem")
		}
		must(json.Marshal(keys))
		ring, _ := decode.NewKeyring(append(keys, root...), nil)
		for _, payload := range payloads {
			outcome(decode.NewDecoder(ring, decode.Options{CacheSize: -1}).Decode(payload, controlTime))
		}
	})
}
