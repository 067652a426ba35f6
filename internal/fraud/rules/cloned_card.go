package rules

var clonedCard = Rule{
	Name: "cloned_card", Title: "Cloned card", TitleDE: "Geklonte Karte",
	Suspects: query("cloned_card_suspects"),
	Evidence: query("cloned_card"),
	Kinds: []Kind{{
		Name: "counter_repeats", Subject: "ticket", Severity: "high",
		English: "Card ticket {0} showed counter {3} in two different controls.",
		German:  "Kartenticket {0} zeigte den Zählerstand {3} bei zwei verschiedenen Kontrollen.",
	}, {
		Name: "counter_falls", Subject: "ticket", Severity: "high",
		English: "The counter of card ticket {0} ran backwards from {2} to {3}.",
		German:  "Der Zähler des Kartentickets {0} lief von {2} auf {3} zurück.",
	}},
}
