package rules

var terminalAnomaly = Rule{
	Name: "terminal_anomaly", Title: "Terminal anomaly", TitleDE: "Auffälliges Terminal",
	Timeless: true,
	Reads:    oddTerminals,
	Evidence: query("terminal_anomaly"),
	Kinds: []Kind{{
		Name: "too_fast", Subject: "terminal", Severity: "medium",
		English: "Terminal {0} scanned {2} tickets or more within {3} seconds.",
		German:  "Terminal {0} hat {2} oder mehr Tickets binnen {3} Sekunden erfasst.",
	}, {
		Name: "replay", Subject: "terminal", Severity: "high",
		English: "Terminal {0} reports the same set of tickets again and again.",
		German:  "Terminal {0} meldet immer wieder dieselben Tickets.",
	}, {
		Name: "product_mix", Subject: "terminal", Severity: "medium",
		English: "At terminal {0} {3} % of the tickets are {2}, against {4} % at its neighbours.",
		German:  "Am Terminal {0} entfallen {3} % der Tickets auf {2}, an vergleichbaren Terminals {4} %.",
	}, {
		Name: "wrong_clock", Subject: "terminal", Severity: "low",
		English: "The times or places that terminal {0} reports contradict the other events, so its clock or position is probably wrong.",
		German:  "Die Zeiten oder Orte von Terminal {0} widersprechen den übrigen Ereignissen; vermutlich ist seine Uhr oder Position falsch.",
	}},
}
