package rules

var usedAfterBlock = Rule{
	Name: "used_after_block", Title: "Used after block", TitleDE: "Nutzung nach Sperre",
	Suspects: query("used_after_block_suspects"),
	Evidence: query("used_after_block"),
	Kinds: []Kind{{
		Name: "listed", Subject: "ticket", Severity: "medium",
		English: "Ticket {0} was used although it had been on a block list since {2}.",
		German:  "Ticket {0} wurde genutzt, obwohl es seit {2} auf einer Sperrliste stand.",
	}},
}
