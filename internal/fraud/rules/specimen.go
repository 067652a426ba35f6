package rules

var specimen = Rule{
	Name: "specimen", Title: "Specimen or test ticket", TitleDE: "Muster- oder Testticket",
	Timeless: true,
	Reads:    flaggedControls,
	Evidence: query("specimen"),
	Kinds: []Kind{{
		Name: "specimen", Subject: "ticket", Severity: "medium",
		English: "Ticket {0} is a specimen and was shown in a control.",
		German:  "Ticket {0} ist ein Muster und wurde bei einer Kontrolle vorgezeigt.",
	}, {
		Name: "test_ticket", Subject: "ticket", Severity: "medium",
		English: "Ticket {0} comes from a test system and was shown in a control.",
		German:  "Ticket {0} stammt aus einem Testsystem und wurde bei einer Kontrolle vorgezeigt.",
	}},
}
