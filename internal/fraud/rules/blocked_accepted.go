package rules

var blockedAccepted = Rule{
	Name: "blocked_accepted", Title: "Blocked ticket accepted", TitleDE: "Gesperrtes Ticket akzeptiert",
	Suspects: query("used_after_block_suspects"),
	Evidence: query("blocked_accepted"),
	Kinds: []Kind{{
		Name: "terminal", Subject: "terminal", Severity: "medium",
		English: "Terminal {0} accepted tickets that had been on a block list for longer than the grace period.",
		German:  "Terminal {0} hat Tickets akzeptiert, die länger als die Karenzzeit auf einer Sperrliste standen.",
	}, {
		Name: "operator", Subject: "operator", Severity: "high",
		English: "Most terminals of operator {0} accepted tickets that had been on a block list for longer than the grace period.",
		German:  "Die meisten Terminals des Unternehmens {0} haben Tickets akzeptiert, die länger als die Karenzzeit auf einer Sperrliste standen.",
	}},
}
