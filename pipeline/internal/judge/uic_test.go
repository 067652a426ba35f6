package judge_test

import (
	"testing"
	"time"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/pipeline/internal/judge"
	"kontrollwerk/schemas/model"
)

func TestDOSIPASNeedsItsDevice(t *testing.T) {
	phone, other := ticketgen.NewKey(ticketgen.ECDSAP256, 1, "PHONE"), ticketgen.NewKey(ticketgen.ECDSAP256, 1, "OTHER")
	frame := ok(uicKey.DOSIPASFrame(uicTicket(1).FCB(uicKey.Provider), phone, at(midNovember)))
	frame.ValiditySeconds = 300
	lenient, strict := withKeys(t, cached), withKeys(t, judge.Settings{DeviceMaxAge: time.Minute})
	for name, c := range map[string]struct {
		judge  *judge.Judge
		device uic.Signer
		when   string
		want   outcome
	}{
		"own phone":         {strict, phone.Signer(), "2026-11-17 12:06", outcome{model.Passed, ""}},
		"another phone":     {lenient, other.Signer(), midNovember, outcome{model.Failed, model.ReasonDeviceSignature}},
		"level 2 cut off":   {lenient, nil, midNovember, outcome{model.Failed, model.ReasonContainerMissing}},
		"stale":             {lenient, phone.Signer(), "2026-11-17 12:07", outcome{model.Unchecked, model.ReasonDeviceTimeStale}},
		"stale, with limit": {strict, phone.Signer(), "2026-11-17 12:07", outcome{model.Failed, model.ReasonDeviceTimeStale}},
	} {
		got := judged(c.judge, scan(ok(frame.Encode(uicKey.Signer(), c.device)), c.when))
		c.want.compare(t, name, got, func(checks model.Checks) model.Result { return checks.Device })
	}
}

func TestDocumentsThatAreNoTicket(t *testing.T) {
	open := fcb.DocumentDataTicket{OpenTicket: &fcb.OpenTicketData{ValidFromDay: 1}} // 1 November
	reservation := fcb.DocumentDataTicket{Reservation: &fcb.ReservationData{DepartureDate: 1, DepartureTime: 600, ArrivalTime: asn.Some(660)}}
	voucher := fcb.DocumentDataTicket{Voucher: &fcb.VoucherData{ValidFromYear: 2026, ValidFromDay: 1, ValidUntilYear: 2026, ValidUntilDay: 365}}
	j := withKeys(t, cached)
	judgeDocuments := func(documents ...fcb.DocumentDataTicket) model.Judgement {
		tree := uicTicket(1).FCB(uicKey.Provider)
		tree.TransportDocument = nil
		for _, document := range documents {
			tree.TransportDocument = append(tree.TransportDocument, fcb.DocumentData{Ticket: document})
		}
		return judged(j, scan(ok(uicKey.Static(ok(uic.FlexRecord(fcb.V3, tree)))), "2026-11-02 00:30"))
	}
	expect(t, "a voucher", judgeDocuments(voucher), model.Invalid, model.ReasonSupplementOnly)
	expect(t, "a reservation on a late train", judgeDocuments(reservation), model.Valid, model.NoteValidityUnknown)
	expect(t, "both beside an expired ticket", judgeDocuments(reservation, voucher, open), model.Invalid, late)
}
