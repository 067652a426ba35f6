package rules

var unreportedSales = Rule{
	Name: "unreported_sales", Title: "Unreported sales", TitleDE: "Nicht gemeldete Verkäufe",
	Suspects: query("unreported_sales_suspects"),
	Evidence: query("unreported_sales"),
	Kinds: []Kind{{
		Name: "seller", Subject: "seller", Severity: "high",
		English: "Seller {0} reported {2} monthly passes for {1}, but at least {3} and probably {4} are in circulation.",
		German:  "Verkäufer {0} hat für {1} {2} Monatstickets gemeldet, im Umlauf sind aber mindestens {3} und wahrscheinlich {4}.",
	}, {
		Name: "key", Subject: "key", Severity: "high",
		English: "The sellers that use key {0} reported {2} monthly passes for {1}, but it signed at least {3} and probably {4}.",
		German:  "Die Verkäufer mit Schlüssel {0} haben für {1} {2} Monatstickets gemeldet, er hat aber mindestens {3} und wahrscheinlich {4} signiert.",
	}},
}
