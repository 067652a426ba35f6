package judge_test

import (
	"testing"
	"time"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/pipeline/internal/judge"
	"kontrollwerk/schemas/model"
)

const early, late = model.ReasonNotYetValid, model.ReasonExpired

func TestValidityToTheSecond(t *testing.T) {
	j := withKeys(t, cached)
	dated := func(from, until string) []byte { return sign(between(ticket(1, 70, 10610), from, until)) }
	month, repeated := sign(deutschlandticket(1)), dated("2026-10-25 02:10", "2026-10-25 02:40")
	autumn, spring := dated("2026-10-24 00:00:02", "2026-10-25 03:00"), dated("2026-03-28 00:00:02", "2026-03-29 03:00")
	shortMonth := sign(between(deutschlandticket(1), "2026-11-01 00:00:02", "2026-11-30 23:59:58"))
	for _, c := range []struct {
		payload []byte
		when    string
		want    model.Reason
	}{
		{month, "2026-10-31 23:59:59", early}, {month, "2026-11-01 00:00", ""},
		{month, "2026-12-01 03:00", ""}, {month, "2026-12-01 03:00:01", late},
		{shortMonth, "2026-12-01 03:00", ""}, {shortMonth, "2026-12-01 03:00:01", late},
		{dated("2026-11-03 07:30", "2026-11-03 23:59:58"), "2026-11-03 23:59:59", ""},
		{dated("2026-11-03 07:30", "2026-11-03 23:59:58"), "2026-11-04 00:00", late},
		{autumn, "2026-10-25 01:59+00", ""}, {autumn, "2026-10-25 02:01+00", late},
		{spring, "2026-03-29 00:59+00", ""}, {spring, "2026-03-29 01:01+00", late},
		{repeated, "2026-10-25 02:09+02", early}, {repeated, "2026-10-25 02:10+02", ""},
		{repeated, "2026-10-25 02:40+01", ""}, {repeated, "2026-10-25 02:41+01", late},
	} {
		expectCode(t, c.when, judged(j, scan(c.payload, c.when)), c.want)
	}
}

func TestClockToleranceWidensBothEnds(t *testing.T) {
	j, month := withKeys(t, judge.Settings{ClockTolerance: 2 * time.Minute}), sign(deutschlandticket(1))
	for when, want := range map[string]model.Reason{
		"2026-10-31 23:57:59": early, "2026-10-31 23:58": "", "2026-12-01 03:02": "", "2026-12-01 03:02:01": late,
	} {
		expectCode(t, when, judged(j, scan(month, when)), want)
	}
}

func TestOctoberTicketWithOnlyTheSummerOffset(t *testing.T) {
	tree := ticketgen.NewDeutschlandticket(vdv.EntitlementID{KVP: 901, Number: 1}, november-1).FCB(uicKey.Provider)
	tree.TransportDocument[0].Ticket.OpenTicket.ValidUntilUTCOffset = asn.Optional[int]{}
	payload, j := ok(uicKey.Static(ok(uic.FlexRecord(fcb.V3, tree)))), withKeys(t, cached)
	got := judged(j, scan(payload, "2026-11-01 02:59"))
	if expect(t, "before 03:00", got, model.Valid); len(got.Warnings) > 0 {
		t.Errorf("warnings %v", got.Warnings)
	}
	expect(t, "after 03:00", judged(j, scan(payload, "2026-11-01 03:01")), model.Invalid, late)
}

// dbTicket has a 0080BL trip of some days, and one entry in 0080VU.
func dbTicket(product uint16, from, until time.Time, days int) []byte {
	first := berlin.StartOfDay(from)
	booking := uic.Booking{Version: 3, OrderKind: "03", Trips: []uic.Trip{{ValidFrom: first, ValidUntil: first.AddDate(0, 0, days-1), Serial: "1"}}}
	entry := uic.VUEntitlement{Number: 5, KVP: 6260, PV: 6263, ProductNumber: product, ValidFrom: vdv.DateTimeOf(from), ValidUntil: vdv.DateTimeOf(until)}
	if product == 2000 {
		entry.PV = 6262
	}
	head := uic.Head{Issuer: uicKey.Provider, TicketKey: "ABC123-4", IssuedAt: first, Language: "DE"}
	return ok(uicKey.Static(ok(head.Record()), ok(booking.Record()), ok((&uic.VU{Entitlements: []uic.VUEntitlement{entry}}).Record())))
}

func TestDBValidityProfiles(t *testing.T) {
	const (
		bayern, bayernNacht, berlinNacht, pfalz, sachsen, querDurchsLand = 1005, 1007, 1009, 1012, 1017, 1201
		munich, mainz, dresden, erfurt                                   = "de:09162:6", "de:07315:9037", "de:14612:28", "de:16051:151"
	)
	j := withKeys(t, cached)
	for name, c := range map[string]struct {
		product     uint16
		start, when string
		stop        model.StopID
		want        model.Reason
	}{
		"Tuesday before nine":        {bayern, "2026-11-17 09:00", "2026-11-17 08:59", munich, early},
		"Tuesday at nine":            {bayern, "2026-11-17 09:00", "2026-11-17 09:00", munich, ""},
		"the night after":            {bayern, "2026-11-17 09:00", "2026-11-18 03:00", munich, ""},
		"the morning after":          {bayern, "2026-11-17 09:00", "2026-11-18 03:01", munich, late},
		"only the day is stated":     {bayern, "2026-11-17 00:00:02", "2026-11-17 08:59", munich, early},
		"Saturday":                   {bayern, "2026-11-21 09:00", "2026-11-21 00:00", munich, ""},
		"Epiphany":                   {bayern, "2026-01-06 09:00", "2026-01-06 06:00", munich, ""},
		"Epiphany in Mainz":          {pfalz, "2026-01-06 09:00", "2026-01-06 06:00", mainz, early},
		"15 August":                  {bayern, "2025-08-15 09:00", "2025-08-15 06:00", munich, ""},
		"Rosenmontag":                {pfalz, "2026-02-16 09:00", "2026-02-16 06:00", mainz, ""},
		"Rosenmontag in Munich":      {bayern, "2026-02-16 09:00", "2026-02-16 06:00", munich, early},
		"Bußtag in Sachsen":          {sachsen, "2026-11-18 09:00", "2026-11-18 06:00", dresden, ""},
		"Bußtag in Thüringen":        {sachsen, "2026-11-18 09:00", "2026-11-18 06:00", erfurt, early},
		"Bußtag at an unknown place": {sachsen, "2026-11-18 09:00", "2026-11-18 06:00", "", ""},
		"national holiday":           {querDurchsLand, "2026-05-14 09:00", "2026-05-14 06:00", munich, ""},
		"Fronleichnam is not one":    {querDurchsLand, "2026-06-04 09:00", "2026-06-04 06:00", munich, early},
		"Tuesday night":              {bayernNacht, "2026-11-17 18:00", "2026-11-18 06:30", munich, late},
		"Friday night":               {bayernNacht, "2026-11-20 18:00", "2026-11-21 06:30", munich, ""},
		"night before Epiphany":      {bayernNacht, "2026-01-05 18:00", "2026-01-06 06:30", munich, ""},
		"Friday night in Berlin":     {berlinNacht, "2026-11-20 18:00", "2026-11-21 06:30", "", late},
	} {
		start, endHour := at(c.start), 3
		if start.Hour() == 18 {
			endHour = 6
		}
		control := scan(dbTicket(c.product, start, berlin.Date(start.Year(), start.Month(), start.Day()+1, endHour, 0, 0), 1), c.when)
		control.Stop = c.stop
		expectCode(t, name, judged(j, control), c.want)
	}
}

func TestExpiredCityTicketLeavesItsRailTicketValid(t *testing.T) {
	j, payload := withKeys(t, cached), dbTicket(2000, at("2026-11-17 00:00:02"), at("2026-11-18 03:00"), 2)
	for when, want := range map[string]model.Reason{"2026-11-18 12:00": "", "2026-11-19 03:00": "", "2026-11-19 03:01": late} {
		got := judged(j, scan(payload, when))
		if expectCode(t, when, got, want); got.Ticket != "uic:9901:ABC123-4" || len(got.Tickets) != 2 {
			t.Errorf("%s: identities %v", when, got.Tickets)
		}
	}
}
