package revenue

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/schemas/model"
)

// Wording is a sentence in both languages. A closed statement keeps it as it was written.
type Wording struct {
	Text   string `json:"text"`
	German string `json:"text_de,omitempty"`
}

// In is the sentence in a language. Statements of format 1 have only the English one.
func (w Wording) In(l *locale.Locale) string {
	if l == locale.German && w.German != "" {
		return w.German
	}
	return w.Text
}

// In is the statement for display, with the Text of its warnings and causes in a language.
func (s *Statement) In(l *locale.Locale) *Statement {
	shown := *s
	shown.Warnings, shown.Checklist, shown.Revisions = slices.Clone(s.Warnings), slices.Clone(s.Checklist), slices.Clone(s.Revisions)
	for i, warning := range s.Warnings {
		shown.Warnings[i].Text = warning.In(l)
	}
	for i, check := range s.Checklist {
		shown.Checklist[i].Text = check.In(l)
	}
	for i, revision := range s.Revisions {
		shown.Revisions[i].Causes = slices.Clone(revision.Causes)
		for j, cause := range revision.Causes {
			shown.Revisions[i].Causes[j].Text = cause.In(l)
		}
	}
	return &shown
}

// say fills the catalogue's message. A value may be cents, a day, another Wording or a list of them.
func say(key string, values ...any) Wording {
	in := func(l *locale.Locale) string {
		texts := make([]string, len(values))
		for i, value := range values {
			texts[i] = spell(l, value)
		}
		return l.T(key, texts...)
	}
	return Wording{in(locale.English), in(locale.German)}
}

func spell(l *locale.Locale, value any) string {
	switch v := value.(type) {
	case model.Cents:
		if l == locale.English {
			return v.Euros() + " EUR" // as the tables on a terminal have it
		}
		return l.Money(v)
	case time.Time:
		return l.Date(v)
	case Wording:
		return v.In(l)
	case []Wording:
		texts := make([]string, len(v))
		for i, item := range v {
			texts[i] = item.In(l)
		}
		return strings.Join(texts, ", ")
	}
	return fmt.Sprint(value)
}

// Warning is something that the reader should know before relying on the figures.
type Warning struct {
	Code string      `json:"code"`
	Org  model.OrgID `json:"org,omitempty"` // set if it is about one organisation
	Wording
}

// warn words a warning by the catalogue's message warning.CODE.
func warn(code string, org model.OrgID, values ...any) Warning {
	return Warning{code, org, say("warning."+code, values...)}
}
