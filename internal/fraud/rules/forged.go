package rules

var forged = Rule{
	Name: "forged", Title: "Forged barcode", TitleDE: "Gefälschter Barcode",
	Timeless: true,
	Reads:    flaggedControls,
	Evidence: query("forged"),
	Kinds: []Kind{{
		Name: "invalid_signature", Subject: "key", Severity: "high",
		English: "A barcode that shows the number {1} was not signed by key {0}, which is no evidence against that ticket's holder.",
		German:  "Ein Barcode mit der Nummer {1} wurde nicht mit Schlüssel {0} signiert, was den Inhaber dieses Tickets nicht belastet.",
	}, {
		Name: "untrusted_key", Subject: "key", Severity: "high",
		English: "Key {0} signs Deutschlandtickets without being on the list of keys that may.",
		German:  "Schlüssel {0} signiert Deutschlandtickets, ohne dafür zugelassen zu sein.",
	}},
}
