package scheme

import (
	"cmp"
	"math/big"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"kontrollwerk/schemas/model"
)

// methodNames lists the methods, and the fields that only some of them have.
func methodNames() (names, fields []string) {
	for name, method := range methods {
		names, fields = append(names, string(name)), append(fields, method.fields...)
	}
	slices.Sort(names)
	slices.Sort(fields)
	return names, slices.Compact(fields)
}

func (r *reader) split(node *yaml.Node) *Split {
	names, own := methodNames()
	fields := r.fields(node, "split", slices.Concat([]string{"by"}, own, []string{"hold_back", "then"})...)
	split := &Split{
		By:        Method(r.choice(fields["by"], "by", names...)),
		Line:      node.Line,
		Operators: values(r, fields["operators"], "operator", "an org id", parseOrg),
		Table:     r.name(fields["table"], "table"),
		Per:       Per(r.choice(fields["per"], "per", string(PerRoom), string(PerPriceLevel), string(PerProduct))),
		Postcodes: PostcodeRules{
			Shared:  cmp.Or(r.receiver(fields["shared"], "shared"), Equally),
			Abroad:  cmp.Or(r.receiver(fields["abroad"], "abroad"), Abroad),
			Unknown: cmp.Or(r.receiver(fields["unknown"], "unknown"), Unknown),
		},
	}
	slices.Sort(split.Operators)
	if fields["by"] == nil {
		r.fail(node, "the split has no by")
	}
	if split.By == "" {
		return split
	}
	for _, name := range own {
		if fields[name] != nil && !slices.Contains(methods[split.By].fields, name) {
			r.fail(fields[name], "a split by %s has no %s", split.By, name)
		}
	}
	if split.Postcodes.Abroad == Equally || split.Postcodes.Unknown == Equally {
		r.fail(node, "only shared postcodes can be split equally; want pro_rata or a receiver")
	}
	if split.By == ByKey {
		split.Shares = r.shares(node, fields["shares"])
	}
	if split.By == ByTable && fields["table"] == nil {
		r.fail(node, "a split by table needs the name of its table")
	}
	if fields["measure"] != nil {
		split.Measure = r.mix(fields["measure"])
	}
	if fields["hold_back"] != nil {
		split.HoldBack = r.holdBack(fields["hold_back"])
	}
	if fields["fallback"] != nil {
		split.Fallback = r.split(fields["fallback"])
	}
	if fields["then"] != nil {
		split.Then = r.then(split, fields["then"])
	}
	return split
}

func (r *reader) shares(split, node *yaml.Node) map[Receiver]*big.Rat {
	if node == nil {
		r.fail(split, "a split by key needs shares")
		return nil
	}
	shares, before, positive := map[Receiver]*big.Rat{}, len(r.faults), false
	for _, e := range r.entries(node, "shares") {
		receiver := r.receiver(e.key, "receiver")
		if shares[receiver] != nil {
			r.fail(e.key, "shares: %.40q is given twice", e.name)
		}
		shares[receiver] = value(r, e.value, "share of "+string(receiver), "a number that is not negative", parseDecimal)
		positive = positive || shares[receiver].Sign() > 0
	}
	if !positive && len(r.faults) == before {
		r.fail(node, "shares: at least one must be above zero")
	}
	return shares
}

func (r *reader) holdBack(node *yaml.Node) *HoldBack {
	fields := r.fields(node, "hold_back", "percent", "receiver")
	if fields["percent"] == nil {
		r.fail(node, "hold_back has no percent")
	}
	return &HoldBack{
		Receiver: cmp.Or(r.receiver(fields["receiver"], "receiver"), "balance"),
		Fraction: value(r, fields["percent"], "percent", "a number from 0 to 100", func(text string) (*big.Rat, bool) {
			percent, ok := parseDecimal(text)
			fraction := percent.Quo(percent, big.NewRat(100, 1))
			return fraction, ok && fraction.Cmp(big.NewRat(1, 1)) <= 0
		}),
	}
}

func (r *reader) then(split *Split, node *yaml.Node) map[Receiver]*Split {
	then := map[Receiver]*Split{}
	for _, e := range r.entries(node, "then") {
		receiver := r.receiver(e.key, "then")
		if code := Receiver(strings.ToUpper(e.name)); split.By == ByPostcode && landOf(code) != 0 && !split.canPay(receiver) {
			receiver = code
		}
		if then[receiver] != nil {
			r.fail(e.key, "then: %.40q is given twice", e.name)
		}
		if !split.canPay(receiver) {
			r.fail(e.key, "then: %.40q can never be a receiver of this split by %s", e.name, split.By)
			continue
		}
		then[receiver] = r.split(e.value)
	}
	return then
}

// canPay reports whether some input could make the split pay the receiver.
func (s *Split) canPay(receiver Receiver) bool {
	if receiver == Others || s.HoldBack != nil && receiver == s.HoldBack.Receiver {
		return true
	}
	switch s.By {
	case ByTable:
		return true
	case ByKey:
		return s.Shares[receiver] != nil
	case ByPostcode:
		named := []Receiver{s.Postcodes.Shared, s.Postcodes.Abroad, s.Postcodes.Unknown}
		return landOf(receiver) != 0 || slices.Contains(named, receiver) && receiver != ProRata && receiver != Equally
	}
	org, ok := parseOrg(string(receiver))
	return ok && s.Admits(org)
}

// receiver spells org ids one way, so that 0901 and 901 are paid as one.
func (r *reader) receiver(node *yaml.Node, what string) Receiver {
	name := r.name(node, what)
	if org, ok := parseOrg(name); ok {
		name = org.String()
	}
	return Receiver(name)
}

func parseOrg(text string) (model.OrgID, bool) {
	org, err := model.ParseOrgID(text)
	return org, err == nil
}
