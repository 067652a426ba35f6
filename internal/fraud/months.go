package fraud

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/fraud/facts"
	"kontrollwerk/internal/fraud/rules"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// monthInputs is what a month's rules read beside its controls.
type monthInputs struct {
	Month          string   `ch:"day"`
	IssuanceMonths []string `ch:"issuance_months"`
	Fingerprint    uint64   `ch:"fingerprint"`
}

// deriveMonths runs the rules on each month whose inputs changed.
func (r *run) deriveMonths(ctx context.Context) error {
	controls := fingerprints{}
	for day, state := range r.sources.controls {
		controls[monthOf(day)] += fingerprint(r.basis, day, state)
	}
	inputs, err := r.readMonthInputs(ctx, controls)
	if err != nil {
		return fmt.Errorf("find the months that changed: %w", err)
	}
	absurdControls := maps.Clone(controls)
	maps.DeleteFunc(absurdControls, func(month derive.Day, _ uint64) bool { return !r.time.isAbsurd(dateOf(month)) })
	// A month may have sales without controls, and controls with an absurd date.
	all, controlled, plausible, claims := fingerprints{}, fingerprints{}, fingerprints{}, fingerprints{}
	for month, in := range inputs {
		issued := make([]uint64, len(in.IssuanceMonths))
		for i, issuanceMonth := range in.IssuanceMonths {
			issued[i] = r.sources.issuances[derive.Day(issuanceMonth)]
		}
		absurd := r.time.isAbsurd(dateOf(month))
		all[month] = fingerprint(r.basis, controls[month], controls[shifted(month, -1, 0)], in, issued, absurd, absurdControls,
			absurd && dateOf(month).After(r.time.newest), r.sources.others["prices"])
		if controls[month] != 0 {
			controlled[month] = all[month]
		}
		if controls[month] != 0 && !absurd {
			plausible[month], claims[month] = all[month], controls[month]
		}
	}
	return r.deriveEach(ctx, func(month derive.Day) store.Params { return r.monthParams(month, inputs[month], absurdControls) },
		r.sharedOutStep("sightings", claims),
		r.sharedOutStep("claims", claims),
		r.factStep("standings", plausible),
		monthStep{"estimates", plausible, r.fillEstimates},
		r.factStep("odd_terminals", controlled),
		r.factStep("sam_steps", all),
		monthStep{"suspects", plausible, r.fillSuspects},
		r.factStep("suspect_controls", plausible),
		monthStep{"evidence", all, r.fillEvidence},
		monthStep{"cases", all, r.fillCases})
}

// readMonthInputs covers the months with controls, and those with sales by a SAM. Sales from
// long before the controls began are a stock of running subscriptions, and never complete.
func (r *run) readMonthInputs(ctx context.Context, controls fingerprints) (map[derive.Day]monthInputs, error) {
	var rows []monthInputs
	params := store.Params{
		"months": store.Array(slices.Sorted(maps.Keys(controls)), store.Text),
		"since":  store.Date(r.time.firstControl.AddDate(0, -1, 1-r.time.firstControl.Day())),
	}
	if err := r.db.Select(store.Bind(ctx, params), &rows, facts.SQL("month_inputs")); err != nil {
		return nil, err
	}
	inputs := make(map[derive.Day]monthInputs, len(rows))
	for _, row := range rows {
		inputs[derive.Day(row.Month)] = row
	}
	return inputs, nil
}

func (r *run) monthParams(month derive.Day, inputs monthInputs, absurd fingerprints) store.Params {
	var prices []model.Cents
	for product := (model.ProductID{Number: 9995}); product.IsDeutschlandticket(); product.Number++ {
		price, _ := tariffs.BuiltinPrice(product, dateOf(month))
		prices = append(prices, price)
	}
	return store.Params{
		"month":                    store.Text(month),
		"issuance_months":          store.Array(inputs.IssuanceMonths, store.Text),
		"absurd_month":             store.Bool(r.time.isAbsurd(dateOf(month))),
		"absurd_future":            store.Bool(r.time.isAbsurd(dateOf(month)) && dateOf(month).After(r.time.newest)),
		"absurd_months":            store.Array(slices.Sorted(maps.Keys(absurd)), store.Text),
		"deutschlandticket_prices": store.Array(prices, store.Int),
	}
}

func (r *run) fillSuspects(ctx context.Context, staging string, _ derive.Day, params store.Params) error {
	for _, rule := range rules.All() {
		if rule.Suspects == "" {
			continue
		}
		if err := r.insertRule(ctx, staging, rule, rule.Suspects, params); err != nil {
			return err
		}
	}
	return nil
}

// fillEvidence passes over the rules that have nothing to read: planning a query takes longer
// than running it on a quiet month.
func (r *run) fillEvidence(ctx context.Context, staging string, month derive.Day, params store.Params) error {
	var present []string
	if err := r.db.QueryRow(r.bind(ctx, params), facts.SQL("present")).Scan(&present); err != nil {
		return err
	}
	for _, rule := range rules.All() {
		hasInput := slices.Contains(present, rule.Name) || slices.Contains(present, string(rule.Reads))
		if !hasInput || !rule.Timeless && r.time.isAbsurd(dateOf(month)) {
			continue
		}
		if err := r.insertRule(ctx, staging, rule, rule.Evidence, params); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) insertRule(ctx context.Context, staging string, rule rules.Rule, query string, params store.Params) error {
	params["rule"] = store.Text(rule.Name)
	query = "SELECT {month:Date} AS day, {rule:String} AS rule, * EXCEPT (day) FROM (\n" + query + ")"
	if err := r.insert(r.bind(ctx, params), staging, query); err != nil {
		return fmt.Errorf("rule %s: %w", rule.Name, err)
	}
	return nil
}

func (r *run) fillCases(ctx context.Context, staging string, _ derive.Day, params store.Params) error {
	ctx = r.bind(ctx, params)
	var rows, conflicts uint64
	const count = "SELECT count(), countIf(notEmpty(witnesses)) FROM fraud_evidence WHERE day = {month:Date}"
	if err := r.db.QueryRow(ctx, count).Scan(&rows, &conflicts); err != nil || rows == 0 {
		return err
	}
	var unreliable []string
	if conflicts > 0 {
		var err error
		if unreliable, err = r.unreliableWitnesses(ctx, params); err != nil {
			return fmt.Errorf("find unreliable terminals and stops: %w", err)
		}
	}
	params["unreliable"] = store.Array(unreliable, store.Text)
	return r.insert(r.bind(ctx, params), staging, facts.SQL("cases"))
}
