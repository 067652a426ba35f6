package scheme

import (
	"fmt"
	"math/big"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/schemas/model"
)

func TestFaultsNameTheirLine(t *testing.T) {
	const pool = "pools:\n  - name: a\n"
	for text, want := range map[string]string{
		"":                                  "line 1: the scheme is empty",
		"name: x":                           "line 1: the scheme has no pools",
		"pools: []":                         "line 1: pools: the list is empty",
		"pools:\n\t- a":                     "line 2: indent with spaces",
		"name: a\n---\nname: b":             "line 2: a second YAML document",
		"ride_gap: 25h":                     `line 1: ride_gap "25h"`,
		"block_closing: [jumps]":            `line 1: block_closing "jumps"`,
		"ticket_groups: {5: '70:1'}":        `line 1: ticket_groups: unknown field "5"`,
		pool + "    valid_from: 2026-07-15": `line 3: valid_from "2026-07-15": want a month`,
		pool + "    valid_until: 2026-07\n  - {name: a, valid_from: 01.07.2026}":               `line 4: a second pool is named "a"`,
		pool + "    valid_until: 2026-06-30\n  - {name: a, valid_from: 2026-07, spread: true}": `line 4: the pools named "a" differ in spread`,
		"min_rides: -1":                                                          `line 1: min_rides "-1"`,
		pool:                                                                     "line 2: the pool has no split",
		pool + "  - name: a":                                                     `line 3: a second pool is named "a"`,
		pool + "    name: b":                                                     `line 3: pool: "name" is given twice`,
		pool + "    prodcts: []":                                                 `line 3: pool: unknown field "prodcts"`,
		pool + "    products: [*:9999]":                                          "line 3: put a value that starts with * in quotes",
		pool + "    products: [9999]":                                            `line 3: product "9999"`,
		pool + "    tariffs: [HVV]":                                              `line 3: tariff "HVV"`,
		pool + "    rooms: [9-1]":                                                `line 3: room "9-1"`,
		pool + "    split: {by: luck}":                                           `line 3: by "luck"`,
		pool + "    split: {by: key}":                                            "line 3: a split by key needs shares",
		pool + "    split: &s {by: usage, fallback: *s}":                         "an alias refers to itself",
		pool + "    split: {by: usage, shares: {a: 1}}":                          "line 3: a split by usage has no shares",
		pool + "    split: {by: key, shares: {a: 0}}":                            "line 3: shares: at least one",
		pool + "    split: {by: key, shares: {a: -1}}":                           `line 3: share of a "-1"`,
		pool + "    split: {by: key, shares: {a: 12,5}}":                         "line 3: share of 5: want a single value",
		pool + "    split: {by: key, shares: {901: 1, 0901: 2}}":                 `line 3: shares: "0901" is given twice`,
		pool + "    split: {by: seller, hold_back: {percent: 101}}":              `line 3: percent "101"`,
		pool + "    split:\n      by: postcode\n      then: {NRW: {by: usage}}":  `line 5: then: "NRW" can never be a receiver`,
		pool + "    split: {by: usage, operators: [1], then: {2: {by: seller}}}": `line 3: then: "2" can never be a receiver`,
	} {
		if _, err := Parse("s.yaml", text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %.300v, want %q", text, err, want)
		}
	}
}

func TestSettingsAndSelectors(t *testing.T) {
	scheme, err := Parse("s.yaml", `
ride_gap: 45 min
holidays: nw
pools:
  - {name: dt, products: "*:9995-9999", split: &key {by: key, shares: {010: "12,5", b: 010}}}
  - {name: near, tariffs: vrr, rooms: [70:150000-150999], price_levels: [a, b], split: *key}
  - {name: wt, eav_codes: 0a01, split: *key}
`)
	if err != nil {
		t.Fatal(err)
	}
	shares := scheme.Pools[2].Split.Shares
	if scheme.RideGap != 45*time.Minute || scheme.Holidays != land.NW ||
		shares["10"].Cmp(big.NewRat(25, 2)) != 0 || shares["b"].Cmp(big.NewRat(10, 1)) != 0 {
		t.Errorf("got %+v with shares %v", scheme, shares)
	}
	vrr, wt := model.ProductID{PV: 70, Number: 1}, model.ProductID{PV: 77, Number: 1}
	for category, want := range map[Category]int{
		{Product: model.ProductID{PV: 70, Number: 9995}, EAVCode: "0A01"}: 0,
		{Product: vrr, Tariff: "VRR", Room: 150999, PriceLevel: "B"}:      1,
		{Product: vrr, Tariff: "VRR", Room: 151000, PriceLevel: "B"}:      NoPool,
		{Product: vrr, Tariff: "VRR", Room: 150999, PriceLevel: "C"}:      NoPool,
		{Product: wt, Tariff: "VRR", Room: 150999, PriceLevel: "B"}:       NoPool,
		{Product: wt, EAVCode: "0A01"}:                                    2,
	} {
		if got := scheme.PoolOf(category); got != want {
			t.Errorf("%+v: got pool %d, want %d", category, got, want)
		}
	}
}

func TestExampleSchemesAreValid(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Root(t), "examples", "schemes", "*.yaml"))
	if len(paths) < 4 {
		t.Fatalf("found only %v", paths)
	}
	for _, path := range paths {
		if _, err := Load(path); err != nil {
			t.Error(err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("pools:\n- {name: a, products: ['*:*'], split: {by: key, shares: {a: 1}, hold_back: {percent: 5}, then: {a: {by: usage}}}}")
	f.Fuzz(func(t *testing.T, text string) {
		if scheme, err := Parse("s.yaml", text); err == nil && scheme.Pools[0].Split.By == "" {
			t.Error("a scheme without a method was accepted")
		}
	})
}
