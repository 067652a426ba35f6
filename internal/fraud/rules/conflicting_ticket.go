package rules

var conflictingTicket = Rule{
	Name: "conflicting_ticket", Title: "Conflicting ticket", TitleDE: "Widersprüchliches Ticket",
	Suspects: query("conflicting_ticket_suspects"),
	Evidence: query("conflicting_ticket"),
	Kinds: []Kind{{
		Name: "contents", Subject: "ticket", Severity: "high",
		English: "Ticket {0} appears with different signed contents for the same period.",
		German:  "Ticket {0} tritt für denselben Zeitraum mit verschiedenen signierten Inhalten auf.",
	}, {
		Name: "product", Subject: "ticket", Severity: "high",
		English: "Ticket {0} is used as product {2}, but was issued as another.",
		German:  "Ticket {0} wird als Produkt {2} genutzt, wurde aber als ein anderes ausgegeben.",
	}, {
		Name: "validity", Subject: "ticket", Severity: "high",
		English: "Ticket {0} is valid for longer than its issuance says.",
		German:  "Ticket {0} gilt länger, als seine Ausgabe angibt.",
	}, {
		Name: "price", Subject: "ticket", Severity: "medium",
		English: "Ticket {0} shows a higher price than its issuance reports.",
		German:  "Ticket {0} zeigt einen höheren Preis, als seine Ausgabe meldet.",
	}},
}
