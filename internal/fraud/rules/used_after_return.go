package rules

var usedAfterReturn = Rule{
	Name: "used_after_return", Title: "Used after return", TitleDE: "Nutzung nach Rücknahme",
	Suspects: query("used_after_return_suspects"),
	Evidence: query("used_after_return"),
	Kinds: []Kind{{
		Name: "returned", Subject: "ticket", Severity: "medium",
		English: "Ticket {0} was used although it had been returned on {2}.",
		German:  "Ticket {0} wurde genutzt, obwohl es am {2} zurückgegeben worden war.",
	}},
}
