package judge_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/card"
	"kontrollwerk/decode/vdv/motics"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/lab/ticketgen/vdvgen"
	"kontrollwerk/pipeline/internal/judge"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

func TestWhatCannotBeCheckedIsUndecided(t *testing.T) {
	j, sealed := judge.New(new(tariffs.Snapshot), cached, hasher), sign(deutschlandticket(1))
	got := judged(j, scan(sealed, midNovember))
	expect(t, "no key", got, model.Undecided, model.ReasonUnknownKey)
	again := judged(j, scan(append(sealed, '\r', '\n'), "2026-11-18 12:00"))
	if !strings.HasPrefix(string(got.Ticket), "hash:") || again.Ticket != got.Ticket || got.KeyID == "" || got.Checks != (model.Checks{}) {
		t.Errorf("tickets %s and %s, key %q, checks %v", got.Ticket, again.Ticket, got.KeyID, got.Checks)
	}
	expect(t, "noise", judged(j, scan([]byte("no ticket"), midNovember)), model.Undecided, model.ReasonUnreadable)
	expect(t, "no key, and expired", judged(j, scan(ok(uicKey.Deutschlandticket(uicTicket(1))), "2027-01-01 12:00")), model.Invalid, late)

	record := model.Control{Type: model.TypeTXESTBER, Time: at(midNovember), Ticket: "vdv:901:1", Product: model.ProductID{PV: 70, Number: 9999}}
	expect(t, "TXESTBER", judged(j, record), model.Undecided, model.ReasonNoPayload)
	record.Type = model.TypeTXEBER
	got = judged(j, record)
	if expect(t, "card", got, model.Valid); got.Signature != "unchecked" || got.Ticket != record.Ticket || got.Product != record.Product {
		t.Errorf("card: %+v", got)
	}
}

func TestForgeryIsNoEvidenceAgainstItsTicket(t *testing.T) {
	w := newWorld(t)
	w.importCSV(tariffs.Blocklist.Importer(), "ticket\nvdv:901:1\n", "--as-of=2026-11-01")
	forger := *ticketgen.NewKey(ticketgen.ECDSAP256, 9902, "00001")
	forger.Provider = uicKey.Provider
	got := judged(w.judge(cached), scan(ok(forger.Deutschlandticket(uicTicket(1))), midNovember))
	expect(t, "forged", got, model.Invalid, model.ReasonInvalidSignature)
	if got.Checks != (model.Checks{Signature: model.Failed}) || got.Passenger != 0 || !got.BlockedSince.IsZero() {
		t.Errorf("%+v", got)
	}
}

func TestKeys(t *testing.T) {
	w, payload := newWorld(t), ok(uicKey.Deutschlandticket(uicTicket(1)))
	key := func(checks model.Checks) model.Result { return checks.Key }
	outcome{model.Unchecked, model.NoteNoTrustSet}.compare(t, "no DTVG keys", judged(w.judge(cached), scan(payload, midNovember)), key)

	trusted, dir := ticketgen.NewKey(ticketgen.ECDSAP256, 9903, "00001"), t.TempDir()
	w.must(ticketgen.WriteKeys(dir, trusted))
	w.importPath(tariffs.Keys.Importer(), dir, "--trust-set=dtvg")
	w.importCSV(tariffs.Revocations.Importer(), "key;revoked_from\nuic:9903:1;2026-11-20\n")
	j, trustedPayload := w.judge(cached), ok(trusted.Deutschlandticket(uicTicket(1)))
	got := judged(j, scan(payload, midNovember))
	if expect(t, "not DTVG's", got, model.Invalid, model.ReasonUntrustedKey); got.Signature != "valid" {
		t.Errorf("trust changed the signature to %s", got.Signature)
	}
	expect(t, "no Deutschlandticket", judged(j, scan(dbTicket(1005, at("2026-11-17 09:00"), at("2026-11-18 03:00"), 1), midNovember)), model.Valid)
	expect(t, "VDV profile", judged(j, scan(sign(deutschlandticket(1)), midNovember)), model.Valid)
	for range 2 { // the second time from the cache
		outcome{model.Passed, ""}.compare(t, "before the revocation", judged(j, scan(trustedPayload, "2026-11-19 23:59:59")), key)
		outcome{model.Failed, model.ReasonRevokedKey}.compare(t, "revoked", judged(j, scan(trustedPayload, "2026-11-20 00:00")), key)
	}
	old := pki().NewSAMValid(901, 8, vdv.NewDate(2020, 1, 1), vdv.NewDate(2026, 10, 30))
	expect(t, "expired SAM", judged(j, scan(ok(old.Barcode(deutschlandticket(1))), midNovember)), model.Invalid, model.ReasonExpiredKey)
}

func TestTestTicketsNeedTheirSetting(t *testing.T) {
	specimen, testSeller := uicTicket(1), deutschlandticket(1)
	specimen.Specimen, testSeller.ID.KVP = true, 901+32768
	strict, lenient := withKeys(t, cached), withKeys(t, judge.Settings{AllowTestTickets: true})
	for reason, c := range map[model.Reason]model.Control{
		model.ReasonSpecimen: scan(ok(uicKey.Deutschlandticket(specimen)), midNovember),
		model.ReasonTestOrg:  scan(sign(testSeller), midNovember),
	} {
		expect(t, "production", judged(strict, c), model.Invalid, reason)
		expect(t, "test system", judged(lenient, c), model.Valid, model.NoteTestAllowed)
	}
	card := model.Control{Type: model.TypeTXEBER, Time: at(midNovember), Ticket: "vdv:901:1", Product: model.ProductID{PV: 32838, Number: 1}}
	expect(t, "card", judged(strict, card), model.Invalid, model.ReasonTestOrg)
}

func TestBlockListsAsTheyStood(t *testing.T) {
	w := newWorld(t)
	w.importCSV(tariffs.Blocklist.Importer(), "ticket\nvdv:901:99\nuic:9901:X\n", "--as-of=2026-11-05")
	w.importCSV(tariffs.Blocklist.Importer(), "ticket\nvdv:901:1\nuic:9901:00000002\n", "--as-of=2026-11-10")
	w.importCSV(tariffs.Blocklist.Importer(), "ticket\nvdv:901:99\nuic:9901:X\n", "--as-of=2026-11-20")
	j := w.judge(cached)
	for name, c := range map[string]model.Control{
		"VDV barcode":         scan(sign(deutschlandticket(1)), midNovember),
		"by its VDV identity": scan(ok(uicKey.Deutschlandticket(uicTicket(1))), midNovember),
		"by its UIC identity": scan(ok(uicKey.Deutschlandticket(uicTicket(2))), midNovember),
		"card":                {Type: model.TypeTXEBER, Ticket: "vdv:901:1"},
	} {
		for when, want := range map[string]outcome{
			"2026-11-04 12:00": {model.Unchecked, model.NoteNoBlocklist}, "2026-11-09 23:59": {model.Passed, ""},
			"2026-11-10 00:00": {model.Failed, model.ReasonBlocked}, "2026-11-20 00:00": {model.Passed, ""},
		} {
			c.Time = at(when)
			got := judged(j, c)
			want.compare(t, name+" "+when, got, func(checks model.Checks) model.Result { return checks.Blocklist })
			if got.BlockedSince.Equal(at("2026-11-10 00:00")) != (want.result == model.Failed) {
				t.Errorf("%s %s: blocked since %s", name, when, got.BlockedSince)
			}
		}
	}
	got := judged(j, scan(sign(ticket(1, 70, 10610), ticket(2, 102, 20011)), midNovember))
	if expect(t, "one of two", got, model.Valid); !slices.Equal(got.Tickets, []model.TicketID{"vdv:901:2", "vdv:901:1"}) || got.Tariff != "VRS" {
		t.Errorf("the second entitlement decides, but the row has %v of %s", got.Tickets, got.Tariff)
	}
}

func inClass(e vdv.Entitlement, class vdv.Class) vdv.Entitlement {
	e.Data.Basic = &vdv.Basic{Class: class}
	return e
}

func TestClassAndSupplements(t *testing.T) {
	w := newWorld(t)
	w.importCSV(tariffs.Products.Importer(), "product;name;supplement\n70:10592;ZusatzTicket;yes\n")
	j := w.judge(cached)
	second, upgrade := inClass(ticket(1, 70, 10610), vdv.SecondClass), inClass(ticket(2, 70, 10726), vdv.FirstClassUpgrade)
	oldUpgrade, wrong := between(upgrade, "2026-10-01 00:00:02", "2026-11-01 03:00"), outcome{model.Failed, model.ReasonWrongClass}
	for name, c := range map[string]struct {
		payload []byte
		seat    model.Class
		want    outcome
	}{
		"not reported":         {sign(second), 0, outcome{0, model.NoteNoClass}},
		"second in second":     {sign(second), 2, outcome{model.Passed, ""}},
		"second in first":      {sign(second), 1, wrong},
		"first in first":       {sign(inClass(second, vdv.FirstClass)), 1, outcome{model.Passed, ""}},
		"VRS states no class":  {sign(inClass(ticket(1, 102, 20011), 0)), 1, outcome{0, model.NoteTicketClass}},
		"Deutschlandticket":    {sign(inClass(deutschlandticket(1), vdv.FirstClass)), 1, wrong},
		"with an upgrade":      {sign(upgrade, second), 1, outcome{model.Passed, ""}},
		"with an old upgrade":  {sign(second, oldUpgrade), 1, wrong},
		"with some supplement": {sign(second, ticket(3, 70, 10592)), 1, outcome{0, model.NoteTicketClass}},
	} {
		control := scan(c.payload, midNovember)
		control.Class = c.seat
		c.want.compare(t, name, judged(j, control), func(checks model.Checks) model.Result { return checks.Class })
	}
	expect(t, "upgrade alone", judged(j, scan(sign(upgrade), midNovember)), model.Invalid, model.ReasonSupplementOnly)
	expect(t, "listed supplement alone", judged(j, scan(sign(ticket(3, 70, 10592)), midNovember)), model.Invalid, model.ReasonSupplementOnly)
	expired := between(second, "2026-10-01 00:00:02", "2026-11-01 03:00")
	expect(t, "beside an expired ticket", judged(j, scan(sign(upgrade, expired), midNovember)), model.Invalid, late)
}

func TestAProductsNameNeverFailsATicket(t *testing.T) {
	w := newWorld(t)
	w.importCSV(tariffs.Products.Importer(), "product;name\n102:1;Monatsticket Zusatzperson\n102:2;ZusatzTicket\n70:3;4erZusatzTicket\n")
	j := w.judge(cached)
	named, plain := ticket(1, 102, 1), inClass(ticket(2, 102, 20011), vdv.SecondClass)
	expired := between(plain, "2026-10-01 00:00:02", "2026-11-01 03:00")
	for name, payload := range map[string][]byte{
		"alone": sign(named), "VRR's name under another PV": sign(ticket(1, 102, 2)), "beside an expired ticket": sign(expired, named),
	} {
		expect(t, name, judged(j, scan(payload, midNovember)), model.Valid, model.NoteNamedAsSupplement)
	}
	expect(t, "VRR's own", judged(j, scan(sign(ticket(1, 70, 3)), midNovember)), model.Invalid, model.ReasonSupplementOnly)
	inFirst := scan(sign(named, plain), midNovember)
	inFirst.Class = model.FirstClass
	if got := judged(j, inFirst); got.Verdict != model.Valid || got.Ticket != "vdv:901:2" {
		t.Errorf("beside a good ticket: %s is %s", got.Ticket, got.Verdict)
	}
}

func TestCardDataInAScanIsNotAuthenticated(t *testing.T) {
	e := deutschlandticket(1)
	dump := card.Dump{Entitlements: []card.Entitlement{{
		HasEntry: true, ID: e.ID, Product: e.Product, ValidFrom: e.ValidFrom, ValidUntil: e.ValidUntil, State: card.State{Status: vdv.StatusOK},
	}}}
	got := judged(withKeys(t, cached), scan(ok(dump.Encode()), midNovember))
	if expect(t, "printed card data", got, model.Undecided, model.ReasonSignatureUnchecked); got.Ticket != "vdv:901:1" {
		t.Errorf("ticket %s", got.Ticket)
	}
}

func TestASellersSlipOnlyWarns(t *testing.T) {
	j := withKeys(t, cached)
	vdvWith := func(change func(*vdv.Entitlement)) []byte {
		e := deutschlandticket(1)
		change(&e)
		return sign(e)
	}
	uicWith := func(change func(*fcb.UicRailTicketData, *fcb.OpenTicketData)) []byte {
		tree := uicTicket(1).FCB(uicKey.Provider)
		change(tree, tree.TransportDocument[0].Ticket.OpenTicket)
		return ok(uicKey.Static(ok(uic.FlexRecord(fcb.V3, tree))))
	}
	type tree = *fcb.UicRailTicketData
	type open = *fcb.OpenTicketData
	for i, c := range []struct {
		want    model.Reason
		payload []byte
	}{
		{"", sign(deutschlandticket(1))},
		{model.WarningNoName, vdvWith(func(e *vdv.Entitlement) { e.Data.Passenger = nil })},
		{model.WarningArea, vdvWith(func(e *vdv.Entitlement) { e.Data.Areas[0].IDs[0] = 3 })},
		{model.WarningFirstClass, sign(inClass(deutschlandticket(1), vdv.FirstClass))},
		{model.WarningCompanions, vdvWith(func(e *vdv.Entitlement) {
			e.Data.Basic = &vdv.Basic{Companions: [2]vdv.Companions{{Type: 1, Count: 1}}}
		})},
		{model.WarningValidityTooLong, sign(between(deutschlandticket(1), "2026-11-01 00:00:02", "2026-12-02 03:00"))},
		{model.WarningValidityEnd, sign(between(deutschlandticket(1), "2026-11-01 00:00:02", "2026-11-30 23:59:58"))},
		{model.WarningStarterCard, vdvWith(func(e *vdv.Entitlement) { e.Product.Number = 9997 })},
		{model.WarningSeveral, sign(deutschlandticket(1), ticket(2, 70, 10610))},
		{"", uicWith(func(tree, open) {})},
		{model.WarningNoBirthDate, uicWith(func(d tree, _ open) { d.TravelerDetail.Traveler[0].YearOfBirth.Present = false })},
		{model.WarningNoVDVIdentity, uicWith(func(_ tree, o open) { o.IncludedAddOns = nil })},
		{model.WarningMissingField, uicWith(func(_ tree, o open) { o.Price.Present = false })},
		{model.WarningCompanions, uicWith(func(_ tree, o open) { o.Tariffs[0].NumberOfPassengers = 2 })},
		{model.WarningFirstClass, uicWith(func(_ tree, o open) { o.ClassCode = fcb.TravelClassFirst })},
		{model.WarningValidityTooLong, uicWith(func(_ tree, o open) { o.ValidUntilDay = 61 })},
	} {
		control := scan(c.payload, midNovember)
		control.Stop = hagen
		got := judged(j, control)
		want := slices.DeleteFunc([]model.Reason{c.want}, func(r model.Reason) bool { return r == "" })
		if expect(t, string(c.want), got, model.Valid); !slices.Equal(got.Warnings, want) || got.Checks.Place != model.Passed {
			t.Errorf("case %d: warnings %v, place %s; want %v", i, got.Warnings, got.Checks.Place, want)
		}
	}
}

func TestLayoutOnlyDeutschlandticket(t *testing.T) {
	j, payload := withKeys(t, cached), ok(uicKey.Static(ok(uicTicket(1).PrintedRecords(uicKey.Provider))...))
	got := judged(j, scan(payload, midNovember))
	if expect(t, "in November", got, model.Valid); got.Product.String() != "9901:9999" || got.Tariff != model.TariffDeutschlandticket {
		t.Errorf("product %s of tariff %q", got.Product, got.Tariff)
	}
	expect(t, "in December", judged(j, scan(payload, "2026-12-01 03:01")), model.Invalid, late)
}

func TestDeviceBinding(t *testing.T) {
	phone, other := vdvgen.NewDevice(1, motics.P256), vdvgen.NewDevice(2, motics.P256)
	bound := between(deutschlandticket(1), "2026-01-01 00:00:02", "2028-01-01 03:00")
	bound.Data.DeviceID = phone.ID()
	inner, j := sign(bound), withKeys(t, cached)
	shown := ok(phone.Wrap(inner, at(midNovember)))
	got := judged(j, scan(shown, midNovember))
	if expect(t, "own phone", got, model.Valid, model.NoteDeviceUnverified); len(got.Warnings) > 0 || got.Medium != model.MediumMotics {
		t.Errorf("medium %s, warnings %v", got.Medium, got.Warnings)
	}
	expect(t, "other phone", judged(j, scan(ok(other.Wrap(inner, at(midNovember))), midNovember)), model.Invalid, model.ReasonDeviceMismatch)
	bare := scan(inner, midNovember)
	expect(t, "no container", judged(j, bare), model.Invalid, model.ReasonContainerMissing)
	bare.Type, bare.TransactionType = model.TypeTXESTBER, model.Some[uint8](41)
	expect(t, "container checked by the terminal", judged(j, bare), model.Valid, model.NoteDeviceUnverified)

	expect(t, "no limit on age", judged(j, scan(shown, "2026-11-18 12:00")), model.Valid)
	j = withKeys(t, judge.Settings{DeviceMaxAge: 5 * time.Minute})
	expect(t, "fresh", judged(j, scan(shown, "2026-11-17 12:05")), model.Valid)
	expect(t, "screenshot", judged(j, scan(shown, "2026-11-17 12:06")), model.Invalid, model.ReasonDeviceTimeStale)
}

func TestOnePassengerHasOneHashInBothProfiles(t *testing.T) {
	j, e := withKeys(t, cached), deutschlandticket(1)
	e.Data.Passenger.Birth = vdv.NewDate(1964, time.August, 12)
	hash := func(payload []byte) uint64 { return judged(j, scan(payload, midNovember)).Passenger }
	if erika := hash(sign(e)); erika == 0 || erika != hash(ok(uicKey.Deutschlandticket(uicTicket(2)))) || erika == hash(sign(deutschlandticket(1))) {
		t.Error("the hash must follow name and birth date, and nothing else")
	}
}
