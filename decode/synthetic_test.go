package decode_test

import (
	"encoding/json"
	"sync"
	"testing"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/card"
	"kontrollwerk/decode/vdv/motics"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/lab/ticketgen/vdvgen"
	"kontrollwerk/internal/platform/berlin"
)

// Synthetic tickets and their keys, for the tests that need no corpus.

const november = berlin.Month(2026*12 + 10)

var (
	controlTime = berlin.Date(2026, time.November, 10, 8, 0, 0)

	dsa1024 = ticketgen.NewKey(ticketgen.DSA1024, 9999, "00001")
	dsa2048 = ticketgen.NewKey(ticketgen.DSA2048, 9999, "00002")
	p256    = ticketgen.NewKey(ticketgen.ECDSAP256, 9999, "00003")
	phone   = ticketgen.NewKey(ticketgen.ECDSAP256, 0, "phone")

	pki      = sync.OnceValue(func() *vdvgen.PKI { return vdvgen.NewPKI(vdvgen.Options{}) })
	sam      = sync.OnceValue(func() *vdvgen.SAM { return pki().NewSAM(901, 4711) })
	handset  = sync.OnceValue(func() *vdvgen.Device { return vdvgen.NewDevice(1, motics.P256) })
	otherPKI = sync.OnceValue(func() *vdvgen.PKI { return vdvgen.NewPKI(vdvgen.Options{Seed: 128}) }) // of the same names
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func vdvKeys(files ...[]byte) (keys []decode.Key) {
	for _, file := range files {
		found, problems := decode.ParseKeys("certificate", file)
		if len(problems) > 0 {
			panic(problems[0].String())
		}
		keys = append(keys, found...)
	}
	return keys
}

func allKeys() []decode.Key {
	return append(vdvKeys(pki().Root.File(), pki().CA.File()), dsa1024.Public(), dsa2048.Public(), p256.Public())
}

func decoderFor(t testing.TB, keys ...decode.Key) *decode.Decoder {
	return decode.NewDecoder(keyring(t, keys), decode.Options{})
}

func uicTicket(number uint32) ticketgen.Deutschlandticket {
	return ticketgen.NewDeutschlandticket(vdv.EntitlementID{Number: number, KVP: 901}, november)
}

func vdvTicket(number uint32) vdv.Entitlement {
	passenger := vdv.Passenger{Name: "Erika#Mustermann", Birth: vdv.NewDate(1964, time.August, 12)}
	return vdvgen.Deutschlandticket(vdv.EntitlementID{Number: number, KVP: 901}, 3000, november, passenger)
}

func boundBarcode() []byte {
	ticket := vdvTicket(7)
	ticket.Data.DeviceID = handset().ID()
	return must(sam().Barcode(ticket))
}

func cardDump(status vdv.Status) []byte {
	ticket := vdvTicket(7)
	dump := card.Dump{Entitlements: []card.Entitlement{{
		HasEntry: true, ID: ticket.ID, Product: ticket.Product, ValidFrom: ticket.ValidFrom, ValidUntil: ticket.ValidUntil,
		State: card.State{Status: status}, HasData: true, Data: ticket.Data,
	}}}
	return must(dump.Encode())
}

// signedForms are ticket vdv:901:7 in each signed form.
var signedForms = sync.OnceValue(func() map[string][]byte {
	return map[string][]byte{
		"frame 1":        must(dsa1024.Deutschlandticket(uicTicket(7))),
		"frame 2":        must(dsa2048.Deutschlandticket(uicTicket(7))),
		"frame 2, ECDSA": must(p256.Deutschlandticket(uicTicket(7))),
		"DOSIPAS":        must(p256.DOSIPAS(uicTicket(7).FCB(9999), phone, controlTime)),
		"DOSIPAS, DSA":   must(dsa2048.DOSIPAS(uicTicket(7).FCB(9999), nil, controlTime)),
		"VDV":            must(sam().Barcode(vdvTicket(7))),
		"VDV, several":   must(sam().Barcode(vdvTicket(7), vdvTicket(8))),
		"Motics":         must(handset().Wrap(boundBarcode(), controlTime)),
	}
})

// outcome is all that a decoder says.
func outcome(ticket *decode.Ticket, err error) string {
	text := string(must(json.Marshal(ticket)))
	if err != nil {
		text += err.Error()
	}
	return text
}
