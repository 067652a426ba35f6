package rules

var counterAnomaly = Rule{
	Name: "counter_anomaly", Title: "SAM counter anomaly", TitleDE: "Auffälliger SAM-Zähler",
	Suspects: query("counter_anomaly_suspects"),
	Reads:    samSteps,
	Evidence: query("counter_anomaly"),
	Kinds: []Kind{{
		Name: "repeat", Subject: "sam", Severity: "high",
		English: "SAM {0} used sequence number {2} for different transactions.",
		German:  "SAM {0} hat die Sequenznummer {2} für verschiedene Transaktionen verwendet.",
	}, {
		Name: "gap", Subject: "sam", Severity: "medium",
		English: "The transactions of SAM {0} have gaps in their sequence numbers, the first between {2} and {3}.",
		German:  "Die Transaktionen von SAM {0} haben Lücken in den Sequenznummern, die erste zwischen {2} und {3}.",
	}},
}
