package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/testenv"
)

func TestGeneratedCodeIsCurrent(t *testing.T) {
	for _, target := range targets {
		files, err := target.generate(testenv.Shared(t, "specs", "uic-asn1"))
		if err != nil {
			t.Fatal(err)
		}
		for name, want := range files {
			got, err := os.ReadFile(filepath.Join("..", "..", target.folder, name))
			if err != nil || !bytes.Equal(got, want) {
				t.Errorf("%s/%s is out of date (%v): run go generate ./decode/uic", target.folder, name, err)
			}
		}
	}
}

func moduleOf(body string) string {
	return "M DEFINITIONS AUTOMATIC TAGS ::= BEGIN\n" + body + "\nEND"
}

// What the generator cannot translate must stop it, since the code would read the wrong bits.
func TestUnsupportedNotationIsRefused(t *testing.T) {
	for body, want := range map[string]string{
		"A ::= SEQUENCE { a BOOLEAN, ..., b BOOLEAN }":       `in A: found ",", expected "}"`,
		"A ::= SEQUENCE { a INTEGER (0..7, ...) }":           `in A: found ",", expected ")"`,
		"A ::= SEQUENCE { a UTF8String (SIZE(2)) }":          `in A: found "(", expected "}"`,
		"A ::= SEQUENCE { a SEQUENCE (SIZE(2)) OF BOOLEAN }": `in A: found "(", expected "{"`,
		"A ::= ENUMERATED { a (0), b (2) }":                  `in A: found "2", expected "1"`,
		"A ::= INTEGER":                                      "in A: only a SEQUENCE, CHOICE or ENUMERATED can be named",
		"A ::= SEQUENCE { a REAL }":                          "type REAL is not defined",
		"A ::= SEQUENCE { a BOOLEAN,":                        "the module ends early",
	} {
		if _, err := parseModule(moduleOf(body)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want %s", body, err, want)
		}
	}
}

func TestVersionsThatCannotShareATypeAreRefused(t *testing.T) {
	for _, second := range []string{"b BOOLEAN, a BOOLEAN", "a INTEGER, b BOOLEAN"} {
		var modules []*module
		for _, fields := range []string{"a BOOLEAN, b BOOLEAN", second} {
			m, err := parseModule(moduleOf("A ::= SEQUENCE { " + fields + " } -- a comment"))
			if err != nil {
				t.Fatal(err)
			}
			modules = append(modules, m)
		}
		if _, err := merge(modules); err == nil {
			t.Errorf("merged %s", second)
		}
	}
}
