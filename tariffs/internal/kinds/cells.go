// Package kinds reads the files of master data: one importer.Kind for each kind of `ingest import`.
package kinds

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs/internal/masterdata"
)

// The columns that several of our own layouts share.
var (
	pvColumn    = tabular.Optional("pv", "pv_org", "pv_org_id", "pv_id", "org", "org_id", "tariff", "Tarif", "Verbund")
	fromColumn  = tabular.Optional("valid_from", "gültig ab", "gültig von", "from", "ab", "von", "start", "Beginn")
	untilColumn = tabular.Optional("valid_until", "valid_to", "gültig bis", "until", "to", "bis", "end", "Ende")
	levelColumn = tabular.Optional("price_level", "Preisstufe", "level")
	zonesColumn = tabular.Optional("zones", "Zonen", "Waben", "Tarifgebiete")
	zoneColumn  = tabular.Optional("zone", "Wabe", "Tarifgebiet")
)

// requiring is a layout in which the named columns are required too.
func requiring(name string, columns []tabular.Column, required ...string) *tabular.Layout {
	layout := &tabular.Layout{Name: name, Columns: slices.Clone(columns), Nulls: []string{"-", "NULL", `\N`}}
	for i, column := range columns {
		layout.Columns[i].Required = column.Required || slices.Contains(required, column.Name)
	}
	return layout
}

// Period is an entry's first and last day.
type Period struct {
	From  time.Time `ch:"valid_from"`
	Until time.Time `ch:"valid_until"`
}

var always = Period{From: masterdata.FirstDay, Until: masterdata.LastDay}

// keySuffix tells the periods of one entry apart. A corrected end replaces the entry.
func (p Period) keySuffix() string {
	if p.From.Equal(masterdata.FirstDay) {
		return ""
	}
	return " from " + p.From.Format(time.DateOnly)
}

func readPeriod(row *tabular.Row) Period {
	p := always
	if row.Has("valid_from") {
		p.From = storedDay(row.Date("valid_from"))
	}
	if row.Has("valid_until") && !slices.Contains([]string{"offen", "open", "unbefristet"}, strings.ToLower(row.Text("valid_until"))) {
		p.Until = storedDay(row.Date("valid_until"))
	}
	if p.Until.Before(p.From) {
		row.Fail("valid_until", "lies before the first day")
	}
	return p
}

func storedDay(t time.Time) time.Time {
	year, month, day := t.In(berlin.Location).Date()
	if year > masterdata.LastDay.Year() {
		return masterdata.LastDay
	}
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}

var pvNames = map[string]model.OrgID{
	"vrr": masterdata.OrgVRR, "vrs": masterdata.OrgVRS, "avv": masterdata.OrgAVV,
	"wt": masterdata.OrgWT, "westfalentarif": masterdata.OrgWT, "nrw": masterdata.OrgNRW, "nrw-tarif": masterdata.OrgNRW,
}

// pvFlag is --pv, the PV of entries that name none. 0 is not given.
type pvFlag uint32

func (f *pvFlag) declare(flags *pflag.FlagSet) {
	flags.Var(f, "pv", "the PV of entries that name none: its `org id`, or VRR, VRS, AVV, WT or NRW")
}

func (f *pvFlag) String() string { return strconv.Itoa(int(*f)) }
func (f *pvFlag) Type() string   { return "pv" }

func (f *pvFlag) Set(text string) error {
	org, named := pvNames[strings.ToLower(text)]
	if !named {
		var err error
		if org, err = model.ParseOrgID(text); err != nil {
			return err
		}
	}
	*f = pvFlag(org)
	return nil
}

// of is the row's PV, or else the flag's. It is 0 if there is neither.
func (f pvFlag) of(row *tabular.Row) uint32 {
	if !row.Has("pv") {
		return uint32(f)
	}
	if org, named := pvNames[strings.ToLower(row.Text("pv"))]; named {
		return uint32(org)
	}
	return uint32(row.Int("pv", 0, math.MaxUint16))
}

// need is of for entries that mean nothing without a PV.
func (f pvFlag) need(table *tabular.Reader, row *tabular.Row) (uint32, error) {
	pv := f.of(row)
	if pv == 0 && !table.HasColumn("pv") {
		return 0, fmt.Errorf("line %d: numbers are unique only within one PV: add a column pv, or set --pv", row.Line())
	}
	if pv == 0 {
		row.Fail("pv", "is no PV")
	}
	return pv, nil
}

var (
	zoneList = regexp.MustCompile(`^\d{1,9}([\s,;|/+]+\d{1,9})*[\s,;]*$`)
	// 75,011 and 75 011 may be one zone of the WestfalenTarif, and 58,590 two of the VRR.
	groupedZone = regexp.MustCompile(`^\d\d?[., ]\d{3}$`)
)

// readZones reads the list in the column zones, or the single zone in the column zone.
func readZones(row *tabular.Row) []uint32 {
	name := "zones"
	if !row.Has(name) && row.Has("zone") {
		name = "zone"
	}
	text := row.Text(name)
	if groupedZone.MatchString(text) && name == "zone" {
		return []uint32{uint32(row.Int(name, 0, math.MaxUint32))}
	}
	if groupedZone.MatchString(text) {
		row.Fail(name, "could be one zone or two: write it without a thousands mark, or put | between the zones")
		return nil
	}
	if !zoneList.MatchString(text) {
		// A spreadsheet turns the list 580,582 into the number 580.582.
		if text = row.Code(name); !zoneList.MatchString(text) {
			row.Fail(name, "is not a list of zone numbers such as 580|582")
			return nil
		}
	}
	var zones []uint32
	for _, digits := range strings.FieldsFunc(text, func(r rune) bool { return r < '0' || r > '9' }) {
		zone, _ := strconv.ParseUint(digits, 10, 32) // the pattern allows nine digits
		zones = append(zones, uint32(zone))
	}
	return distinct(zones)
}

// distinct keeps the order, since the VRR's label of a room names its first zone.
func distinct(zones []uint32) []uint32 {
	seen := map[uint32]bool{}
	return slices.DeleteFunc(zones, func(zone uint32) bool {
		repeated := seen[zone]
		seen[zone] = true
		return repeated
	})
}
