package model

import "testing"

func TestTicketIDsHaveOneSpelling(t *testing.T) {
	for text, want := range map[string]TicketID{
		"vdv:901:17":         "vdv:901:17",
		" VDV:0901:0017 ":    "vdv:901:17",
		"uic:0080:00AB:C":    "uic:80:00AB:C",
		"vdv:901:4294967296": "",
		"vdv:901":            "",
		"uic:80:":            "",
		"901:17":             "",
	} {
		got, err := ParseTicketID(text)
		if got != want || (err != nil) != (want == "") {
			t.Errorf("ParseTicketID(%q) = %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestTicketOrg(t *testing.T) {
	for ticket, want := range map[TicketID]OrgID{"vdv:901:17": 901, "uic:80:A:B": 80, "hash:1234": 0} {
		if got := ticket.Org(); got != want {
			t.Errorf("%s: org %d, want %d", ticket, got, want)
		}
	}
}

func TestProductIDs(t *testing.T) {
	product, err := ParseProductID("070:9995")
	if err != nil || product.String() != "70:9995" || !product.IsDeutschlandticket() {
		t.Errorf("got %v, %v", product, err)
	}
	if (ProductID{PV: 70, Number: 9994}).IsDeutschlandticket() {
		t.Error("9994 is no Deutschlandticket")
	}
	if _, err := ParseProductID("9999"); err == nil {
		t.Error("a product without its PV was accepted")
	}
}
