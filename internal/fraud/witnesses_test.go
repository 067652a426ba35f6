package fraud_test

import (
	"encoding/base64"
	"fmt"
	"slices"
	"testing"
	"time"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/tariffs"
)

// stampedScans gives a function for a ticket's issuance and its scan from a phone, at noon of a day.
func stampedScans(w world) func(number, day int, terminal string, clockError time.Duration) []string {
	key, phone := ticketgen.NewKey(ticketgen.ECDSAP256, 9901, "00001"), ticketgen.NewKey(ticketgen.ECDSAP256, 1, "phone")
	w.load(tariffs.Keys.Importer(), key.FileName(), string(key.PEM()))
	return func(number, day int, terminal string, clockError time.Duration) []string {
		shown := berlin.Date(2026, time.November, day, 12, 0, 0)
		ticket := ticketgen.NewDeutschlandticket(vdv.EntitlementID{KVP: 901, Number: uint32(number)}, berlin.MonthOf(shown))
		ticket.Product = vdv.ProductID{PV: 70, Number: 9999}
		payload, err := key.DOSIPAS(ticket.FCB(key.Provider), phone, shown)
		w.check(err)
		return []string{issuance(fmt.Sprint("901:", number)), fmt.Sprintf(`{"type":"scan","operator":950,"terminal":%q,"time":%q,"payload":%q}`,
			terminal, shown.Add(clockError).Format(time.RFC3339), base64.StdEncoding.EncodeToString(payload))}
	}
}

// Two terminals each read six cards twice, with a falling counter. Phones show that one has lost a day.
func TestAFallAtOneTerminalCountsUnlessItsClockIsShownWrong(t *testing.T) {
	w := newWorld(t)
	stamp := stampedScans(w)
	falls := func(first int, terminal string) []string {
		return times(6, func(i int) []string {
			ticket := fmt.Sprint("901:", first+i)
			return []string{issuance(ticket), card(ticket, later("10 07:00", 600*i), terminal, counter(9)), card(ticket, later("10 17:00", 600*i), terminal, counter(8))}
		})
	}
	w.ingest(slices.Concat(falls(100, "sound"), falls(200, "behind"), stamp(300, 11, "behind", -24*time.Hour), stamp(301, 12, "behind", -24*time.Hour),
		crowd(1000, 600, func(i int) string { return later("02 08:00", 60*i) }, "busy"))...)

	want := append(times(6, func(i int) []string { return []string{fmt.Sprint("cloned_card counter_falls vdv:901:", 100+i)} }),
		"terminal_anomaly wrong_clock 950/behind")
	wantNames(t, w, want)
}

// Three terminals each contradict others about six tickets. Only one of them is borne out.
func TestADoubtedTerminalIsBelievedIfOthersBearItOut(t *testing.T) {
	const nearMunich = `"lat":48.16,"lon":11.58`
	w := newWorld(t)
	stamp := stampedScans(w)
	// Each day the terminal, in Munich, meets a ticket just seen in Cologne, and one seen the next day at home.
	week := func(first int, terminal, home string, hasStamps bool) []string {
		return times(6, func(i int) []string {
			day := func(offset int, clock string) string { return fmt.Sprintf("%02d %s", 3+i+offset, clock) }
			far, local := fmt.Sprint("901:", first+i), fmt.Sprint("901:", first+10+i)
			lines := []string{
				issuance(far), card(far, day(0, "08:00"), fmt.Sprint("far", first+i), cologne), card(far, day(0, "08:20"), terminal, munich),
				issuance(local), card(local, day(0, "10:00"), terminal, munich), card(local, day(1, "10:00"), fmt.Sprint("home", first+i), home),
			}
			if second := fmt.Sprint("901:", first+20+i); home == nearMunich {
				lines = append(lines, issuance(second), card(second, day(0, "11:00"), terminal, munich), card(second, day(1, "11:00"), fmt.Sprint("home", first+i), home))
			}
			if hasStamps {
				lines = append(lines, stamp(first+30+i, 3+i, terminal, 0)...)
			}
			return lines
		})
	}
	w.ingest(slices.Concat(
		week(100, "remote", nearMunich, true), week(200, "misplaced", cologne, true), week(300, "unconfirmed", nearMunich, false),
		crowd(1000, 600, func(i int) string { return later("02 08:00", 60*i) }, "busy"))...)

	want := append(times(6, func(i int) []string { return []string{fmt.Sprint("impossible_travel too_far vdv:901:", 100+i)} }),
		"terminal_anomaly wrong_clock 950/misplaced", "terminal_anomaly wrong_clock 950/unconfirmed")
	wantNames(t, w, want)
}

func wantNames(t *testing.T, w world, want []string) {
	t.Helper()
	var got []string
	for _, f := range w.run() {
		got = append(got, nameOf(f))
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}
