package sqltext_test

import (
	"slices"
	"testing"

	"kontrollwerk/internal/store/sqltext"
)

func TestSplit(t *testing.T) {
	for script, want := range map[string][]string{
		" ;; -- nothing\n":            nil,
		"a; b;":                       {"a", "b"},
		`a ';\';'';' ; b`:             {`a ';\';'';'`, "b"},
		"a `;` \";\"; b":              {"a `;` \";\"", "b"},
		"a -- ;\nb; # ;\n// ;\nc":     {"a -- ;\nb", "c"},
		"/* ; /* ; */ ; */ a; b /* ;": {"a", "b"},
		"a $x$ ; $$ ; $x$; b$c; $":    {"a $x$ ; $$ ; $x$", "b$c", "$"},
		`a '; b\`:                     {`a '; b\`},
	} {
		if got := sqltext.Split(script); !slices.Equal(got, want) {
			t.Errorf("%q: got %q, want %q", script, got, want)
		}
	}
}

func TestIsRead(t *testing.T) {
	for sql, want := range map[string]bool{
		"-- insert\n( select 1)":                  true,
		"WITH 'INSERT INTO' AS x SELECT x":        true,
		"desc t":                                  true,
		"WITH 1 AS x INSERT /**/ INTO t SELECT x": false,
		"/* SELECT */ DROP TABLE t":               false,
		"":                                        false,
	} {
		if got := sqltext.IsRead(sql); got != want {
			t.Errorf("%q: got %v", sql, got)
		}
	}
}

func FuzzQuotedTextIsOneToken(f *testing.F) {
	f.Add("'; DROP `t` \\")
	f.Add("/* $$ \"\x00")
	f.Fuzz(func(t *testing.T, text string) {
		sqltext.Split(text)
		if tokens := slices.Collect(sqltext.Tokens(sqltext.Quote(text) + sqltext.Name(text) + ";")); len(tokens) != 3 {
			t.Errorf("got %v", tokens)
		}
	})
}
