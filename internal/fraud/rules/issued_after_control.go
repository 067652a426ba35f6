package rules

var issuedAfterControl = Rule{
	Name: "issued_after_control", Title: "Issued after control", TitleDE: "Kauf nach Kontrolle",
	Suspects: query("issued_after_control_suspects"),
	Evidence: query("issued_after_control"),
	Kinds: []Kind{{
		Name: "after_failure", Subject: "ticket", Severity: "medium",
		English: "Ticket {0} was bought {2} min after its holder failed a check.",
		German:  "Ticket {0} wurde {2} Min. nach einer beanstandeten Kontrolle gekauft.",
	}, {
		Name: "after_control", Subject: "ticket", Severity: "medium",
		English: "Ticket {0} was bought {2} min after the time of its control.",
		German:  "Ticket {0} wurde {2} Min. nach dem Zeitpunkt seiner Kontrolle gekauft.",
	}, {
		Name: "during_check", Subject: "ticket", Severity: "low",
		English: "Ticket {0} was bought {2} min after the check in its vehicle had begun.",
		German:  "Ticket {0} wurde {2} Min. nach Beginn der Kontrolle im Fahrzeug gekauft.",
	}},
}
