package kinds_test

import (
	"slices"
	"strings"
	"testing"

	"kontrollwerk/decode"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs/internal/kinds"
)

// The expected counts are those that the reference data's README states.
func TestPublicReferenceData(t *testing.T) {
	reference := func(name string) string { return testenv.Shared(t, "reference", name) }
	d := newDesk(t)

	d.load(kinds.Products(), reference("products"))
	d.wantWarnings(map[string]int{"too large": 14, "duplicate: 6263:1012": 1})
	d.wantRows("SELECT pv, count() FROM products GROUP BY pv HAVING pv NOT IN (6262, 6263) ORDER BY pv", "0 5|70 50|77 419|102 446|6072 253|6212 108")
	d.wantRows("SELECT uniqExact(name) FROM products WHERE number = 10002", "3")

	d.wantRows("SELECT DISTINCT name, supplement FROM products WHERE name IN ('ZusatzTicket', 'EinzelTicket', 'EinzelTicket Erw. inkl. Zuschlag SB60 Handy') ORDER BY 1",
		"EinzelTicket false|EinzelTicket Erw. inkl. Zuschlag SB60 Handy false|ZusatzTicket true")

	d.load(kinds.Areas(), reference("tariff-areas"), reference("vrr-dino"))
	d.wantWarnings(map[string]int{"outside the VRS's own range": 143 - 87, "has no name": 2})
	d.wantRows("SELECT pv, count() FROM areas GROUP BY pv ORDER BY pv", "70 12|102 143")

	d.load(kinds.Stops(), reference("vrr-dino"))
	d.wantWarnings(nil)
	d.wantRows("SELECT count(), countIf(length(zones) = 2) FROM stop_zones", "528 7")

	d.load(kinds.Stops(), reference("stops"))
	doubled := map[string]bool{}
	for _, warning := range d.warnings {
		if _, rest, ok := strings.Cut(warning, "duplicate: "); ok {
			doubled[strings.Fields(rest)[0]] = true
		}
	}
	if len(doubled) != 17 {
		t.Errorf("%d DHIDs reported as doubled; want 17", len(doubled))
	}
	d.wantWarnings(map[string]int{"has no DHID": 7, "leading zero": 137, "duplicate": 19, "fourth part": 27, "foreign": 11})

	d.load(kinds.Postcodes(), reference("postcodes"))
	d.wantWarnings(map[string]int{"two Länder": 17})
	d.wantRows("SELECT count(), countIf(has(lands, 'NW')), countIf(length(municipalities) > 1) FROM postcodes", "8170 865 1390")
	d.wantRows("SELECT postcode, lands FROM postcodes WHERE postcode IN ('01067', '59969') ORDER BY 1", "01067 ['SN']|59969 ['HE','NW']")

	s, now := d.snapshot(), november(3, 12)
	if product, _ := s.Product(model.ProductID{PV: 6072, Number: 9998}, now); product.Name != "Deutschlandticket (Jobticket)" {
		t.Errorf("6072:9998 is %q", product.Name)
	}
	if name, _ := s.Area(102, 1430, now); name != "Düsseldorf Mitte/Nord" {
		t.Errorf("102:1430 is %q", name)
	}
	for _, id := range []model.StopID{"de:05914:2007", "DE:5914:02007:1:3", "8000142"} {
		hagen, _ := s.Stop(id)
		if !slices.Equal(hagen.ZonesOf(70, now), []uint32{580}) || hagen.EVA != 8000142 || hagen.Municipality != 5914000 || hagen.Land != land.NW {
			t.Errorf("Hagen Hbf as %s is %+v", id, hagen)
		}
	}
	d.wantRows("SELECT name, lat, lon FROM stops WHERE stop = 'de:05913:111'", "Dortmund Dahmsfeldstraße 51.461095 7.467345")

	if again := d.load(kinds.Stops(), reference("stops"), reference("vrr-dino")); again.Changed() || again.Version != 5 {
		t.Errorf("the same files again:\n%s", again)
	}
}

func TestKeysTrustSetsAndRevocations(t *testing.T) {
	d := newDesk(t)
	pem := testenv.Shared(t, "corpus", "keys", "uic", "0080-00007.pem")
	d.load(kinds.Keys(), testenv.Shared(t, "corpus", "keys"), d.file("1080-1.pem", "not a key"))
	d.wantWarnings(map[string]int{"skipped: publicKey": 1, "1080-1.pem: passed over": 1})
	if d.snapshot().Keyring().HasTrustSet("dtvg") {
		t.Error("a trust set that nobody made")
	}
	d.wantRefusal("no usable file", kinds.Keys(), d.dir)

	d.load(kinds.Keys(), pem, "--trust-set", "DTVG")
	if d.load(kinds.Keys(), pem).Changed() {
		t.Error("importing a key without its trust set changed something")
	}
	d.load(kinds.Revocations(), d.file("revoked.csv", "Schlüssel;gesperrt ab\n0080/00007;03.11.2026 12:00\nuic:9999:1;always\nuic:80:8;\n"))
	d.wantWarnings(map[string]int{"line 3: no imported key is uic:9999:1": 1, "line 4: column gesperrt ab is empty": 1})

	signers := d.snapshot().Keyring().Signers()
	at := slices.IndexFunc(signers, func(s decode.Signer) bool { return s.InTrustSet("dtvg") })
	if at < 0 || signers[at].Name != "uic:80:7" || !signers[at].Revoked || !signers[at].RevokedFrom.Equal(november(3, 12)) {
		t.Errorf("no revoked key uic:80:7 in the trust set (found at %d)", at)
	}
}
