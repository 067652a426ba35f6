package revenue

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"

	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/schemas/model"
)

// ErrAltered means that a statement's figures do not follow from its inputs, or from its seal.
var ErrAltered = errors.New("the statement does not verify")

// MaxStatementBytes is the largest file that Verify reads.
const MaxStatementBytes = 512 << 20

// Verified is a statement whose amounts were all worked out again.
type Verified struct {
	*Statement
	// SHA256 is the id under which the ledger lists it. Whoever alters inputs, amounts and seal
	// together changes this. It is empty for format 1, whose corrections are also taken as given.
	SHA256 string
}

// Verify recomputes a closed statement from its JSON alone.
func Verify(r io.Reader) (Verified, error) {
	content, err := io.ReadAll(io.LimitReader(r, MaxStatementBytes+1))
	if err != nil {
		return Verified{}, err
	} else if len(content) > MaxStatementBytes {
		return Verified{}, fmt.Errorf("a statement has at most %d MiB", MaxStatementBytes>>20)
	}
	var stated, again Statement
	for _, s := range []*Statement{&stated, &again} {
		decoder := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(content, []byte("\uFEFF"))))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(s); err != nil {
			return Verified{}, fmt.Errorf("this is no statement as `aggregate settle --format json` writes it: %w", err)
		}
	}
	switch {
	case stated.ClosedWith != nil:
		return Verified{}, fmt.Errorf("%s closed with the final account %s: verify that", stated.Month, stated.ClosedWith)
	case stated.Status != StatusClosed:
		return Verified{}, errors.New("this is no closed statement")
	case stated.Scheme.Text == "":
		return Verified{}, errors.New("this is one partner's part of a statement, and lacks the scheme")
	}
	format1 := stated.Seal == "" && stated.Proof == nil && stated.Final == nil
	if err := again.recompute(format1); err != nil {
		return Verified{}, fmt.Errorf("%w: %w", ErrAltered, err)
	}
	if err := firstDifference("", generic(stated.results()), generic(again.results())); err != nil {
		return Verified{}, fmt.Errorf("%w: %w", ErrAltered, err)
	}
	if format1 {
		return Verified{Statement: &stated}, nil
	}
	if seal, err := stated.seal(); err != nil || seal != stated.Seal {
		return Verified{}, fmt.Errorf("%w: its amounts follow from its inputs, but something was altered after it was sealed", ErrAltered)
	}
	body, err := json.Marshal(stated)
	return Verified{&stated, digest(body)}, err
}

func (s *Statement) recompute(format1 bool) error {
	if slices.ContainsFunc(s.Partners, func(p register.Partner) bool { return len(p.Orgs) == 0 }) {
		return errors.New("a partner has no id")
	}
	rules, err := s.Scheme.parse()
	if err != nil {
		return err
	}
	if format1 {
		return s.recomputeFormat1(rules)
	}
	for _, month := range s.everyMonth() {
		if month == nil || month.Proof == nil && month.Final == nil || month != s && month.Final != nil {
			return errors.New("a month lacks its proof")
		}
		if month.Final != nil || month.Proof.Expired {
			continue
		}
		own, err := month.Scheme.parse()
		if err != nil {
			return err
		}
		if own = own.In(month.Month); month.Proof.LatePools {
			own = withLatePools(own, rules.In(s.Month))
		}
		if month.Proof.Now, err = s.sharing(own, month.Proof).divide(month); err != nil {
			return fmt.Errorf("%s: %w", month.Month, err)
		}
	}
	s.book(rules)
	return nil
}

func (f SchemeFile) parse() (*scheme.Scheme, error) {
	if digest([]byte(f.Text)) != f.SHA256 {
		return nil, errors.New("a scheme's text does not have its SHA-256")
	}
	return scheme.Parse("the statement's scheme", f.Text)
}

func (s *Statement) sharing(rules *scheme.Scheme, proof *Proof) sharing {
	partners := s.register()
	rules = rules.ByPartner(partners.ID)
	return sharing{rules, partners, proof.Evidence.Evidence(rules, proof.HasPostcodes)}
}

// recomputeFormat1 has the month's own inputs, but not those of its corrections.
func (s *Statement) recomputeFormat1(rules *scheme.Scheme) error {
	if rules.Needs(scheme.NeedsTickets) {
		return errors.New("it was closed by an earlier release, which did not record what a split by ticket went by")
	}
	proof := &Proof{}
	for _, stratum := range s.Strata {
		proof.Evidence.Strata = append(proof.Evidence.Strata, stratum.Stratum)
	}
	walkParts(s.Pools, func(above []*split.Node, _ *split.Node) {
		proof.HasPostcodes = proof.HasPostcodes || above[len(above)-1].By == scheme.ByPostcode
	})
	own, err := s.sharing(rules, proof).divide(s)
	if err != nil {
		return err
	}
	corrected := Standing{Takings: map[scheme.Receiver]model.Cents{}}
	for _, c := range s.Corrections {
		corrected.Shares = append(corrected.Shares, Share{Pool: c.Month.String() + c.Pool, Receiver: c.Receiver, Cents: c.Cents})
	}
	for _, b := range s.Balances {
		corrected.Takings[b.Party] = b.TakingsCorrection
	}
	s.Balances = balances(own, []*Statement{{Proof: &Proof{Now: corrected}}})
	s.Transfers = transfers(s.Balances, "")
	return nil
}

// results are the figures that recompute works out.
func (s *Statement) results() map[string]any {
	results := map[string]any{"cents": s.Cents, "shares": s.Shares, "due": s.Due, "adjustments": list(s.Adjustments), "corrections": s.Corrections,
		"balances": s.Balances, "transfers": s.Transfers, "vat": s.VAT}
	var splits []Share
	walkParts(s.Pools, func(above []*split.Node, part *split.Node) {
		splits = append(splits, Share{Pool: pathText(above), Receiver: part.Receiver, Cents: part.Cents})
	})
	var months []any
	for _, month := range s.Months {
		months = append(months, month.results())
	}
	results["splits"], results["months"] = splits, months
	return results
}

// generic is a value as JSON has it, so that a difference can be named as the file shows it.
func generic(value any) (decoded any) {
	text, _ := json.Marshal(value)
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	_ = decoder.Decode(&decoded) // it was just encoded
	return decoded
}

func firstDifference(path string, stated, computed any) error {
	if reflect.DeepEqual(stated, computed) {
		return nil
	}
	statedObject, _ := stated.(map[string]any)
	computedObject, _ := computed.(map[string]any)
	for _, key := range sortedKeys(computedObject) {
		if err := firstDifference(path+"."+key, statedObject[key], computedObject[key]); err != nil {
			return err
		}
	}
	statedList, _ := stated.([]any)
	computedList, _ := computed.([]any)
	for i := range min(len(statedList), len(computedList)) {
		if err := firstDifference(fmt.Sprintf("%s[%d]", path, i), statedList[i], computedList[i]); err != nil {
			return err
		}
	}
	if len(statedList) != len(computedList) {
		return fmt.Errorf("%s has %d entries, and its inputs give %d", path[1:], len(statedList), len(computedList))
	}
	return fmt.Errorf("%s is %.100v, and its inputs give %.100v", path[1:], stated, computed)
}
