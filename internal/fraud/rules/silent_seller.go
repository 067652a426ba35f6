package rules

var silentSeller = Rule{
	Name: "silent_seller", Title: "Silent seller", TitleDE: "Verkäufer meldet nichts",
	Suspects: query("silent_seller_suspects"),
	Evidence: query("silent_seller"),
	Kinds: []Kind{{
		Name: "never_reported", Subject: "seller", Severity: "high",
		English: "Tickets of seller {0} are in use, but it has reported neither issuances nor sales totals.",
		German:  "Tickets des Verkäufers {0} werden genutzt, aber er hat weder Ausgaben noch Verkaufssummen gemeldet.",
	}, {
		Name: "stopped", Subject: "seller", Severity: "high",
		English: "Tickets of seller {0} are in use, but it has reported nothing for {2} or later.",
		German:  "Tickets des Verkäufers {0} werden genutzt, aber er hat für {2} und danach nichts gemeldet.",
	}},
}
