package judge_test

import (
	"slices"
	"testing"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

const (
	hagen, border, dortmund, cologne, muenster = "de:05914:1", "de:05914:2", "de:05913:3", "de:05315:4", "de:05515:5"
	venlo, roughly                             = "nl:80:6", "de:05914:7"
	testStops                                  = `stop;pv;zones
de:05914:1;70;580
de:05914:2;70;582|372
de:05913:3;70;370
de:05315:4;102;2100
de:05515:5;77;55010
de:05913:3;6212;10032
nl:80:6;5000;1
de:05914:7;70;58
`
	testRooms = `pv;room;zones;price_level
70;110058;58;A3
70;100001;370|372;A2
70;140001;37|58;D
77;150597;55010|55020;
6212;900081;10032|10040;
6212;900260;10118;
`
)

func list(kind vdv.ListType, org vdv.Org, ids ...uint32) vdv.AreaList {
	return vdv.AreaList{Type: kind, Org: org, IDs: ids}
}

func TestPlace(t *testing.T) {
	const variantA, variantB, variantC, variantD, variantF, variantH, variantI, variantL, variantM = 1, 5, 9, 0x0D, 0x15, 0x1D, 0x21, 0x31, 0x35
	w := newWorld(t)
	w.importCSV(tariffs.Stops.Importer(), testStops)
	w.importCSV(tariffs.Areas.Importer(), testRooms)
	j := w.judge(cached)
	alternative := list(variantB, 70, 140001)
	alternative.Alternative = true
	type lists = []vdv.AreaList
	inside, outside := outcome{model.Passed, ""}, outcome{model.Failed, model.ReasonOutsideArea}
	for name, c := range map[string]struct {
		areas lists
		stop  model.StopID
		want  outcome
	}{
		"Wabe of the Tarifgebiet":  {lists{list(variantB, 70, 110058)}, hagen, inside},
		"quay of that stop":        {lists{list(variantB, 70, 110058)}, hagen + ":1:2", inside},
		"another Tarifgebiet":      {lists{list(variantB, 70, 110058)}, dortmund, outside},
		"border stop, one side":    {lists{list(variantB, 70, 110058)}, border, inside},
		"border stop, other side":  {lists{list(variantB, 70, 100001)}, border, inside},
		"test org's room":          {lists{list(variantB, 32838, 110058)}, hagen, inside},
		"alternative area":         {lists{list(variantB, 70, 110058), alternative}, dortmund, outcome{model.Passed, model.NoteAlternativeArea}},
		"room with start stop":     {lists{list(variantF, 70, 4711, 100001)}, hagen, outside},
		"room and route":           {lists{list(variantA, 70, 100001, 370, 580)}, hagen, inside},
		"route alone":              {lists{list(variantC, 70, 370, 372)}, hagen, outcome{0, model.NoteAreaNotComparable}},
		"unknown room":             {lists{list(variantB, 70, 120001)}, hagen, outcome{0, model.NoteRoomUnknown}},
		"one list of two unknown":  {lists{list(variantB, 70, 100001), list(variantB, 70, 120001)}, hagen, outcome{0, model.NoteRoomUnknown}},
		"stop's Wabe unknown":      {lists{list(variantD, 70, 580)}, roughly, outcome{0, model.NoteAreaNotComparable}},
		"Wabe with a leading zero": {lists{list(variantD, 70, 5)}, roughly, outcome{0, model.NoteAreaNotComparable}},
		"unknown stop":             {lists{list(variantB, 70, 110058)}, "de:05914:99", outcome{0, model.NoteStopZonesUnknown}},
		"no stop":                  {lists{list(variantB, 70, 110058)}, "", outcome{0, model.NoteNoStop}},
		"no area":                  {nil, hagen, outcome{0, model.NoteNoArea}},
		"zones":                    {lists{list(variantH, 102, 11201, 2100, 2600)}, cologne, inside},
		"start stop is no zone":    {lists{list(variantH, 102, 2100, 2600)}, cologne, outside},
		"points that are stops":    {lists{list(variantD, 102, 11201, 11202)}, cologne, outcome{0, model.NoteAreaNotComparable}},
		"WT's room":                {lists{list(variantB, 77, 150597)}, muenster, inside},
		"VRR has no such room":     {lists{list(variantB, 70, 150597)}, hagen, outcome{0, model.NoteRoomUnknown}},
		"school way and its room":  {lists{list(variantI, 70, 1, 2), list(variantB, 70, 100001)}, hagen, outside},
		"relation's second room":   {lists{list(variantL, 6212, 10118, 10040, 900260, 900081)}, dortmund, inside},
		"pass for another route":   {lists{list(variantM, 6212, 900260)}, dortmund, outside},
		"NRW-wide":                 {lists{list(variantB, 6212, 902001)}, "de:05111:18235", inside},
		"NRW-wide in Osnabrück":    {lists{list(variantB, 6212, 902001)}, "de:03404:1", outcome{0, model.NoteNeighbouringLand}},
		"NRW-wide in Munich":       {lists{list(variantB, 6212, 902001)}, "de:09162:6", outside},
		"Bavaria":                  {lists{list(0x10, 5000, 3)}, "de:09162:6", inside},
		"Bavaria in Hagen":         {lists{list(0x10, 5000, 3)}, hagen, outside},
		"Germany":                  {lists{list(0x0F, 5000, 1)}, "de:09162:6", inside},
		"Germany abroad":           {lists{list(0x0F, 5000, 1)}, "ch:23005:6", outcome{0, model.NoteStopLandUnknown}},
		"stop added to Germany":    {lists{list(0x0F, 5000, 1)}, venlo, inside},
	} {
		control := scan(sign(ticket(1, 70, 10610, c.areas...)), midNovember)
		control.Stop = c.stop
		c.want.compare(t, name, judged(j, control), func(checks model.Checks) model.Result { return checks.Place })
	}

	got := judged(j, scan(sign(ticket(1, 70, 10610, list(variantB, 70, 110058), list(variantB, 70, 120001, 999))), midNovember))
	if got.PriceLabel != "A3 58" || !slices.Equal(got.UnknownAreas, []string{"room:70:120001", "zone:70:999"}) {
		t.Errorf("label %q, unknown %v", got.PriceLabel, got.UnknownAreas)
	}
}

type outcome struct {
	result model.Result
	code   model.Reason
}

func (want outcome) compare(t *testing.T, name string, got model.Judgement, check func(model.Checks) model.Result) {
	t.Helper()
	if check(got.Checks) != want.result {
		t.Errorf("%s: the check is %s, want %s", name, check(got.Checks), want.result)
	}
	if want.result != model.Failed && want.code != "" {
		expect(t, name, got, model.Valid, want.code)
	} else {
		expectCode(t, name, got, want.code)
	}
}
