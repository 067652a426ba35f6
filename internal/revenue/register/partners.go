package register

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

var partnerLayout = tabular.Layout{Name: "partners", Nulls: []string{"-"}, Columns: []tabular.Column{
	tabular.Required("name", "partner_name", "Partnername", "Firma", "Unternehmen", "Bezeichnung", "partner"),
	tabular.Optional("org_ids", "org_id", "orgs", "org", "ids", "id", "Org-Nr", "Organisation", "KVP"),
	tabular.Optional("rics", "rics_codes", "rics_code"),
	tabular.Optional("aliases", "alias", "names", "other_names", "short_name", "Aliasse", "Kurzname", "weitere Namen"),
	tabular.Optional("language", "Sprache"),
	tabular.Optional("address", "Anschrift", "Adresse"),
	tabular.Optional("iban"),
	tabular.Optional("reports", "meldepflichtig"),
}}

type partnerRow struct {
	Orgs     []uint32 `ch:"orgs"`
	Name     string   `ch:"name"`
	Aliases  []string `ch:"aliases"`
	Language string   `ch:"language"`
	Address  string   `ch:"address"`
	IBAN     string   `ch:"iban"`
	Reports  bool     `ch:"reports"`
}

var partnerTable = importer.Table[partnerRow]{
	Name: "partner_rows", Noun: "partners", Key: func(r partnerRow) string { return fmt.Sprint("partner ", r.Orgs[0]) },
}

func storedPartners(ctx context.Context, db *store.Store) (partners []Partner, err error) {
	rows, err := partnerTable.Stored(ctx, db)
	for _, r := range rows {
		partners = append(partners, Partner{convert[model.OrgID](r.Orgs), r.Name, r.Aliases, r.Language, r.Address, r.IBAN, r.Reports})
	}
	return partners, err
}

func convert[To, From ~uint32](orgs []From) (converted []To) {
	for _, org := range orgs {
		converted = append(converted, To(org))
	}
	return converted
}

// Partners is `ingest import partners`.
func Partners() importer.Kind {
	return importer.Kind{
		Name:    "partners",
		Summary: "Import the register of partners, with their org ids and names",
		Details: `Columns: name, and org_ids or rics (several as 901|5901). The first id listed is the
partner's id. Optional: aliases (other names, with | between them), language (de or
en), address, iban, and reports (yes if it owes a sales report each month). Rows with
the same name are one partner. An id or a name of two partners refuses the file.`,
		Read: readPartners,
	}
}

func readPartners(ctx context.Context, run *importer.Run) error {
	var partners []Partner
	var places []importer.Place
	index := map[string]int{}
	err := run.Tables(ctx, []*tabular.Layout{&partnerLayout}, func(table *tabular.Reader, row *tabular.Row) error {
		if !table.HasColumn("org_ids") && !table.HasColumn("rics") {
			return fmt.Errorf("the header has neither org_ids nor rics: name yours with --column")
		}
		p := readPartner(row)
		if err := row.Err(); err != nil {
			return err
		}
		if i, seen := index[foldName(p.Name)]; seen {
			partners[i].merge(p)
		} else {
			index[foldName(p.Name)], partners, places = len(partners), append(partners, p), append(places, run.At(row.Line()))
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err := checkDistinct(ctx, run, partners); err != nil {
		return err
	}
	writer, err := importer.Open(ctx, run, partnerTable)
	if err != nil {
		return err
	}
	for i, p := range partners {
		if err := writer.Put(ctx, places[i], partnerRow{convert[uint32](p.Orgs), p.Name, p.Aliases, p.Language, p.Address, p.IBAN, p.Reports}); err != nil {
			return err
		}
	}
	return nil
}

func (p *Partner) merge(other Partner) {
	p.Orgs, p.Aliases = with(p.Orgs, other.Orgs...), with(p.Aliases, other.Aliases...)
	p.Language, p.Address, p.IBAN = cmp.Or(p.Language, other.Language), cmp.Or(p.Address, other.Address), cmp.Or(p.IBAN, other.IBAN)
	p.Reports = p.Reports || other.Reports
}

// checkDistinct refuses an id or a name that would lead to two partners.
func checkDistinct(ctx context.Context, run *importer.Run, partners []Partner) error {
	all, advice := slices.Clone(partners), ""
	if !run.Options.Replace {
		stored, err := storedPartners(ctx, run.DB)
		if err != nil {
			return err
		}
		listed := Of(partners)
		all = append(all, slices.DeleteFunc(stored, func(p Partner) bool {
			again, is := listed.Partner(p.ID())
			return is && again.ID() == p.ID()
		})...)
	}
	r := Of(all)
	clash := func(what string, i, other int) error {
		if other >= len(partners) {
			advice = ", which is stored: import the whole register with --replace"
		}
		return fmt.Errorf("%s belongs both to %q and to %q%s", what, all[i].Name, all[other].Name, advice)
	}
	for i, p := range partners {
		for _, org := range p.Orgs {
			if other := r.byOrg[org]; other != i {
				return clash("org id "+org.String(), i, other)
			}
		}
		for _, name := range p.names() {
			if other := r.byName[foldName(name)]; other != i {
				return clash(fmt.Sprintf("the name %q", name), i, other)
			}
		}
	}
	return nil
}

var languages = map[string]string{"": "", "de": "de", "deutsch": "de", "german": "de", "en": "en", "english": "en", "englisch": "en"}

func readPartner(row *tabular.Row) Partner {
	p := Partner{
		Orgs: with(readOrgs(row, "org_ids"), readOrgs(row, "rics")...), Name: tabular.OneLine(row.Need("name")), Aliases: readList(row, "aliases", "|;\n"),
		Address: strings.Join(readList(row, "address", "|\n"), ", "), IBAN: strings.ToUpper(strings.Join(strings.Fields(row.Text("iban")), "")),
		Reports: row.Has("reports") && row.Bool("reports"),
	}
	var known bool
	if p.Language, known = languages[strings.ToLower(row.Text("language"))]; !known {
		row.Fail("language", "is neither de nor en")
	}
	switch {
	case len(p.Orgs) == 0:
		row.Fail("org_ids", "is empty")
	case foldName(p.Name) == "" || len([]rune(p.Name)) > 200:
		row.Fail("name", "has no letter, or more than 200 characters")
	case slices.ContainsFunc(p.Aliases, func(alias string) bool { return foldName(alias) == "" }):
		row.Fail("aliases", "holds a name without a letter: further ids belong in org_ids")
	case p.IBAN != "" && !validIBAN(p.IBAN):
		row.Fail("iban", "is no IBAN, or its check digits are wrong")
	}
	return p
}

var (
	// 6,262 may be one id with a thousands mark, or two ids.
	groupedNumber = regexp.MustCompile(`^\d\d?[., ]\d{3}$`)
	singleNumber  = regexp.MustCompile(`^\d+([.,]0+)?$`)
	ibanShape     = regexp.MustCompile(`^[A-Z]{2}\d\d[A-Z\d]{10,30}$`)
)

func readOrgs(row *tabular.Row, column string) (orgs []model.OrgID) {
	switch text := row.Text(column); {
	case groupedNumber.MatchString(text):
		row.Fail(column, "could be one id or two: write it without a thousands mark, or put | between the ids")
		return nil
	case singleNumber.MatchString(text):
		return []model.OrgID{model.OrgID(row.Int(column, 1, math.MaxUint32))}
	}
	for _, item := range readList(row, column, "|;,/+ \n") {
		org, err := model.ParseOrgID(item)
		if err != nil || org == 0 {
			row.Fail(column, "is not a list of ids such as 901|5901")
		}
		orgs = with(orgs, org)
	}
	return orgs
}

func validIBAN(iban string) bool {
	if !ibanShape.MatchString(iban) {
		return false
	}
	var digits strings.Builder
	for _, c := range iban[4:] + iban[:4] {
		if c >= 'A' {
			fmt.Fprint(&digits, c-'A'+10)
		} else {
			digits.WriteRune(c)
		}
	}
	number, _ := new(big.Int).SetString(digits.String(), 10)
	return number.Mod(number, big.NewInt(97)).Int64() == 1
}
