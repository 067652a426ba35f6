package judge

import (
	"cmp"
	"slices"
	"time"

	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// outcome is a check's result and why. A check that does not apply is unchecked without a reason.
type outcome = tariffs.Check

var passed = outcome{Result: model.Passed}

func failed(reason model.Reason) outcome  { return outcome{Result: model.Failed, Reason: reason} }
func unchecked(note model.Reason) outcome { return outcome{Result: model.Unchecked, Reason: note} }

// situation is a control with what the master data knows of its place.
type situation struct {
	*model.Control
	place tariffs.Place
}

// assessment holds the checks that differ between the entitlements of one barcode.
type assessment struct {
	entitlement                                  *entitlement
	time, place, class, blocklist, rules, device outcome
	blockedSince                                 time.Time
}

func (a *assessment) failures() (count int) {
	for _, o := range [...]*outcome{&a.time, &a.place, &a.class, &a.blocklist, &a.rules, &a.device} {
		if o.Result == model.Failed {
			count++
		}
	}
	return count
}

// rank is 0 for an entitlement that nothing speaks against. A failure weighs more than a doubt.
func (a *assessment) rank() int {
	if a.rules.Reason == model.NoteNamedAsSupplement {
		return 2*a.failures() + 1
	}
	return 2 * a.failures()
}

func (j *Judge) decide(c *model.Control, f *facts, out *model.Judgement) {
	*out = model.Judgement{
		Medium: f.medium, Format: f.format, Repair: f.repair, Issuer: f.issuer, KeyID: f.keyID,
		Signature: f.signatureAt(c.Time), ContentHash: f.contentHash, Entitlements: f.summaries, DeviceTime: f.device.stamp,
		MasterVersion: j.master.Version(), DecoderVersion: DecoderVersion,
	}
	if f.device.stampNear != nil {
		out.DeviceTime = f.device.stampNear(c.Time)
	}
	s := situation{Control: c, place: j.master.Locate(c.Stop, c.Time)}
	out.StopKnown, out.StopPosition = s.place.Known, s.place.Position
	if out.Signature == signatureInvalid {
		j.describe(&f.entitlements[0], c, out)
		refuseForgery(out)
		return
	}
	best := j.bestEntitlement(&s, f)
	j.describe(best.entitlement, c, out)
	out.BlockedSince = best.blockedSince
	signature, key := j.checkSignature(f, out.Signature)
	production := j.checkProduction(f)
	out.Checks = model.Checks{
		Signature: signature.Result, Key: key.Result, Production: production.Result, Time: best.time.Result, Place: best.place.Result,
		Class: best.class.Result, Blocklist: best.blocklist.Result, Rules: best.rules.Result, Device: best.device.Result,
	}
	conclude(out, undecidedReason(f), key, production, best.time, best.place, best.class, best.blocklist, best.rules, best.device)
}

// describe fills in the entitlement that the row is about, and what the master data adds to it.
func (j *Judge) describe(e *entitlement, c *model.Control, out *model.Judgement) {
	out.Ticket, out.Tickets, out.Product, out.Seller, out.Tariff = e.tickets[0], e.tickets, e.Product, e.seller, e.tariff
	out.ValidFrom, out.ValidUntil, out.IssuedAt, out.Price, out.EAVCode = e.ValidFrom, e.ValidUntil, e.issuedAt, e.price, e.eavCode
	out.IssuingSAM, out.Passenger, out.DeviceBound, out.Warnings = e.issuingSAM, e.passenger, e.bound, e.warnings
	_, out.ProductKnown = j.master.Product(e.Product, c.Time)
	coverage := e.coverage.WithReported(cmp.Or(e.Product.PV, c.Product.PV), c.Room, c.PriceLevel)
	j.master.Describe(&coverage, c.Time, out)
}

// refuseForgery leaves all other checks unchecked: what a barcode with a failed signature
// claims is no evidence against the ticket, person, SAM or seller that it names.
func refuseForgery(out *model.Judgement) {
	out.Passenger, out.IssuingSAM, out.Warnings, out.UnknownAreas = 0, model.Optional[model.SAMAction]{}, nil, nil
	out.Checks.Signature = model.Failed
	conclude(out, "", failed(model.ReasonInvalidSignature), unchecked(model.NoteContentUntrusted))
}

// conclude gives the verdict. undecided says why authenticity is open, if it is.
func conclude(out *model.Judgement, undecided model.Reason, outcomes ...outcome) {
	var buffer [10]model.Reason
	notes := buffer[:0]
	for _, o := range outcomes {
		if o.Result == model.Failed {
			out.Reasons = append(out.Reasons, o.Reason)
		} else if o.Reason != "" {
			notes = append(notes, o.Reason)
		}
	}
	switch {
	case len(out.Reasons) > 0:
		out.Verdict = model.Invalid
		if undecided != "" {
			notes = append(notes, undecided)
		}
	case undecided != "":
		out.Verdict, out.Reasons = model.Undecided, []model.Reason{undecided}
	default:
		out.Verdict = model.Valid
	}
	out.Notes = slices.Concat(notes)
}

// bestEntitlement is the first with the fewest failed checks. Supplements stand only where
// there is nothing else.
func (j *Judge) bestEntitlement(s *situation, f *facts) (best assessment) {
	var upgrade outcome
	if s.Class == model.FirstClass && len(f.entitlements) > 1 {
		upgrade = j.classUpgrade(s, f)
	}
	for i := range f.entitlements {
		e := &f.entitlements[i]
		sure, guessed := j.isSupplement(e, s.Time)
		if sure {
			continue
		}
		candidate := j.assess(s, f, e)
		if guessed {
			candidate.rules = unchecked(model.NoteNamedAsSupplement)
		}
		if candidate.class.Result == model.Failed && upgrade != (outcome{}) {
			candidate.class = upgrade
		}
		if best.entitlement == nil || candidate.rank() < best.rank() {
			best = candidate
		}
		if best.rank() == 0 {
			break
		}
	}
	if best.entitlement == nil {
		best = j.assess(s, f, &f.entitlements[0])
		best.rules = failed(model.ReasonSupplementOnly)
		if f.format == "" { // a record reports one entitlement, and the ticket may be in the next
			best.rules = unchecked(model.ReasonSupplementOnly)
		}
	}
	return best
}

// classUpgrade is what the barcode's supplements make of a second-class ticket in first class.
// It is zero if none of them is good here and now.
func (j *Judge) classUpgrade(s *situation, f *facts) (upgrade outcome) {
	for i := range f.entitlements {
		e := &f.entitlements[i]
		if sure, guessed := j.isSupplement(e, s.Time); sure || guessed {
			if a := j.assess(s, f, e); a.failures() == 0 && upgrade != passed {
				upgrade = a.class
			}
		}
	}
	return upgrade
}

func (j *Judge) isSupplement(e *entitlement, at time.Time) (sure, guessed bool) {
	if e.Role != model.RoleTicket || e.Product.IsDeutschlandticket() {
		return e.Role == model.RoleSupplement, false
	}
	product, _ := j.master.Product(e.Product, at)
	return product.Supplement, product.SoundsLikeSupplement
}

func (j *Judge) assess(s *situation, f *facts, e *entitlement) assessment {
	a := assessment{
		entitlement: e,
		time:        checkTime(e, s.Time, &s.place, j.settings.ClockTolerance),
		place:       j.master.CheckArea(&s.place, &e.coverage),
		class:       checkClass(s.Class, e),
		device:      j.checkDevice(s.Control, f, e),
	}
	a.blocklist, a.blockedSince = j.checkBlocklists(f, e, s.Time)
	if e.Product.IsDeutschlandticket() && f.format != "" {
		a.rules = passed // a slip is the seller's, and is among the warnings
	}
	return a
}
