package vdv_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"kontrollwerk/decode/vdv"
	. "kontrollwerk/decode/vdv/internal/vdvtest"
	"kontrollwerk/internal/lab/testenv"
)

func jsonLines[T any](t *testing.T, path ...string) (lines []T) {
	t.Helper()
	for text := range bytes.Lines(testenv.ReadShared(t, path...)) {
		var line T
		if err := json.Unmarshal(text, &line); err != nil {
			t.Fatal(err)
		}
		lines = append(lines, line)
	}
	if len(lines) == 0 {
		t.Fatal("no lines")
	}
	return lines
}

type corpusEntitlement struct {
	Records        []string `json:"records"`
	Issuer         vdv.Org  `json:"issuer"`
	TicketID       string   `json:"ticket_id"`
	ProductNumber  uint16   `json:"product_number"`
	ProductOrg     vdv.Org  `json:"product_org"`
	ValidFrom      string   `json:"valid_from"`
	ValidUntil     string   `json:"valid_until"`
	IssuedAt       string   `json:"issued_at"`
	TerminalType   uint8    `json:"terminal_type"`
	TerminalNumber uint16   `json:"terminal_number"`
	LocationType   uint8    `json:"location_type"`
	LocationNumber uint32   `json:"location_number"`
	SAM            uint32   `json:"sam_id"`
	Class          uint8    `json:"service_class"`
	PriceCents     uint32   `json:"price_cents"`
}

func TestCorpusEntitlements(t *testing.T) {
	type line struct {
		Name, Hex string
		corpusEntitlement
	}
	names := map[string]vdv.Name{
		"nrw-name-rule-2":               {Rule: vdv.NameInClear, Given: "Katie", Surname: "Dragon"},
		"vbb-name-rule-1":               {Rule: vdv.NameMasked, Given: "K3e", Surname: "D4n"},
		"vdv-deutschlandsemesterticket": {Rule: vdv.NameMasked, Given: "G7e", Surname: "M8n"},
	}
	for _, want := range jsonLines[line](t, "corpus", "vdv-entitlements.jsonl") {
		t.Run(want.Name, func(t *testing.T) {
			e := Must(vdv.ParseEntitlement(Hex(want.Hex)))
			got := corpusEntitlement{
				nil, e.ID.KVP, strconv.Itoa(int(e.ID.Number)), e.Product.Number, e.Product.PV,
				e.ValidFrom.String(), e.ValidUntil.String(), e.Issue.Time.String(),
				e.Issue.Terminal.Type, e.Issue.Terminal.Number, e.Issue.Place.Type, e.Issue.Place.Number,
				e.Transaction.SAM, uint8(e.Data.Basic.Class), e.Data.Basic.PriceCents,
			}
			for _, tag := range e.Data.Tags {
				got.Records = append(got.Records, tag.String())
			}
			Equal(t, got, want.corpusEntitlement)
			Equal(t, vdv.ParseName(e.Data.Passenger.Name), names[want.Name])
			Equal(t, Must(e.Encode()), Hex(want.Hex))
		})
	}
}

// authorities opens each certificate file of a folder: with the folder's root, if signed.
func authorities(t *testing.T, folder ...string) map[string]vdv.Certificate {
	t.Helper()
	var root vdv.Certificate
	files := map[string]vdv.SignedCertificate{}
	for _, path := range Must(filepath.Glob(filepath.Join(testenv.Shared(t, folder...), "*.vdv-cert"))) {
		data := Must(os.ReadFile(path))
		signed := Must(vdv.ParseCertificate(data))
		Equal(t, Must(signed.Encode()), data)
		if content, err := vdv.ParseCertificateContent(signed.Content); err == nil && content.CA.IsRoot() {
			root = content
		}
		files[filepath.Base(path)[:16]] = signed
	}
	opened := map[string]vdv.Certificate{}
	for name, signed := range files {
		if signed.Signature == nil {
			opened[name] = Must(vdv.ParseCertificateContent(signed.Content))
		} else {
			opened[name] = Must(signed.Open(root.Key))
		}
		Equal(t, opened[name].Signer, root.CA)
		Equal(t, opened[name].CA.String()[4:], name[4:]) // two Luxembourg files name a German holder
	}
	return opened
}

func TestCorpusCertificates(t *testing.T) {
	folders := map[string]map[string]vdv.Certificate{
		"keys/vdv/signed/":   authorities(t, "corpus", "keys", "vdv", "signed"),
		"keys/vdv/key-only/": authorities(t, "corpus", "keys", "vdv", "key-only"),
	}
	Equal(t, len(folders["keys/vdv/signed/"]), 7)
	Equal(t, len(folders["keys/vdv/key-only/"]), 30)
	Equal(t, folders["keys/vdv/signed/"]["4555564456100106"].Expiry.String(), "2021-12-01")

	type line struct {
		CA, Certificate, Content string
		Folder                   string `json:"ca_in"`
		SAM                      uint32 `json:"sam_id"`
	}
	for _, want := range jsonLines[line](t, "corpus", "vdv-sam-certificates.jsonl") {
		signed := Must(vdv.ParseCertificate(Hex(want.Certificate)))
		sam := Must(signed.Open(folders[want.Folder][want.CA].Key))
		Equal(t, sam.SAM.Number, want.SAM)
		Equal(t, sam.Signer.String(), want.CA)
		Equal(t, sam.IsCA(), false)
		Equal(t, Must(sam.Encode()), Hex(want.Content))
	}
}

func openFile(t *testing.T, cas map[string]vdv.Certificate, path ...string) (vdv.Certificate, []vdv.Entitlement) {
	t.Helper()
	data := testenv.ReadShared(t, path...)
	barcode := Must(vdv.ParseBarcode(data))
	Equal(t, vdv.IsBarcode(data), true)
	Equal(t, Must(barcode.Encode()), data)
	sam, entitlements, err := barcode.Open(cas[barcode.CA.String()].Key)
	if err != nil {
		t.Fatal(err)
	}
	for i, e := range entitlements {
		Equal(t, Must(e.Encode()), Must(barcode.Entitlements[i].Recover(sam.Key)))
	}
	return sam, entitlements
}

func TestCorpusBarcodes(t *testing.T) {
	cas := authorities(t, "corpus", "keys", "vdv", "key-only")
	sam, entitlements := openFile(t, cas, "corpus", "barcodes", "vdv-deutschlandsemesterticket.bin")
	Equal(t, entitlements[0].ID.String(), "vdv:6861:100962593")
	Equal(t, sam.SAM, vdv.SAMHolder{Org: 6861, ExpiryMonth: 0x2908, Start: 0x20240806, Owner: 6861, Number: 258315})
	Equal(t, sam.Signer.IsTest(), false)

	test := Must(vdv.ParseBarcode(testenv.ReadShared(t, "corpus", "barcodes", "vdv-test-pki-level1.bin")))
	Equal(t, test.CA.String(), "4445564456130218")
	Equal(t, test.CA.IsTest(), true)
}

func TestExampleBarcodes(t *testing.T) {
	cas := authorities(t, "examples", "vdv", "keys")
	got := map[uint32]vdv.Entitlement{}
	for _, name := range []string{
		"deutschlandticket", "vrr-room-and-alternative", "vrs-start-stop-and-zones",
		"nrw-relation", "wt-eav-code", "two-entitlements",
	} {
		_, entitlements := openFile(t, cas, "examples", "vdv", name+".bin")
		for _, e := range entitlements {
			got[e.ID.Number] = e
		}
	}
	type ids = []uint32
	for i, want := range []struct {
		product string
		areas   []vdv.AreaRoles
	}{
		{"70:9999", []vdv.AreaRoles{{Points: ids{1}}}},
		{"70:10610", []vdv.AreaRoles{{Rooms: ids{133107}}, {Rooms: ids{140001}}}},
		{"102:20011", []vdv.AreaRoles{{StartStop: 11201, Points: ids{2100, 2600}}}},
		{"6212:10302", []vdv.AreaRoles{{From: 10032, To: 10118, Rooms: ids{900081, 900260}}}},
		{"77:10036", []vdv.AreaRoles{{Rooms: ids{150597}, Points: ids{75011, 75012}}}},
		{"6212:10002", []vdv.AreaRoles{{Rooms: ids{901001}}}},
		{"102:20011", []vdv.AreaRoles{{Rooms: ids{200010}}}},
	} {
		e := got[uint32(i+1)]
		Equal(t, e.ID.String(), fmt.Sprint("vdv:901:", i+1))
		Equal(t, e.Product.String(), want.product)
		var areas []vdv.AreaRoles
		for _, list := range e.Data.Areas {
			areas = append(areas, list.Roles())
		}
		Equal(t, areas, want.areas)
	}
	Equal(t, got[1].Data.Basic, nil)
	Equal(t, got[2].Data.Passenger.Name, "Max#Groß")
	Equal(t, got[2].Data.Areas[1].Alternative, true)
	Equal(t, got[3].ValidFrom.String()+" "+got[3].ValidUntil.String(), "2026-11-03T07:30:00+01:00 2026-11-03T10:30:00+01:00")
	Equal(t, got[3].Data.IDMedium, &vdv.IDMedium{Type: 'P', Number: "3444"})
	Equal(t, got[3].Data.Basic.PriceCents, 480)
	Equal(t, got[4].Data.Basic.PriceCents, 2570)
	Equal(t, got[5].Data.Basic.PriceLevel, 12)
	Equal(t, got[5].Data.PVData, Hex("123456"))
}

func TestExampleTransactions(t *testing.T) {
	count := 0
	for _, line := range jsonLines[struct{ Transaction []byte }](t, "examples", "month", "events.jsonl") {
		if line.Transaction == nil {
			continue
		}
		transaction := Must(vdv.ParseTransaction(line.Transaction))
		Equal(t, transaction.Time.Valid(), true)
		Equal(t, Must(transaction.Encode()), line.Transaction)
		count++
	}
	if count == 0 {
		t.Fatal("no transaction")
	}
}
