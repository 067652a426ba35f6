package judge

import (
	"time"

	"kontrollwerk/schemas/model"
)

// The statuses of a signature.
const (
	signatureValid     model.Signature = "valid"
	signatureInvalid   model.Signature = "invalid"
	signatureNoKey     model.Signature = "unknown_key"
	signatureExpired   model.Signature = "expired_key"
	signatureRevoked   model.Signature = "revoked_key"
	signatureUnchecked model.Signature = "unchecked"
)

// Only keys of this trust set may sign a UIC Deutschlandticket.
const dtvgTrustSet = "dtvg"

func (f *facts) signatureAt(control time.Time) model.Signature {
	verified := f.signature == signatureValid || f.signature == signatureExpired
	if verified && f.revoked && !control.Before(f.revokedFrom) {
		return signatureRevoked
	}
	return f.signature
}

func (j *Judge) checkSignature(f *facts, status model.Signature) (signature, key outcome) {
	switch {
	case status == signatureRevoked:
		return passed, failed(model.ReasonRevokedKey)
	case status == signatureExpired:
		return passed, failed(model.ReasonExpiredKey)
	case status != signatureValid:
		return outcome{}, outcome{}
	case !f.needsDTVG || f.signedDTVG:
		return passed, passed
	case j.reader.knowsDTVG:
		return passed, failed(model.ReasonUntrustedKey)
	}
	return passed, unchecked(model.NoteNoTrustSet)
}

// undecidedReason says why it is open whether the ticket is genuine and what it grants. The terminal's SAM has
// authenticated the card of a control record. Card data in a scan has no such witness: anyone
// can print it as a barcode.
func undecidedReason(f *facts) model.Reason {
	switch {
	case f.unreadable:
		return model.ReasonUnreadable
	case f.medium == model.MediumCard && f.format == "":
		return ""
	case f.format == "":
		return model.ReasonNoPayload
	case f.signature == signatureNoKey:
		return model.ReasonUnknownKey
	case f.signature == signatureUnchecked:
		return model.ReasonSignatureUnchecked
	case f.undated:
		return model.ReasonUnreadable
	}
	return ""
}

func (j *Judge) checkProduction(f *facts) outcome {
	switch {
	case f.testReason == "" && f.sealed:
		return outcome{}
	case f.testReason == "":
		return passed
	case j.settings.AllowTestTickets:
		return outcome{Result: model.Passed, Reason: model.NoteTestAllowed}
	}
	return failed(f.testReason)
}

func checkClass(seat model.Class, e *entitlement) outcome {
	switch {
	case seat == 0:
		return unchecked(model.NoteNoClass)
	case seat != model.FirstClass || e.class == model.FirstClass:
		return passed
	case e.class == 0:
		return unchecked(model.NoteTicketClass)
	}
	return failed(model.ReasonWrongClass)
}

// checkBlocklists also gives the time since which the ticket has been listed.
func (j *Judge) checkBlocklists(f *facts, e *entitlement, at time.Time) (outcome, time.Time) {
	if f.sealed && !f.blockedTogether {
		return outcome{}, time.Time{}
	}
	identities := e.tickets
	if !f.blockedTogether {
		identities = identities[:1]
	}
	result, since := j.master.CheckBlocklists(identities, at)
	if e.blocked {
		result = failed(model.ReasonBlocked)
	}
	return result, since
}

// The transaction types with which a terminal says that it checked a Motics container.
const moticsWithTimeStamp, moticsWithChallenge = 41, 42

// reportsMotics also takes a SAM's record that names no type, as in HUSST: it holds the
// entitlement alone whether or not the terminal saw a container.
func reportsMotics(c *model.Control) bool {
	if !c.TransactionType.Set {
		return c.Type == model.TypeTXESTBER && c.TerminalSAM.Set
	}
	return c.TransactionType.Value == moticsWithTimeStamp || c.TransactionType.Value == moticsWithChallenge
}

func (j *Judge) checkDevice(c *model.Control, f *facts, e *entitlement) outcome {
	d := &f.device
	switch {
	case !d.present && !e.bound:
		return outcome{}
	case !d.present && reportsMotics(c):
		return unchecked(model.NoteDeviceUnverified)
	case !d.present:
		return failed(model.ReasonContainerMissing)
	case d.outcome.Result == model.Failed || d.stale == nil || !d.stale(c.Time, j.settings.DeviceMaxAge):
		return d.outcome
	case j.settings.DeviceMaxAge == 0:
		return unchecked(model.ReasonDeviceTimeStale)
	}
	return failed(model.ReasonDeviceTimeStale)
}
