package reports

import (
	"regexp"
	"strings"
	"unicode"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/schemas/model"
)

// orgAndNumber is an identity as a person may say it: vdv:901:17, VDV 901 17 or 901/17.
var orgAndNumber = regexp.MustCompile(`^(?i:(?:vdv|uic)[ :/-]*)?0*([0-9]+)[ :/.-]+(.+)$`)

// readings are the parameters of matches.sql. "12 345" may be the number 12345, or 345 of org 12.
func readings(typed string) (store.Params, error) {
	typed = strings.Join(strings.Fields(typed), " ")
	var orgs, numbers []string
	add := func(org, number string) {
		bare := strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) || unicode.IsDigit(r) {
				return r
			}
			return -1
		}, number)
		if bare != "" {
			orgs, numbers = append(orgs, org, org), append(numbers, number, bare)
		}
	}
	if _, err := model.ParseTicketID(typed); err != nil {
		add("", typed)
	}
	if parts := orgAndNumber.FindStringSubmatch(typed); parts != nil {
		add(parts[1], parts[2])
	}
	if len(numbers) == 0 {
		return nil, problem.BadRequest("no_search")
	}
	return store.Params{"orgs": store.Array(orgs, store.Text), "numbers": store.Array(numbers, store.Text)}, nil
}
