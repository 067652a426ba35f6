package rules

var neverIssued = Rule{
	Name: "never_issued", Title: "Never issued", TitleDE: "Nie ausgegeben",
	Suspects: query("never_issued_suspects"),
	Evidence: query("never_issued"),
	Kinds: []Kind{{
		Name: "no_issuance", Subject: "ticket", Severity: "high",
		English: "Ticket {0} is in use, but seller {2} has reported no issuance for it.",
		German:  "Ticket {0} wird genutzt, aber Verkäufer {2} hat keine Ausgabe dafür gemeldet.",
	}},
}
